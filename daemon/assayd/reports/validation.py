"""The report on a calibration's predictions of samples with reference values."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from assaycal.calibration.calibration import Calibration
from assaycal.calibration.property_model import PropertyModel
from assaycal.fitting.validation import Validation
from assaycal.spectra.grid import over_scans
from assayd.reports import bias_and_slope, page, resolution, summary
from assayd.reports.agreement import Agreement, spectra_chart, time_profiles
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
        summary.validation_table(validation),
        *filter(None, [comparison, bias_and_slope.table(findings)]),
        *map(Notice, bias_and_slope.advice(findings)),
        *map(Notice, validation.notices),
    ]
    sections = [Section("Summary", overview), Section("Spectra", _spectra(calibration, validation))]
    sections += [
        _property(calibration, calibration.model(name), validation) for name in validation.statistics
    ]
    title = f"Validation of {', '.join(validation.statistics)}"
    page.write(path, title, sections, f"calibration {calibration.id}")


def _spectra(calibration: Calibration, validation: Validation) -> list[Chart]:
    grid, rows = calibration.grid, calibration.standardize(validation.data)
    chart = spectra_chart("Validation spectra" + (", standardized" if calibration.transform else ""), grid)
    if calibration.calibration_set is not None:
        chart.band(grid.x, *calibration.calibration_set.envelope(), "range of the calibration spectra")
    return [chart.spectra(grid.x, over_scans(grid, rows), "validation"), *time_profiles(grid, rows)]


def _property(calibration: Calibration, model: PropertyModel, validation: Validation) -> Section:
    predictions, reference = validation.predictions, validation.data.references[model.name]
    known, column = np.flatnonzero(np.isfinite(reference)).tolist(), predictions.properties.index(model.name)
    samples = [validation.data.spectra[row].sample for row in known]
    value, low, high, t2, q = (
        figure[known, column]
        for figure in (predictions.value, predictions.low, predictions.high, predictions.t2, predictions.q)
    )
    y, suspect = reference[known], np.array([predictions.status(row, column) != "ok" for row in known])
    blocks: list[Block] = [*Agreement(model, samples, y, value, t2, q, suspect, ("ok", "suspect")).charts()]
    if len(notable := np.flatnonzero(suspect | (y < low) | (y > high))):
        rows = [
            (
                samples[at],
                y[at],
                value[at],
                low[at],
                high[at],
                ", ".join(predictions.flags(known[at], column)),
            )
            for at in notable
        ]
        caption = "The predictions that are suspect, or whose interval misses the reference value."
        blocks.append(Table(("Sample", "Reference", "Predicted", "Low", "High", "Flags"), rows, caption))
    blocks += resolution.of_samples(calibration, model, validation.data, predictions[model.name] - reference)
    return Section(summary.titled(model), blocks)
