"""Finding the ends of the axis at which a detector gives little but noise."""

import numpy as np

from assaycal.fitting.selection.scoring import ranges_of
from assaycal.models.base import Problem
from assaycal.spectra.grid import Ranges

# Multiples of the typical channel's noise; cross-validation decides between them.
_TOO_NOISY = (3.0, 10.0)
_FEWEST_CHANNELS = 20
_WINDOW = 9


def quiet_ranges(problem: Problem) -> list[Ranges]:
    """The recipe's ranges without their noisy ends, cut hard and cut lightly; none if no end is noisy."""
    allowed = problem.grid.channels_in(problem.recipe.ranges)
    if len(allowed) < _FEWEST_CHANNELS:
        return []
    scans = problem.grid.cut(problem.rows - problem.rows.mean(axis=0), allowed).reshape(-1, len(allowed))
    # Fourth differences along the axis keep noise and lose all but the sharpest bands.
    roughness = np.pad(np.sqrt(np.mean(np.diff(scans, 4) ** 2, axis=0)), 2, mode="edge")
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(roughness, _WINDOW // 2, mode="edge"), _WINDOW)
    found = []
    for multiple in _TOO_NOISY:
        quiet = np.flatnonzero(windows.max(axis=1) <= multiple * np.median(roughness))
        if len(quiet) and len(allowed) // 2 <= np.ptp(quiet) < len(allowed) - 1:
            found.append(ranges_of(problem.grid, allowed[quiet[0] : quiet[-1] + 1]))
    return list(dict.fromkeys(found))
