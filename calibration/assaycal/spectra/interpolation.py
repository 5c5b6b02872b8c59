"""Local cubic interpolation from one axis to another. It neither extrapolates nor bridges a gap."""

from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from assaycal.errors import SpectrumError
from assaycal.spectra.banded import Banded, Index
from assaycal.spectra.spectrum import Array

ROUNDING = 0.1
"""The share of a step by which an axis may fall short at an end, as when an export rounds its values."""

_POINTS = 4
_SAME_POINT = 1e-6  # of a step
_GAP = 3.5  # a step this many times the steps around it
_TOO_COARSE = 10.5  # a step this many times the wanted axis's


def segments(axis: Array) -> tuple[slice, ...]:
    """The stretches of a monotonic axis between its gaps."""
    steps = np.abs(np.diff(axis))
    breaks = []
    if len(steps) > 1:
        nearby = sliding_window_view(np.pad(steps, 4, mode="reflect"), 9)
        breaks = (np.flatnonzero(steps > _GAP * np.sort(nearby, axis=1)[:, 3]) + 1).tolist()
    return tuple(slice(start, stop) for start, stop in pairwise([0, *breaks, len(axis)]))


def interpolator(source: Array, target: Array, slack: float = ROUNDING, what: str = "axis") -> Banded:
    """The map from values on ``source`` to values on ``target``; either may rise or fall.

    It reads only the source points within each stretch of the target and the next one beyond each end,
    and where a point coincides, only that point.

    Args:
        slack: How far the target may reach past the source's ends, in steps. The end value is held there.
        what: The axis's name in an error.
    """
    return _interpolator(source.tobytes(), target.tobytes(), slack, what)


@lru_cache(maxsize=128)
def _interpolator(source_bytes: bytes, target_bytes: bytes, slack: float, what: str) -> Banded:
    source, target = np.frombuffer(source_bytes), np.frombuffer(target_bytes)
    order = np.argsort(source, kind="stable")
    order = order[np.isfinite(source[order])]
    if not len(order):
        raise SpectrumError(f"its {what} has no usable points; export the spectrum again")
    rising = source[order]
    needed = ", ".join(f"{target[part].min():g} to {target[part].max():g}" for part in segments(target))
    index, weights = np.empty((len(target), _POINTS), np.intp), np.empty((len(target), _POINTS))
    for part in segments(target):
        wanted = target[part]
        step = _step(wanted) or _step(rising) or 1.0
        reach = slack * min(step, _step(rising) or step)
        if wanted.min() < rising[0] - reach or wanted.max() > rising[-1] + reach:
            raise SpectrumError(
                f"its {what} covers {rising[0]:g} to {rising[-1]:g}, but the calibration needs {needed}; "
                "measure that whole range, and check the axis's unit"
            )
        wanted, used = _within_one_stretch(rising, wanted, reach, step, what)
        positions = np.diff(order[used])
        if np.any(np.diff(rising[used]) == 0) or not (np.all(positions > 0) or np.all(positions < 0)):
            raise SpectrumError(
                f"its {what} repeats a value or turns back; export it strictly rising or falling"
            )
        local, weights[part] = _lagrange(rising[used], wanted, step, what)
        index[part] = order[used][local]
    return Banded(index, weights)


def _step(axis: Array) -> float:
    return float(np.median(np.abs(np.diff(axis)))) if len(axis) > 1 else 0.0


def _within_one_stretch(
    rising: Array, wanted: Array, reach: float, step: float, what: str
) -> tuple[Array, slice]:
    """The wanted points, held within the source's ends, and the source points that bracket them."""
    distinct = np.unique(rising)
    for part in segments(distinct)[:-1]:
        low, high = distinct[part.stop - 1], distinct[part.stop]
        if high - low <= 2.5 * step:
            continue  # wide among its neighbours, but no loss at the calibration's resolution
        if np.any((wanted > low + reach) & (wanted < high - reach)):
            raise SpectrumError(
                f"its {what} has no points between {low:g} and {high:g}, where the calibration needs them; "
                "measure that whole range"
            )
        inside = (wanted > low) & (wanted < high)
        wanted = np.where(inside, np.where(wanted - low < high - wanted, low, high), wanted)
    wanted = wanted.clip(rising[0], rising[-1])
    first = np.searchsorted(rising, wanted.min() + _SAME_POINT * step, side="right") - 1
    last = np.searchsorted(rising, wanted.max() - _SAME_POINT * step)
    return wanted, slice(min(first, last), max(first, last) + 1)


def _lagrange(nodes: Array, wanted: Array, step: float, what: str) -> tuple[Index, Array]:
    """Positions in ``nodes`` and weights, each (wanted, 4), of the cubic through the nearest points."""
    count = min(_POINTS, len(nodes))
    above = np.searchsorted(nodes, wanted).clip(max=len(nodes) - 1)
    below = (above - 1).clip(min=0)
    first = (above - count // 2).clip(0, len(nodes) - count)
    index = first[:, None] + np.arange(_POINTS).clip(max=count - 1)
    weights = np.zeros(index.shape)
    near = nodes[index]
    for point in range(count):
        others = near[:, [other for other in range(count) if other != point]]
        weights[:, point] = np.prod((wanted[:, None] - others) / (near[:, [point]] - others), axis=1)
    nearest = np.where(wanted - nodes[below] < nodes[above] - wanted, below, above)
    same = np.abs(nodes[nearest] - wanted) <= _SAME_POINT * step
    index[same], weights[same] = nearest[same, None], np.eye(_POINTS)[0]
    spans = np.where(same, 0.0, nodes[above] - nodes[below])
    local_step = np.abs(np.gradient(wanted)).clip(min=step) if len(wanted) > 1 else step
    if np.any(spans > _TOO_COARSE * local_step):
        raise SpectrumError(
            f"its {what} has steps of {spans.max():g}, too coarse for the calibration's {step:g}; "
            "export it at full resolution"
        )
    return index, weights
