"""What there is to say about a calibration or a validation, as JSON and as tables."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from assaycal.calibration.calibration import Calibration
from assaycal.calibration.property_model import PropertyModel
from assaycal.fitting.importing.proof import proof_of
from assaycal.fitting.outliers import find_outliers
from assaycal.fitting.validation import Validation, error_statistics, percent_of
from assaycal.spectra.grid import Grid, Ranges
from assaycal.spectra.interpolation import segments
from assayd.reports.tables import Table, listed

# JSON key -> heading, in the order shown.
CALIBRATION_FIGURES = {
    "n": "Spectra",
    "rmsec": "RMSEC",
    "relative_rmsec": "RMSEC %",
    "rmsecv": "RMSECV",
    "relative_rmsecv": "RMSECV %",
    "rse": "RSE %",
    "bias": "Bias",
    "slope": "Slope",
    "intercept": "Intercept",
    "r": "R",
}
VALIDATION_FIGURES = {
    "n": "Spectra",
    "rmsep": "RMSEP",
    "relative_rmsep": "RMSEP %",
    "rse": "RSE %",
    "bias": "Bias",
    "sep": "SEP",
    "slope": "Slope",
    "intercept": "Intercept",
    "r": "R",
    "coverage": "In interval",
    "suspect": "Suspect",
}


def calibration_json(calibration: Calibration) -> dict[str, Any]:
    grid, kept = calibration.input_grid, calibration.calibration_set
    return {
        "format": "calibration",
        "id": calibration.id,
        "parent": calibration.parent,
        "lineage": [{**asdict(change), "details": change.shown_details} for change in calibration.lineage],
        "x_unit": grid.x_unit,
        "y_kind": grid.assumed_kind or grid.y_kind,
        "ranges": _ranges(grid),
        "channels": len(grid.x),
        "scans": None if grid.times is None else len(grid.times),
        "samples": [] if kept is None else list(dict.fromkeys(kept.measured().samples)),
        "properties": {model.name: _model_json(model) for model in calibration.models},
        "notices": calibration.notices,
    }


def _model_json(model: PropertyModel) -> dict[str, Any]:
    return {
        "unit": model.unit,
        "method": model.recipe.method,
        "preprocess": model.recipe.preprocess,
        "ranges": _ranges(model.pipeline.output_grid),
        "factors": model.settings.get("factors"),
        "seed": model.recipe.seed,
        "settings": _settings(model),
        **figures_of(model),
        "outlier_factors": model.limits and model.limits.subspace.factors,
        "t2_limit": model.limits and model.limits.t2,
        "q_limit": model.limits and model.limits.q,
        "span": model.span,
        "detection_limit": model.settings.get("detection limit"),
        "outliers": find_outliers(model),
        "trials": [asdict(trial) for trial in model.trials],
    }


def _settings(model: PropertyModel) -> dict[str, Any]:
    """A model that an earlier release imported says nothing of a proof itself."""
    return {**model.settings, **({"proof": proof} if (proof := proof_of(model)) else {})}


def figures_of(model: PropertyModel) -> dict[str, Any]:
    if (training := model.training) is None:
        return dict.fromkeys(CALIBRATION_FIGURES, math.nan)
    level = float(training.reference.mean())
    figures = {
        **asdict(error_statistics(training.reference, training.left_out)),
        "rmsec": training.rmsec,
        "relative_rmsec": percent_of(training.rmsec, level),
        "rmsecv": training.rmsecv,
        "relative_rmsecv": percent_of(training.rmsecv, level),
    }
    return {key: figures[key] for key in CALIBRATION_FIGURES}


def identity_table(calibration: Calibration) -> Table:
    rows = [("Calibration", calibration.id), ("Takes", describe_grid(calibration.input_grid))]
    for change in reversed(calibration.lineage):
        details = f" ({listed(change.shown_details)})" if change.shown_details else ""
        rows.append(("Made from", f"{change.parent} by {change.action}{details}"))
    return Table((), rows)


def settings_table(calibration: Calibration) -> Table:
    return Table(
        ("Property", "Method", "Preprocessing", "Range", "Settings"),
        [
            (
                titled(model),
                model.recipe.method,
                model.recipe.preprocess or "none",
                _ranges_text(model.pipeline.output_grid),
                listed(_settings(model)) or None,
            )
            for model in calibration.models
        ],
    )


def figures_table(calibration: Calibration) -> Table:
    return Table(
        ("Property", *CALIBRATION_FIGURES.values()),
        [(titled(model), *figures_of(model).values()) for model in calibration.models],
        "RSE, bias, slope, intercept and R are of the cross-validated predictions; for an imported model, of "
        "its own. Percentages refer to the mean reference value.",
    )


def trials_table(model: PropertyModel) -> Table:
    rows = [(trial.description, trial.rmsecv, trial.verdict) for trial in model.trials]
    return Table((f"Tried for {model.name}", "RMSECV", "Verdict"), rows)


def calibration_text(calibration: Calibration) -> str:
    tables = [trials_table(model) for model in calibration.models if model.trials]
    tables += [identity_table(calibration), settings_table(calibration)]
    if any(model.training for model in calibration.models):
        tables.append(figures_table(calibration))
    return "\n\n".join(table.as_text() for table in tables)


def validation_json(validation: Validation) -> dict[str, dict[str, Any]]:
    return {
        name: {**asdict(errors), "coverage": validation.coverage[name], "suspect": validation.suspect[name]}
        for name, errors in validation.statistics.items()
    }


def validation_table(validation: Validation) -> Table:
    return Table(
        ("Property", *VALIDATION_FIGURES.values()),
        [
            (name, *map(figures.get, VALIDATION_FIGURES))
            for name, figures in validation_json(validation).items()
        ],
        "Errors are predicted less reference, and SEP is their standard deviation. About 0.95 of the "
        "reference values should lie in their intervals. Suspect predictions count like the others.",
    )


def comparison_json(validation: Validation, other: Validation) -> dict[str, dict[str, Any]]:
    return {
        name: {"rmsep": other.statistics[name].rmsep, **asdict(test), "significant": test.significant}
        for name, test in validation.compare(other).items()
    }


def comparison_table(validation: Validation, other: Validation) -> Table:
    rows = []
    for name, test in validation.compare(other).items():
        ours, theirs = validation.statistics[name].rmsep, other.statistics[name].rmsep
        verdict = f"this one is {'better' if ours < theirs else 'worse'}"
        rows.append(
            (
                name,
                ours,
                theirs,
                test.f,
                test.critical,
                verdict if test.significant else "no clear difference",
            )
        )
    return Table(
        ("Property", "RMSEP", "Other RMSEP", "F", "Critical F", "Verdict"),
        rows,
        "F is the squared ratio of the larger error to the smaller, tested at 95%.",
    )


def titled(model: PropertyModel) -> str:
    named_with_unit = model.name.rstrip(")]").endswith((f"({model.unit}", f"[{model.unit}", f" {model.unit}"))
    return f"{model.name} ({model.unit})" if model.unit and not named_with_unit else model.name


def describe_grid(grid: Grid) -> str:
    words = [grid.assumed_kind or grid.y_kind or "undeclared values", _ranges_text(grid)]
    words.append(f"{len(grid.x)} channels")
    if grid.times is not None:
        words.append(f"{len(grid.times)} scans at times {grid.times[0]:g} to {grid.times[-1]:g}")
    return ", ".join(words)


def _ranges(grid: Grid) -> Ranges:
    return tuple((float(grid.x[part].min()), float(grid.x[part].max())) for part in segments(grid.x))


def _ranges_text(grid: Grid) -> str:
    spans = " and ".join(f"{low:g} to {high:g}" for low, high in _ranges(grid))
    return f"{spans} {grid.x_unit or ''}".strip()


def without_nan(value: Any) -> Any:
    """JSON has no NaN or infinity, so these become null."""
    if isinstance(value, Mapping):
        return {key: without_nan(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [without_nan(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
