"""The charts that calibration and validation reports share."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from assaycal.calibration.property_model import PropertyModel
from assaycal.diagnostics.limits import OutlierLimits
from assaycal.spectra.grid import Grid
from assaycal.spectra.spectrum import Array
from assayd.reports.charts import BLUE, GREY, RED, Chart, x_title, y_title
from assayd.reports.summary import titled

_FLAGS = {
    "error": "far from the lab's value",
    "q": "unexplained part too large (Q)",
    "t2": "far from the usual spectra (T2)",
    "extrapolated": "outside the calibrated range",
    "imprecise": "interval too wide to be of use",
    "no_diagnostics": "spectrum not checked",
}
_CURVE_POINTS = 50
_FEWEST_FOR_CURVE = 8


@dataclass(frozen=True, eq=False)
class Agreement:
    """One property's predictions beside their reference values. ``marked`` ones are drawn apart.

    Attributes:
        left_out: Whether the predictions, T2 and Q are cross-validated.
    """

    model: PropertyModel
    samples: Sequence[str]
    reference: Array
    predicted: Array
    t2: Array
    q: Array
    marked: NDArray[np.bool_]
    legend: tuple[str, str]
    left_out: bool = False

    def charts(self) -> list[Chart]:
        distances = [] if self.model.limits is None else [self._distances(self.model.limits)]
        return [self._against_reference(), self._residuals(), *distances]

    def _against_reference(self) -> Chart:
        name = titled(self.model)
        caption = "On the dashed line, prediction and lab agree."
        if self.left_out:
            caption += " Each sample is predicted by a model that was built without it."
        chart = Chart("Predicted against reference", f"Reference {name}", f"Predicted {name}", caption)
        ends = [self.reference.min(), self.reference.max()]
        return self._scatter(chart.line(ends, ends, colour=GREY, dashed=True), self.reference, self.predicted)

    def _residuals(self) -> Chart:
        errors = self.predicted - self.reference
        chart = Chart(
            "Errors against prediction",
            f"Predicted {titled(self.model)}",
            "Predicted less reference",
            "The errors should lie evenly around zero. A clear bend means that the model misses a curve.",
        ).level(0)
        if len(np.unique(self.predicted)) >= _FEWEST_FOR_CURVE:
            parabola = np.polynomial.Polynomial.fit(self.predicted, errors, 2)
            chart.line(*parabola.linspace(_CURVE_POINTS), "trend", GREY)
        return self._scatter(chart, self.predicted, errors)

    def _distances(self, limits: OutlierLimits) -> Chart:
        caption = "A spectrum beyond a dashed line is suspect; about 1 in 100 good ones is."
        if self.left_out:
            caption += (
                " T2 and Q are cross-validated here, as for a new spectrum. assayd predict gives these same "
                "spectra other values, mostly lower, since the final model has seen them."
            )
        which = "Cross-validated " if self.left_out else ""
        across, up = f"{which}Q: unexplained part", f"{which}T2: distance from usual"
        chart = Chart("T2 against Q", across, up, caption, log_x=True, log_y=True)
        return self._scatter(chart.level(limits.t2).mark(limits.q), self.q, self.t2)

    def _scatter(self, chart: Chart, x: Array, y: Array) -> Chart:
        for chosen, name, colour in zip((~self.marked, self.marked), self.legend, (BLUE, RED), strict=True):
            if chosen.any():
                labels = [self.samples[row] for row in np.flatnonzero(chosen).tolist()]
                chart.points(x[chosen], y[chosen], name, colour, labels=labels)
        return chart


def in_words(flags: Iterable[str]) -> str:
    return "; ".join(_FLAGS.get(flag, flag.replace("_", " ")) for flag in flags)


def spectra_chart(title: str, grid: Grid) -> Chart:
    """An empty chart for ``over_scans(grid, rows)``."""
    caption = "At most 100 are drawn." + ("" if grid.times is None else " Each run is averaged over time.")
    return Chart(title, x_title(grid), y_title(grid), caption, wide=True)


def time_profiles(grid: Grid, rows: Array) -> list[Chart]:
    """For second-order runs, their mean signal against time."""
    if grid.times is None:
        return []
    profiles = rows.reshape(len(rows), *grid.shape).mean(axis=2)
    return [
        Chart("Runs, averaged over channels", "Time", y_title(grid), wide=True).spectra(grid.times, profiles)
    ]
