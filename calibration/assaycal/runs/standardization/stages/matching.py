"""A first guess at the retention shift, by dynamic time warping.

Gauss-Newton finds a shift only while the peaks still overlap. This brings them within a scan.
"""

from __future__ import annotations

import numpy as np

from assaycal.runs.signal import above_baseline
from assaycal.runs.standardization.bands import mix_scans, reading_at
from assaycal.spectra.spectrum import Array

_MAX_SCANS = 700  # longer runs are matched on averaged scans
_BEND_COST = 0.05  # of skipping or repeating a scan, against 1 for missing an average scan altogether


def match_scans(primary: Array, secondary: Array, times: Array, secondary_times: Array, pace: float) -> Array:
    """For each of the primary's ``times``, the secondary's time of the scan that matches it.

    Args:
        primary: Shape (standards, scans, channels).
        secondary: On the same channels, at ``secondary_times``.
        pace: The secondary's time that is expected to pass in one unit of the primary's.
    """
    own = np.linspace(times[0], times[-1], len(times))
    step = (own[1] - own[0]) * pace
    # The margins let the primary's first and last peaks fall outside the secondary's window.
    margin = len(own) // 3 + max(0, len(own) - round((secondary_times[-1] - secondary_times[0]) / step))
    other = np.arange(secondary_times[0] - margin * step, secondary_times[-1] + margin * step, step)
    group = -(-len(own) // _MAX_SCANS)
    wanted, found = _features(primary, times, own, group), _features(secondary, secondary_times, other, group)
    wanted, found = wanted / _size(wanted), found / _size(found[margin // group : -margin // group or None])
    cost = np.sum(wanted**2, axis=1)[:, None] + np.sum(found**2, axis=1) - 2 * wanted @ found.T
    path = _cheapest_path(cost * len(wanted))
    own, other = _grouped(own, group), _grouped(other, group)
    return np.asarray(np.interp(times, own, other[path] - pace * own) + pace * times)


def _features(runs: Array, times: Array, wanted: Array, group: int) -> Array:
    """One row a scan, with tall peaks lowered so that small ones count too."""
    side_by_side = np.hstack(list(above_baseline(runs)))
    rows = _grouped(mix_scans(reading_at(wanted, times), side_by_side), group)
    height = np.linalg.norm(rows, axis=1, keepdims=True)
    return np.asarray(rows / np.sqrt(height + 0.05 * height.max() + np.finfo(np.float64).tiny))


def _size(features: Array) -> float:
    return float(np.linalg.norm(features)) or 1.0


def _grouped(values: Array, group: int) -> Array:
    whole = len(values) // group * group
    return np.asarray(values[:whole].reshape(-1, group, *values.shape[1:]).mean(axis=1))


def _cheapest_path(cost: Array) -> list[int]:
    """A column for each row, moving on by 0, 1 or 2 columns a row; it may start and end anywhere."""
    total, moves = cost[0], []
    options = np.full((3, cost.shape[1]), np.inf)
    for row in cost[1:]:
        options[0], options[1, 1:], options[2, 2:] = total + _BEND_COST, total[:-1], total[:-2] + _BEND_COST
        moves.append(options.argmin(axis=0))
        total = row + options.min(axis=0)
    path = [int(total.argmin())]
    for move in reversed(moves):
        path.append(path[-1] - int(move[path[-1]]))
    return path[::-1]
