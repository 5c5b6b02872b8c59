"""The report on a new calibration."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from assaycal.calibration.calibration import Calibration
from assaycal.calibration.calibration_set import CalibrationSet
from assaycal.calibration.property_model import PropertyModel, Training
from assaycal.fitting.outliers import find_outliers
from assaycal.spectra.grid import over_scans
from assayd.reports import nonlinear, page, resolution, summary
from assayd.reports.agreement import Agreement, spectra_chart, time_profiles
from assayd.reports.charts import BLUE, RED, Chart
from assayd.reports.page import Block, Notice, Section
from assayd.reports.tables import Table

_REASONS = {"error": "large error", "q": "Q over its limit", "t2": "T2 over its limit"}


def write_report(path: Path, calibration: Calibration, sources: str) -> None:
    """``sources`` says what the calibration was built from."""
    identity = summary.identity_table(calibration)
    overview: list[Block] = [
        replace(identity, rows=[*identity.rows, ("Built from", sources)]),
        summary.settings_table(calibration),
        summary.figures_table(calibration),
        *map(Notice, calibration.notices),
    ]
    sections = [Section("Summary", overview)]
    if calibration.calibration_set is not None:
        sections.append(_spectra(calibration, calibration.calibration_set))
    sections += [_property(calibration, each, each.training) for each in calibration.models if each.training]
    sections += nonlinear.sections(calibration)
    page.write(path, f"Calibration of {', '.join(calibration.properties)}", sections, f"id {calibration.id}")


def _spectra(calibration: Calibration, kept: CalibrationSet) -> Section:
    grid = kept.grid
    charts = [spectra_chart("Calibration spectra", grid).spectra(grid.x, over_scans(grid, kept.rows))]
    by_steps = {model.recipe.preprocess: model for model in calibration.models if model.recipe.preprocess}
    for steps, model in by_steps.items():
        own = replace(model.pipeline.output_grid, y_kind=None)
        rows = over_scans(own, model.pipeline.apply(kept.rows))
        charts.append(spectra_chart(f"After {steps}, as for {model.name}", own).spectra(own.x, rows))
    return Section("Spectra", [*charts, *time_profiles(grid, kept.rows)])


def _property(calibration: Calibration, model: PropertyModel, training: Training) -> Section:
    outliers, recipe = find_outliers(model), model.recipe
    agreement = Agreement(
        model,
        training.samples,
        training.reference,
        training.left_out,
        training.t2,
        training.q,
        np.array([sample in outliers for sample in training.samples]),
        ("cross-validated", "possible outlier"),
    )
    samples = len(set(training.samples))
    folds = f"cross-validated in up to {recipe.folds} folds with replicates together; seed {recipe.seed}"
    resolved = resolution.of_standards(calibration, model)
    blocks: list[Block] = [
        f"{samples} samples from {training.reference.min():.4g} to {training.reference.max():.4g}"
        + ("." if resolved else f", {folds}."),
        *resolved,
        *_error_curve(model, training),
        *agreement.charts(),
    ]
    if outliers:
        blocks.append(_outlier_table(training, outliers))
    if model.trials:
        blocks.append(summary.trials_table(model))
    return Section(summary.titled(model), blocks)


def _error_curve(model: PropertyModel, training: Training) -> list[Chart]:
    if training.curve is None:
        return []
    counts, used = np.arange(1, len(training.curve) + 1), int(model.settings["factors"])
    why = "the fewest whose error is not significantly above the least"
    chart = Chart(
        "Error against factors",
        "Factors",
        "RMSECV",
        f"{used} used: {'as asked' if model.recipe.factors else why}.",
        log_y=True,
    )
    chart.line(counts, training.curve, colour=BLUE, markers=True)
    return [chart.points(counts[counts == used], training.curve[counts == used], "used", RED, size=12)]


def _outlier_table(training: Training, outliers: dict[str, tuple[str, ...]]) -> Table:
    figures = np.column_stack([training.reference, training.left_out, training.t2, training.q]).tolist()
    return Table(
        ("Possible outlier", "Reference", "Predicted", "T2", "Q", "Why"),
        [
            (sample, *row, ", ".join(_REASONS[reason] for reason in outliers[sample]))
            for sample, row in zip(training.samples, figures, strict=True)
            if sample in outliers
        ],
        "All are kept in the fit. Leave one out with --exclude only when its cause is known.",
    )
