"""The charts that calibration and validation reports share."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from assaycal.calibration.property_model import PropertyModel
from assaycal.spectra.grid import Grid
from assaycal.spectra.spectrum import Array
from assayd.reports.charts import BLUE, GREY, RED, Chart, x_title, y_title
from assayd.reports.summary import titled

_CURVE_POINTS = 50
_FEWEST_FOR_CURVE = 8


@dataclass(frozen=True, eq=False)
class Agreement:
    """One property's predictions beside their reference values. ``marked`` ones are drawn apart."""

    model: PropertyModel
    samples: Sequence[str]
    reference: Array
    predicted: Array
    t2: Array
    q: Array
    marked: NDArray[np.bool_]
    legend: tuple[str, str]

    def charts(self) -> list[Chart]:
        return [self._against_reference(), self._residuals(), *self._distances()]

    def _against_reference(self) -> Chart:
        name = titled(self.model)
        chart = Chart("Predicted against reference", f"Reference {name}", f"Predicted {name}")
        ends = [self.reference.min(), self.reference.max()]
        return self._scatter(chart.line(ends, ends, colour=GREY, dashed=True), self.reference, self.predicted)

    def _residuals(self) -> Chart:
        errors = self.predicted - self.reference
        chart = Chart(
            "Residuals against estimate",
            f"Predicted {titled(self.model)}",
            "Predicted less reference",
            "A clear bend is a sign of nonlinear response.",
        ).level(0)
        if len(np.unique(self.predicted)) >= _FEWEST_FOR_CURVE:
            parabola = np.polynomial.Polynomial.fit(self.predicted, errors, 2)
            chart.line(*parabola.linspace(_CURVE_POINTS), "best parabola", GREY)
        return self._scatter(chart, self.predicted, errors)

    def _distances(self) -> list[Chart]:
        if (limits := self.model.limits) is None:
            return []
        chart = Chart(
            "T2 against Q",
            "Q: residual outside the model",
            "T2: distance within the model",
            f"Measured with {limits.subspace.factors} factors. The dashed lines are the 99% limits.",
            log_x=True,
            log_y=True,
        )
        return [self._scatter(chart.level(limits.t2).mark(limits.q), self.q, self.t2)]

    def _scatter(self, chart: Chart, x: Array, y: Array) -> Chart:
        for chosen, name, colour in zip((~self.marked, self.marked), self.legend, (BLUE, RED), strict=True):
            if chosen.any():
                labels = [self.samples[row] for row in np.flatnonzero(chosen).tolist()]
                chart.points(x[chosen], y[chosen], name, colour, labels=labels)
        return chart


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
