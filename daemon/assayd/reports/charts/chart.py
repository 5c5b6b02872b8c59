"""What a chart shows, in the units of its data."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from assaycal.spectra.grid import Grid
from assaycal.spectra.spectrum import Array
from assayd.reports.charts.colours import BLUE, GREY, PALETTE, SKY

_AXIS_NAMES = {"nm": "Wavelength", "um": "Wavelength", "cm-1": "Wavenumber", "min": "Time", "s": "Time"}


def x_title(grid: Grid) -> str:
    return f"{_AXIS_NAMES.get(grid.x_unit, 'Axis')} ({grid.x_unit})" if grid.x_unit else "Spectral axis"


def y_title(grid: Grid) -> str:
    return (grid.y_kind or "Signal").replace("_", " ")


@dataclass(frozen=True, eq=False)
class Series:
    """``x`` has shape (n,). So has ``y``, but it is (rows, n) for spectra and (2, n) for a band."""

    kind: Literal["line", "spectra", "points", "band"]
    x: Array
    y: Array
    name: str
    colour: str
    dashed: bool = False
    size: int = 0
    labels: Sequence[str] = ()


@dataclass(frozen=True, eq=False)
class Heatmap:
    x: Array
    y: Array
    z: Array
    signed: bool


@dataclass(frozen=True)
class Rule:
    at: float
    colour: str


class Chart:
    """Each method adds something and returns the chart. What has a ``name`` is listed in the legend.

    Give it all the data: what is too fine to see is thinned when it is drawn.
    """

    def __init__(
        self,
        title: str,
        x_title: str,
        y_title: str,
        caption: str = "",
        *,
        log_x: bool = False,
        log_y: bool = False,
        wide: bool = False,
    ) -> None:
        self.title, self.x_title, self.y_title, self.caption = title, x_title, y_title, caption
        self.log_x, self.log_y, self.wide = log_x, log_y, wide
        self.series: list[Series] = []
        self.cells: Heatmap | None = None
        self.levels: list[Rule] = []
        self.marks: list[Rule] = []

    def line(
        self,
        x: ArrayLike,
        y: ArrayLike,
        name: str = "",
        colour: str | None = None,
        *,
        dashed: bool = False,
        markers: bool = False,
    ) -> Self:
        """Broken where a value is NaN."""
        size = 6 if markers else 0
        return self._add(Series("line", _floats(x), _floats(y), name, colour or self._next(), dashed, size))

    def spectra(self, x: ArrayLike, rows: ArrayLike, name: str = "", colour: str = BLUE) -> Self:
        """Lines broken at the gaps in ``x``. Of more than 100 rows a selection is drawn, with the oddest."""
        return self._add(Series("spectra", _floats(x), np.atleast_2d(_floats(rows)), name, colour))

    def points(
        self,
        x: ArrayLike,
        y: ArrayLike,
        name: str = "",
        colour: str | None = None,
        *,
        labels: Sequence[str] = (),
        size: int = 7,
    ) -> Self:
        """``labels`` show under the pointer."""
        colour = colour or self._next()
        return self._add(Series("points", _floats(x), _floats(y), name, colour, size=size, labels=labels))

    def band(self, x: ArrayLike, low: ArrayLike, high: ArrayLike, name: str = "", colour: str = SKY) -> Self:
        """A shaded area. Add it before the lines that are to lie on top."""
        axis, *edges = map(_floats, np.broadcast_arrays(x, low, high))
        return self._add(Series("band", axis, np.array(edges), name, colour))

    def heatmap(self, x: ArrayLike, y: ArrayLike, z: ArrayLike, *, signed: bool = False) -> Self:
        """``z`` has shape (len(y), len(x)). ``signed`` centres the colours on zero."""
        self.cells = Heatmap(_floats(x), _floats(y), _floats(z), signed)
        return self

    def level(self, y: float, colour: str = GREY) -> Self:
        """A dashed horizontal line, such as a limit."""
        self.levels.append(Rule(float(y), colour))
        return self

    def mark(self, x: float, colour: str = GREY) -> Self:
        """A dashed vertical line."""
        self.marks.append(Rule(float(x), colour))
        return self

    def _add(self, series: Series) -> Self:
        self.series.append(series)
        return self

    def _next(self) -> str:
        return PALETTE[len(self.series) % len(PALETTE)]


def _floats(values: ArrayLike) -> Array:
    return np.atleast_1d(np.asarray(values, dtype=float))
