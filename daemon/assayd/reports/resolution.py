"""Charts of runs that curve resolution has taken apart."""

from collections.abc import Iterator
from itertools import cycle

import numpy as np

from assaycal.calibration.calibration import Calibration
from assaycal.calibration.explain import parts_of
from assaycal.calibration.property_model import PropertyModel
from assaycal.runs.resolution.resolver import Resolver
from assaycal.spectra.spectrum import Array, SampleSet
from assayd.reports.charts import BLUE, GREY, PALETTE, Chart, x_title, y_title
from assayd.reports.page import Block

_MOST_RUNS = 4


def of_standards(calibration: Calibration, model: PropertyModel) -> list[Block]:
    """The highest and the lowest standard. Nothing for a model of another kind."""
    kept = calibration.calibration_set
    if not isinstance(model.model, Resolver) or kept is None:
        return []
    amounts, analyte, response = kept.references[model.name], model.model.analyte, model.model.response
    held = np.flatnonzero(amounts > 0)
    ends = dict.fromkeys([held[amounts[held].argmax()], held[amounts[held].argmin()]])
    limit = f"{response.detection_limit:.2g} {model.unit}".strip()
    return [
        f"Its peak is at {analyte.retention:.4g} and {analyte.width:.3g} wide at half its height. The "
        f"detection limit is {limit} in a run like the blanks. A new run is expected to scatter by "
        f"{response.scatter:.1%}, and by more beside a close neighbour. Cross-validation leaves each "
        "standard out of the line; the spectrum and the peak's shape stay the same.",
        *(chart for row in ends for chart in _charts(calibration, model, kept.samples[row], kept.rows[row])),
    ]


def of_samples(calibration: Calibration, model: PropertyModel, data: SampleSet, errors: Array) -> list[Block]:
    """The runs whose errors are largest. Those are NaN where there is no reference value."""
    if not isinstance(model.model, Resolver):
        return []
    worst = data.take(np.argsort(-np.abs(errors))[: min(_MOST_RUNS, np.isfinite(errors).sum())])
    runs = zip(worst.samples, calibration.standardize(worst), strict=True)
    return [
        "The runs that miss their reference values most, taken apart:",
        *(chart for sample, row in runs for chart in _charts(calibration, model, sample, row)),
    ]


def _charts(calibration: Calibration, model: PropertyModel, sample: str, row: Array) -> Iterator[Chart]:
    apart, names = parts_of(calibration, model, row)
    grid = model.pipeline.output_grid
    unknown = any(part.analyte is None for part in apart.parts)
    caption = "Unknown peaks are one of several possible readings; no value rests on them." * unknown
    peaks = Chart(f"Resolved peaks of {sample}", "Time", f"{y_title(grid)}, mean of the channels", caption)
    spectra = Chart(f"Resolved spectra of {sample}", x_title(grid), "Share of the highest")
    peaks.line(apart.times, apart.measured, "measured", GREY)
    peaks.line(apart.times, apart.baseline, "baseline", GREY, dashed=True)
    for name, part, colour in zip(names, apart.parts, _colours(), strict=False):
        peaks.line(apart.times, apart.baseline + part.profile, name, colour, dashed=part.analyte is None)
        spectra.line(grid.x, part.spectrum, name, colour, dashed=part.analyte is None)
    yield from (peaks, spectra)


def _colours() -> Iterator[str]:
    yield BLUE
    yield from cycle(colour for colour in PALETTE if colour != BLUE)
