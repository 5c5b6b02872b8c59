"""The report on a calibration's predictions of samples with reference values."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from assaycal.calibration.calibration import Calibration
from assaycal.fitting.validation import Validation
from assaycal.spectra.grid import over_scans
from assaycal.spectra.spectrum import Array
from assayd.reports import bias_and_slope, figures, fitness, page, resolution, scores, summary
from assayd.reports.agreement import Agreement, in_words, spectra_chart, time_profiles
from assayd.reports.charts import Chart
from assayd.reports.page import Block, Notice, Section
from assayd.reports.tables import Table


def write_report(
    path: Path, calibration: Calibration, validation: Validation, sources: str, comparison: Table | None
) -> None:
    """``sources`` says where the validation samples came from."""
    identity = summary.identity_table(calibration)
    findings = bias_and_slope.findings(calibration, validation)
    overview: list[Block] = [
        replace(identity, rows=[*identity.rows, ("Validated on", sources)]),
        summary.settings_table(calibration),
        figures.of_validation(calibration, validation),
        *filter(None, [comparison, bias_and_slope.table(findings)]),
        *map(Notice, validation.notices),
    ]
    rows = calibration.standardize(validation.data)
    sections = [
        Section("Summary", overview),
        *(_property(calibration, name, validation, rows) for name in validation.statistics),
        Section("Spectra", _spectra(calibration, rows)),
        figures.TERMS,
    ]
    verdict = fitness.of_validation(calibration, validation, findings)
    title = f"Validation of {', '.join(validation.statistics)}"
    page.write(path, title, sections, f"calibration {calibration.id}", verdict)


def _spectra(calibration: Calibration, rows: Array) -> list[Chart]:
    grid = calibration.grid
    chart = spectra_chart("Validation spectra" + (", standardized" if calibration.transform else ""), grid)
    if calibration.calibration_set is not None:
        chart.band(grid.x, *calibration.calibration_set.envelope(), "range of the calibration spectra")
    return [chart.spectra(grid.x, over_scans(grid, rows), "validation"), *time_profiles(grid, rows)]


def _property(calibration: Calibration, name: str, validation: Validation, spectra: Array) -> Section:
    model, kept = calibration.model(name), calibration.calibration_set
    predictions, reference = validation.predictions, validation.data.references[model.name]
    known, column = np.flatnonzero(np.isfinite(reference)).tolist(), predictions.properties.index(model.name)
    samples = [validation.data.spectra[row].sample for row in known]
    value, low, high, t2, q = (
        figure[known, column]
        for figure in (predictions.value, predictions.low, predictions.high, predictions.t2, predictions.q)
    )
    y, suspect = reference[known], np.array([predictions.status(row, column) != "ok" for row in known])
    blocks: list[Block] = [
        *Agreement(model, samples, y, value, t2, q, suspect, ("ok", "suspect")).charts(),
        *scores.of_validation(model, kept, scores.Spectra(samples, spectra[known], y), suspect.tolist()),
    ]
    if len(notable := np.flatnonzero(suspect | (y < low) | (y > high))):
        rows = [
            (
                samples[at],
                y[at],
                value[at],
                low[at],
                high[at],
                in_words(predictions.flags(known[at], column)) or "interval misses",
            )
            for at in notable
        ]
        caption = "The predictions that are suspect, or whose interval misses the reference value."
        blocks.append(Table(("Sample", "Reference", "Predicted", "From", "To", "Why"), rows, caption))
    blocks += resolution.of_samples(calibration, model, validation.data, predictions[name] - reference)
    return Section(summary.titled(model), blocks)
