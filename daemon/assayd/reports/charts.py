"""Charts as Plotly's JSON, made without importing Plotly's Python package."""

import html
import math
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from assaycal.spectra.grid import Grid
from assaycal.spectra.interpolation import segments

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9"
GREY = "#7a7f87"
PALETTE = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY)

_MOST_SPECTRA = 100
_AXIS_NAMES = {"nm": "Wavelength", "um": "Wavelength", "cm-1": "Wavenumber", "min": "Time", "s": "Time"}

Json = dict[str, Any]


def x_title(grid: Grid) -> str:
    return f"{_AXIS_NAMES.get(grid.x_unit, 'Axis')} ({grid.x_unit})" if grid.x_unit else "Spectral axis"


def y_title(grid: Grid) -> str:
    return (grid.y_kind or "Signal").replace("_", " ")


def inert(text: str) -> str:
    """Plotly reads tags and links in its labels; escaped, they stay text."""
    return html.escape(text, quote=False)


class Chart:
    """Each method adds something and returns the chart. What has a ``name`` is listed in the legend."""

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
        self.title, self.caption, self.wide = title, caption, wide
        self._traces: list[Json] = []
        self._layout: Json = {
            # Side by side, the labels of every digit of a decade would run into each other.
            "xaxis": _axis(x_title, log_x) | ({"nticks": 3} if log_x else {}),
            "yaxis": _axis(y_title, log_y),
            "shapes": [],
            "colorway": PALETTE,
            "margin": {"l": 60, "r": 15, "t": 30, "b": 45},
            "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
            "font": {"family": "system-ui, sans-serif", "size": 12},
            "hovermode": "closest",
        }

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
        style = {"color": colour, "width": 1.6, "dash": "dash" if dashed else "solid"}
        return self._add(
            name, x=_json(x), y=_json(y), mode="lines+markers" if markers else "lines", line=style
        )

    def spectra(self, x: ArrayLike, rows: ArrayLike, name: str = "", colour: str = BLUE) -> Self:
        """Lines broken at the gaps in ``x``. Of more than 100 rows an even selection is drawn."""
        axis, values = np.asarray(x, dtype=float), np.atleast_2d(np.asarray(rows, dtype=float))
        values = values[:: math.ceil(len(values) / _MOST_SPECTRA) or 1]
        breaks = [part.stop for part in segments(axis)]
        return self._add(
            name,
            x=_json(np.insert(axis, breaks, np.nan)) * len(values),
            y=_json(np.insert(values, breaks, np.nan, axis=1).ravel()),
            mode="lines",
            line={"color": colour, "width": 1.6 if len(values) == 1 else 0.8},
            opacity=1 if len(values) == 1 else 0.6,
        )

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
        marker = {"color": colour, "size": size, "opacity": 0.8}
        texts = [inert(label) for label in labels]
        return self._add(name, x=_json(x), y=_json(y), mode="markers", marker=marker, hovertext=texts)

    def band(self, x: ArrayLike, low: ArrayLike, high: ArrayLike, name: str = "", colour: str = SKY) -> Self:
        """A shaded area. Add it before the lines that are to lie on top."""
        axis, lower, upper = (np.asarray(each, dtype=float) for each in np.broadcast_arrays(x, low, high))
        parts = segments(axis)
        return self._add(
            name,
            x=_json(np.concatenate([np.r_[axis[part], axis[part][::-1], np.nan] for part in parts])),
            y=_json(np.concatenate([np.r_[lower[part], upper[part][::-1], np.nan] for part in parts])),
            mode="lines",
            fill="toself",
            fillcolor=colour,
            opacity=0.35,
            line={"width": 0},
            hoverinfo="skip",
        )

    def heatmap(self, x: ArrayLike, y: ArrayLike, z: ArrayLike, *, signed: bool = False) -> Self:
        """``z`` has shape (len(y), len(x)). ``signed`` centres the colours on zero."""
        colours = {"colorscale": "RdBu", "zmid": 0} if signed else {"colorscale": "Viridis"}
        cells = [_json(row) for row in np.asarray(z)]
        return self._add("", type="heatmap", x=_json(x), y=_json(y), z=cells, **colours)

    def level(self, y: float, colour: str = GREY) -> Self:
        """A dashed horizontal line, such as a limit."""
        return self._rule(colour, xref="paper", x0=0, x1=1, y0=float(y), y1=float(y))

    def mark(self, x: float, colour: str = GREY) -> Self:
        """A dashed vertical line."""
        return self._rule(colour, yref="paper", y0=0, y1=1, x0=float(x), x1=float(x))

    def figure(self) -> Json:
        legend = any(trace["showlegend"] for trace in self._traces)
        return {"data": self._traces, "layout": {**self._layout, "showlegend": legend}}

    def _add(self, name: str, **trace: Any) -> Self:
        self._traces.append({"type": "scatter", "name": inert(name), "showlegend": bool(name), **trace})
        return self

    def _rule(self, colour: str, **place: Any) -> Self:
        style = {"color": colour, "width": 1, "dash": "dash"}
        self._layout["shapes"].append({"type": "line", "line": style, **place})
        return self


def _axis(title: str, log: bool) -> Json:
    return {
        "title": {"text": inert(title)},
        "type": "log" if log else "linear",
        "zeroline": False,
        "automargin": True,
        "exponentformat": "e",
        "gridcolor": "#e8eaed",
        **({"minorloglabels": "complete"} if log else {}),
    }


def _json(values: ArrayLike) -> list[float | None]:
    numbers = np.asarray(values, dtype=float).tolist()
    return [float(f"{number:.7g}") if math.isfinite(number) else None for number in numbers]
