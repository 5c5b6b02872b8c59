"""Building and multiplying banded matrices. A band may wander off the diagonal: a shift costs no width."""

from __future__ import annotations

import numpy as np

from assaycal.spectra.banded import Banded, Index
from assaycal.spectra.interpolation import segments
from assaycal.spectra.spectrum import Array

# Past an end, values follow the last two points' line for this many steps, and then stay level.
_REACH = 1.5
_STENCIL = 6


def mix_scans(matrix: Banded, run: Array) -> Array:
    """``matrix @ run``, for a run of shape (scans, channels)."""
    return np.asarray(np.matmul(matrix.weights[:, None, :], np.ascontiguousarray(run)[matrix.index])[:, 0])


def mix_channels(matrix: Banded, run: Array) -> Array:
    """``run @ matrix.T``. Whole columns at a time, which for a run is quicker than ``matrix.apply``."""
    return mix_scans(matrix, run.T).T


def product(outer: Banded, inner: Banded) -> Banded:
    """``outer @ inner``, with each row's entries side by side."""
    rows = np.arange(len(outer.index))[:, None]
    index = inner.index[outer.index].reshape(len(rows), -1)
    entries = (outer.weights[:, :, None] * inner.weights[outer.index]).reshape(index.shape)
    width = int(np.ptp(index, axis=1).max()) + 1
    first = np.minimum(index.min(axis=1, keepdims=True), index.max() + 1 - width)
    weights = np.bincount((rows * width + index - first).ravel(), entries.ravel(), len(rows) * width)
    return Banded(first + np.arange(width), weights.reshape(-1, width).astype(np.float64))


def reading_at(points: Array, axis: Array) -> Banded:
    """The matrix that reads values given on ``axis``, rising or falling, at any ``points``.

    Unlike the alignment of axes it refuses nothing, since a search tries shifts past the ends, and it takes
    six points: LC peaks are often only a few scans wide, and fewer points blur them.
    """
    if axis[0] > axis[-1]:
        points, axis = -points, -axis
    width = min(_STENCIL, len(axis))
    inside = np.clip(points, axis[0], axis[-1])
    first = np.clip(np.searchsorted(axis, inside) - width // 2, 0, len(axis) - width)
    index = first[:, None] + np.arange(width)
    nodes, same = axis[index], np.eye(width, dtype=bool)
    gaps = np.where(same, 1.0, nodes[:, :, None] - nodes[:, None, :])
    weights = np.where(same, 1.0, (inside[:, None] - nodes)[:, None, :] / gaps).prod(axis=2)
    for end, inner in ((0, 1), (-1, -2)):
        beyond = np.clip((points - axis[end]) / (axis[end] - axis[inner]), 0, _REACH)
        weights[:, end] += beyond
        weights[:, inner] -= beyond
    return Banded(index, weights)


def neighbours(axis: Array, before: int, after: int) -> Index:
    """Each point's window, shape (points, before + 1 + after). At an end or a gap it is one-sided."""
    windows = np.arange(len(axis))[:, None] + np.arange(-before, after + 1)
    for part in segments(axis):
        windows[part] = windows[part].clip(part.start, part.stop - 1)
    return windows
