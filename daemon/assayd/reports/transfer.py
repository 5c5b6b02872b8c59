"""The report of a transfer. A recalibration's report holds the same sections."""

from pathlib import Path

import numpy as np

from assaycal import TransferResult
from assaycal.models import Average
from assaycal.spectra.grid import Grid, over_scans
from assaycal.spectra.spectrum import Array
from assaycal.transfer.scoring.forecast import Forecast
from assayd.reports import page
from assayd.reports.charts import BLUE, GREEN, GREY, ORANGE, Chart, x_title, y_title
from assayd.reports.page import Block, Notice, Section
from assayd.reports.summary import identity_table
from assayd.reports.tables import Table
from assayd.reports.transfer_summary import errors_table, method_table
from assayd.reports.transfer_verdict import sentence, verdict


def write_report(path: Path, result: TransferResult, source: str) -> None:
    identity = Section("The transferred calibration", [identity_table(result.calibration)])
    found = verdict(result)
    page.write(path, "Calibration transfer", [*sections(result), identity], f"Standards from {source}", found)


def sections(result: TransferResult) -> list[Section]:
    """The figures, the standards' predictions, their spectra and differences, and the forecast."""
    # The verdict has told the others.
    notices = [each for each in result.notices if each not in (*result.objections, *result.warnings)]
    outcome: list[Block] = [*(Notice(sentence(each)) for each in notices), errors_table(result)]
    parts = [
        Section("The error before and after", outcome),
        Section("Predictions of the standards", _predictions(result)),
        Section("Spectra and differences", _spectra(result)),
        Section("How it was done", [method_table(result), *_members(result)]),
    ]
    if result.forecasts:
        blocks = [block for item in result.forecasts.items() for block in _forecast(*item)]
        parts.append(Section("Would more standards help?", blocks))
    return parts


def _members(result: TransferResult) -> list[Block]:
    rows = [
        (model.name, member.description, f"{member.weight:.0%}")
        for model, old in zip(result.calibration.models, result.calibration.primary.models, strict=True)
        if isinstance(model.model, Average) and model.model is not old.model
        for member in model.model.members
    ]
    caption = (
        "Each model was refitted to ignore how the instruments differ. The value is their weighted mean."
    )
    return [Table(("Property", "Model", "Weight"), rows, caption)] if rows else []


def _predictions(result: TransferResult) -> list[Block]:
    evidence, charts = result.evidence, list[Block]()
    for column, name in enumerate(result.calibration.properties):
        truth = evidence.truth[:, column]
        ends = [np.nanmin(truth), np.nanmax(truth)]
        charts.append(
            Chart(name, "Reference", "Predicted", "A good transfer puts the points on the dashed line.")
            .line(ends, ends, colour=GREY, dashed=True)
            .points(truth, evidence.values_before[:, column], "before", ORANGE, labels=evidence.samples)
            .points(truth, evidence.values_after[:, column], "after", GREEN, labels=evidence.samples)
        )
    return charts


def _spectra(result: TransferResult) -> list[Block]:
    calibration, evidence = result.calibration, result.evidence
    grid, transform = calibration.grid, calibration.transform
    signal = y_title(grid) + (
        f" after {transform.output_steps}" if transform and transform.output_steps else ""
    )
    caption = "" if grid.times is None else "Each run is averaged over its scans."
    paired = np.isfinite(evidence.primary[:, 0])
    reference, name = evidence.primary[paired], "primary"
    if not paired.any() and calibration.primary.calibration_set is not None:
        reference, name = calibration.primary.calibration_set.rows, "calibration set"
    stages = {
        "before": (evidence.before, ORANGE),
        **({"after": (evidence.after, GREEN)} if transform else {}),
    }
    stages = {stage: shown for stage, shown in stages.items() if np.isfinite(shown[0]).all()}
    blocks: list[Block] = []
    if transform is None:
        blocks.append("This transfer changes the model and leaves the spectra as they are.")
    for stage, (rows, colour) in stages.items():
        chart = Chart(f"Spectra {stage}", x_title(grid), signal, caption)
        if len(reference):
            chart.spectra(grid.x, over_scans(grid, reference), name, BLUE)
        blocks.append(chart.spectra(grid.x, over_scans(grid, rows), "new instrument", colour))
    if not len(reference):
        return blocks
    if grid.times is not None:
        for stage, (rows, colour) in stages.items():
            chart = Chart(
                f"Chromatograms {stage}", "Time", signal, "Each scan is averaged over its channels."
            )
            for runs, label, line in ((reference, name, BLUE), (rows, "new instrument", colour)):
                chart.spectra(grid.times, runs.reshape(-1, *grid.shape).mean(axis=2), label, line)
            blocks.append(chart)
    if not paired.any():
        mean = reference.mean(axis=0)
        chart = Chart("Differences from the calibration set's mean", x_title(grid), signal, caption)
        chart.spectra(grid.x, over_scans(grid, reference - mean), name, BLUE)
        return [*blocks, chart.spectra(grid.x, over_scans(grid, evidence.before - mean), "standards", ORANGE)]
    for stage, (rows, colour) in stages.items():
        differences = rows[paired] - reference
        title = f"Differences {stage}, rms {np.sqrt(np.mean(differences**2)):.3g}"
        chart = Chart(title, x_title(grid), signal, "New instrument less primary.")
        blocks.append(_differences(chart, grid, differences, colour))
    return blocks


def _differences(chart: Chart, grid: Grid, differences: Array, colour: str) -> Chart:
    if grid.times is None:
        return chart.spectra(grid.x, differences, colour=colour)
    return Chart(chart.title, x_title(grid), "Time", f"{chart.caption} The first standard's run.").heatmap(
        grid.x, grid.times, differences[0].reshape(grid.shape), signed=True
    )


def _forecast(name: str, forecast: Forecast) -> list[Block]:
    errors = (
        Chart(f"{name}: error", "Number of standards", "Error (RMSEP)", "Dashed: the old instrument's error.")
        .line(forecast.counts, forecast.on_standards, "on the standards used", BLUE, markers=True)
        .line(forecast.counts, forecast.left_out, "on left-out standards", GREEN, markers=True)
    )
    if np.isfinite(forecast.primary_error):
        errors.level(forecast.primary_error)
    blocks: list[Block] = [f"Verdict for {name}: {forecast.verdict}.", errors]
    if forecast.factors and forecast.primary_factors:
        blocks.append(
            Chart(
                f"{name}: latent variables",
                "Number of standards",
                "Latent variables",
                "Dashed: the primary's.",
            )
            .line(forecast.counts, forecast.factors, colour=BLUE, markers=True)
            .level(forecast.primary_factors)
        )
    return blocks
