"""A chart as SVG that needs no script.

Text and points are placed in percent, and lines lie in a box that stretches. So a chart fills any width,
from a phone's to a sheet of paper's, while its letters and strokes keep their size.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from html import escape

import numpy as np

from assaycal.spectra.interpolation import segments
from assaycal.spectra.spectrum import Array
from assayd.reports.charts import image, thinning
from assayd.reports.charts.chart import Chart, Heatmap, Series
from assayd.reports.charts.scale import Scale, label

_BOX = 1000
_MARGIN = 0.04
# At full detail, for each series:
_ROWS, _VERTICES, _VERTICES_IN_ALL, _LABELLED, _DOTS, _PIXELS = 100, 2000, 30_000, 400, 4000, 240


@dataclass(frozen=True)
class Drawing:
    """``svg`` is markup, with all text escaped.

    Attributes:
        indent: The letters in the longest label of the vertical axis.
        shades: A heat map's lowest and highest value, and the colours from one to the other.
    """

    svg: str
    indent: int
    legend: tuple[Series, ...]
    shades: tuple[str, str, tuple[str, ...]] | None


def draw(chart: Chart, detail: float = 1.0) -> Drawing:
    """With less ``detail`` than 1, the markup of crowded charts shrinks in proportion."""
    across, up = _scales(chart)
    parts, shades = [], None
    if chart.cells is not None:
        address = image.data_address(chart.cells, max(int(_PIXELS * detail**0.5), 16))
        parts.append(f'<image width="100%" height="100%" preserveAspectRatio="none" href="{address}"/>')
        low, high, colours = image.colour_scale(chart.cells)
        shades = label(float(f"{low:.3g}")), label(float(f"{high:.3g}")), colours
    parts += _axes(across, up, grid=chart.cells is None)
    for series in chart.series:
        name = f"<title>{escape(series.name)}</title>" if series.name else ""
        body = "".join(_series(series, across, up, detail))
        parts.append(f'<g class="{series.kind}" color="{escape(series.colour)}">{name}{body}</g>')
    rules = [(rule, np.array([0.0, 1.0]), up.shares([rule.at] * 2)) for rule in chart.levels]
    rules += [(rule, across.shares([rule.at] * 2), np.array([0.0, 1.0])) for rule in chart.marks]
    for rule, x, y in rules:
        parts.append(_stretched(f'<path class="rule" color="{escape(rule.colour)}" d="{_path(x, y)}"/>'))
    return Drawing(
        f'<svg role="img" aria-label="{escape(chart.title)}">{"".join(parts)}</svg>',
        max((len(tick.text) for tick in up.ticks()), default=0),
        tuple(series for series in chart.series if series.name),
        shades,
    )


def _scales(chart: Chart) -> tuple[Scale, Scale]:
    shown: list[Series | Heatmap] = [*chart.series, *([chart.cells] if chart.cells else [])]
    xs = [*(each.x for each in shown), np.array([rule.at for rule in chart.marks])]
    ys = [*(each.y for each in shown), np.array([rule.at for rule in chart.levels])]
    dotted = any(series.size for series in chart.series)
    return (
        Scale.covering(xs, chart.log_x, _MARGIN if dotted and not chart.cells else 0.0),
        Scale.covering(ys, chart.log_y, 0.0 if chart.cells else _MARGIN),
    )


def _axes(across: Scale, up: Scale, grid: bool) -> Iterator[str]:
    xs, ys = across.ticks(), up.ticks()
    lines = [f"M{tick.share * _BOX:.0f} 0v{_BOX}" for tick in xs]
    lines += [f"M0 {(1 - tick.share) * _BOX:.0f}h{_BOX}" for tick in ys]
    mesh = f'<path class="grid" d="{"".join(lines)}"/>' if grid else ""
    yield _stretched(f'{mesh}<path class="frame" d="M0 0v{_BOX}h{_BOX}"/>')
    yield '<g class="x">'
    yield from (f'<text x="{tick.share:.1%}" y="100%">{tick.text}</text>' for tick in xs)
    yield '</g><g class="y">'
    yield from (f'<text y="{1 - tick.share:.1%}">{tick.text}</text>' for tick in ys)
    yield "</g>"


def _series(series: Series, across: Scale, up: Scale, detail: float) -> Iterator[str]:
    most = max(int(_VERTICES * detail**0.5), 40)
    if series.kind == "spectra":
        rows = series.y[thinning.telling_rows(series.y, max(int(_ROWS * detail**0.5), 5))]
        most = max(min(most, int(_VERTICES_IN_ALL * detail) // max(len(rows), 1)), 40)
        breaks = [part.stop for part in segments(series.x)]
        x = np.insert(across.shares(series.x), breaks, np.nan)
        paths = (_path(x, y, most) for y in np.insert(up.shares(rows), breaks, np.nan, axis=1))
        style = ' class="many"' if len(rows) > 1 else ""
        yield _stretched(f'<path{style} d="{"".join(paths)}"/>')
        return
    x, y = across.shares(series.x), up.shares(series.y)
    if series.kind == "band":
        yield _stretched(f'<path d="{"".join(_outlines(series, x, y, most))}"/>')
    elif series.kind == "line":
        style = ' class="dashed"' if series.dashed else ""
        yield _stretched(f'<path{style} d="{_path(x, y, most)}"/>')
    if series.size:
        yield from _points(series, x, y, detail)


def _outlines(band: Series, x: Array, edges: Array, most: int) -> Iterator[str]:
    for part in segments(band.x):
        known = np.isfinite(edges[:, part]).all(axis=0)
        own, (low, high) = x[part][known], edges[:, part][:, known]
        yield _path(np.r_[own, own[::-1]], np.r_[low, high[::-1]], max(most * len(own) // len(x), 8))


def _points(series: Series, x: Array, y: Array, detail: float) -> Iterator[str]:
    """Those that stand most alone say who they are under the pointer. The crowd is drawn as plain dots."""
    known = np.flatnonzero(np.isfinite(x + y))
    order = known[thinning.loneliest_first(x[known], y[known])]
    labelled, crowd = np.split(order, [max(int(_LABELLED * detail), 5)])
    if len(crowd):
        crowd = crowd[thinning.one_to_a_cell(x[crowd], y[crowd], max(int(_DOTS * detail), 50))]
        dots = "".join(f"M{x[at] * _BOX:.0f} {(1 - y[at]) * _BOX:.0f}h0" for at in crowd)
        yield _stretched(f'<path class="dots" style="stroke-width:{series.size}px" d="{dots}"/>')
    for at in labelled.tolist():
        name = f"{escape(str(series.labels[at]))}: " if len(series.labels) else ""
        yield (
            f'<circle cx="{x[at]:.1%}" cy="{1 - y[at]:.1%}" r="{series.size / 2:g}">'
            f"<title>{name}{series.x[at]:.5g}, {series.y[at]:.5g}</title></circle>"
        )


def _path(x: Array, y: Array, most: int = _VERTICES) -> str:
    """Lines through points on the unit square, broken at NaN, in steps from one to the next."""
    kept = thinning.extremes(np.where(np.isnan(x), np.nan, y), most)
    places = np.round(np.column_stack([x[kept], 1 - y[kept]]) * _BOX)
    commands = []
    for piece in np.split(places, np.flatnonzero(np.isnan(places).any(axis=1))):
        if len(corners := piece[np.isfinite(piece).all(axis=1)].astype(int)):
            steps = " ".join(map(str, np.diff(corners, axis=0).ravel().tolist())).replace(" -", "-")
            commands.append(f"M{corners[0, 0]} {corners[0, 1]}l{steps or '0 0'}")
    return "".join(commands)


def _stretched(markup: str) -> str:
    return f'<svg viewBox="0 0 {_BOX} {_BOX}" preserveAspectRatio="none">{markup}</svg>'
