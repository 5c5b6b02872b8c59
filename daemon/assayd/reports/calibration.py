"""The report on a new calibration."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from assaycal.calibration.calibration import Calibration
from assaycal.calibration.calibration_set import CalibrationSet
from assaycal.calibration.property_model import PropertyModel, Training
from assaycal.fitting.outliers import find_outliers, review
from assaycal.spectra.grid import over_scans
from assayd.reports import figures, fitness, nonlinear, page, resolution, scores, summary
from assayd.reports.agreement import Agreement, in_words, spectra_chart, time_profiles
from assayd.reports.charts import BLUE, RED, Chart
from assayd.reports.page import Block, Notice, Section
from assayd.reports.tables import Table


def write_report(path: Path, calibration: Calibration, sources: str) -> None:
    """``sources`` says what the calibration was built from."""
    identity, kept = summary.identity_table(calibration), calibration.calibration_set
    shown_below = {notice for model in calibration.models for notice in review(model)}
    overview: list[Block] = [
        replace(identity, rows=[*identity.rows, ("Built from", sources)]),
        summary.settings_table(calibration),
        figures.of_calibration(calibration),
        *(Notice(notice) for notice in calibration.notices if notice not in shown_below),
    ]
    sections = [Section("Summary", overview)]
    sections += [_property(calibration, each, each.training) for each in calibration.models if each.training]
    if kept is not None:
        sections.append(_spectra(calibration, kept))
    sections += [*nonlinear.sections(calibration), figures.TERMS]
    title = f"Calibration of {', '.join(calibration.properties)}"
    page.write(path, title, sections, f"id {calibration.id}", fitness.of_calibration(calibration))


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
    outliers, recipe, left_out = find_outliers(model), model.recipe, not math.isnan(training.rmsecv)
    agreement = Agreement(
        model,
        training.samples,
        training.reference,
        training.left_out,
        training.t2,
        training.q,
        np.array([sample in outliers for sample in training.samples]),
        ("sample", "possible outlier"),
        left_out,
    )
    what = "days or batches" if "groups left out" in model.settings else "samples, each with its replicates,"
    checked = f" To cross-validate, the {what} were left out in up to {recipe.folds} turns."
    resolved = resolution.of_standards(calibration, model)
    blocks: list[Block] = [
        f"{len(set(training.samples))} samples from {training.reference.min():.4g} to "
        f"{training.reference.max():.4g}.{checked if left_out and not resolved else ''}",
        *resolved,
        *agreement.charts(),
        *scores.of_calibration(model, calibration.calibration_set, outliers),
        *_error_curve(model, training),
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
    why = "the fewest whose error is within chance of the lowest"
    chart = Chart(
        "Error against factors",
        "Factors",
        "Cross-validated error",
        f"{used} used: {'as asked' if model.recipe.factors else why}.",
        log_y=True,
    )
    chart.line(counts, training.curve, colour=BLUE, markers=True)
    return [chart.points(counts[counts == used], training.curve[counts == used], "used", RED, size=12)]


def _outlier_table(training: Training, outliers: dict[str, tuple[str, ...]]) -> Table:
    values = np.column_stack([training.reference, training.left_out, training.t2, training.q]).tolist()
    return Table(
        ("Possible outlier", "Reference", "Predicted", "T2", "Q", "Why"),
        [
            (sample, *row, in_words(outliers[sample]))
            for sample, row in zip(training.samples, values, strict=True)
            if sample in outliers
        ],
        "Predicted, T2 and Q are as in the charts above. All these samples are kept in the fit. "
        "Leave one out with --exclude only when its cause is known.",
    )
