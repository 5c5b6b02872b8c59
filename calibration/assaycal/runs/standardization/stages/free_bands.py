"""The second stage, and Wang's method proper: the elements in the bands of A and B are the unknowns."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from assaycal.runs.standardization.bands import mix_channels, mix_scans, neighbours
from assaycal.runs.standardization.least_squares.penalties import Choice, Penalties, Stiffness
from assaycal.runs.standardization.least_squares.problem import Basis, Problem
from assaycal.runs.standardization.least_squares.selection import Contest, Selector
from assaycal.runs.standardization.least_squares.solver import Solution
from assaycal.runs.standardization.mapping import RunMapping
from assaycal.spectra.banded import Banded, Index
from assaycal.spectra.spectrum import Array

Band = tuple[int, int]
"""How many diagonals lie before and after the main one: (u, v) or (r, s) in eq 6."""

_Setting = tuple[Band, Stiffness | None]

_WIDEST_TRIED = ((4, 4), (2, 2))  # of A and of B
_KNOTS = (48, 100)
_LADDER = tuple(Stiffness(1, length, ridge=1e-6) for length in (10.0, 0.3, 0.05, 0.01, 0.002, 0.0003))


@dataclass(frozen=True, eq=False)
class BandModel:
    """Eq 6. The curves are the diagonals of A - I and of B - I. With one axis and band, B is the identity."""

    axes: Sequence[Array]
    bands: Sequence[Band]

    @cached_property
    def _windows(self) -> list[Index]:
        return [neighbours(axis, *band) for axis, band in zip(self.axes, self.bands, strict=True)]

    def mapping(self, time: Array, channel: Array) -> RunMapping:
        channels = channel.shape[1]
        if len(channel):
            right = _plus_identity(channel, self._windows[1], self.bands[1])
        else:
            right = Banded(np.arange(channels)[:, None], np.ones((channels, 1)))
        return RunMapping(_plus_identity(time, self._windows[0], self.bands[0]), right, np.zeros(channels))

    def slopes(self, run: Array, time: Array, channel: Array) -> tuple[Array, Array]:
        """N1[i, j] changes with A[i, k] as (N2 B)[k, j], and with B[k, j] as (A N2)[i, k]."""
        mapping = self.mapping(time, channel)
        by_time = np.ascontiguousarray(mix_channels(mapping.right, run))[self._windows[0].T]
        if not len(channel):
            return by_time, np.empty((0, *run.shape))
        return by_time, np.moveaxis(mix_scans(mapping.left, run)[:, self._windows[1].T], 1, 0)

    def problem(self, primary: Array, secondary: Array, weights: tuple[Array, Array]) -> Problem[BandModel]:
        """For runs of one shape, (standards, scans, channels), and the weights of scans and channels."""
        time, channel = (
            Basis(size, min(size, most)) for size, most in zip(primary.shape[1:], _KNOTS, strict=True)
        )
        widths = [sum(band) + 1 for band in self.bands]
        return Problem(self, primary, secondary, *weights, (time, channel), (widths[0], sum(widths[1:])))

    def choice(self, settings: Sequence[_Setting]) -> Choice:
        """Free the diagonals within each order's band, which is no wider than the model's."""
        return tuple(
            stiffness if -band[0] <= offset <= band[1] else None
            for (before, after), (band, stiffness) in zip(self.bands, settings, strict=True)
            for offset in range(-before, after + 1)
        )


def _plus_identity(diagonals: Array, windows: Index, band: Band) -> Banded:
    return Banded(windows, diagonals.T + np.eye(len(diagonals))[band[0]])


def fit_free_bands(
    primary: Array,
    secondary: Array,
    weights: tuple[Array, Array],
    folds: Array,
    axes: Sequence[Array],
    bands: Sequence[Band | None],
) -> Solution[BandModel]:
    """Fit A and B together. With one axis and band this is a first-order fit of the columns.

    Args:
        folds: The scans to leave out in choosing bands and penalties.
        bands: For each order the band, or None to choose it.
    """
    widest = BandModel(axes, [band or most for band, most in zip(bands, _WIDEST_TRIED, strict=False)])
    problem = widest.problem(primary, secondary, weights)
    selector = Selector(problem, problem.zeros(), folds)
    settings: list[_Setting] = [((0, 0), None)] * len(bands)
    curves = np.split(np.arange(sum(problem.curves)), [problem.curves[0]])

    def judge(order: int) -> Callable[[_Setting], float]:
        error = selector.judge(widest.choice(settings), curves[order].tolist())
        return lambda setting: error(widest.choice([setting] * len(bands)))

    # A is chosen again once B is known, unless B turns out to need nothing.
    for order in (0, 1, 0)[: 2 * len(bands) - 1]:
        settings[order] = _choose(judge(order), bands[order], max(widest.bands[order]))
        if order == 1 and settings[1][1] is None:
            break
    model = BandModel(axes, [band for band, _ in settings])
    problem = model.problem(primary, secondary, weights)
    penalties = Penalties(problem.blocks, problem.normal(problem.zeros()).curvature)
    return Solution(problem, penalties, model.choice(settings), problem.zeros()).improved()


def _choose(error: Callable[[_Setting], float], band: Band | None, widest: int) -> _Setting:
    """Widen one order's band, on either side or both, for as long as that predicts clearly better."""
    untouched: _Setting = ((0, 0), None)
    contest = Contest(error, untouched)
    if band is not None:
        contest.enter((band, stiffness) for stiffness in _LADDER)
        return contest.winner
    contest.enter([untouched, *(((0, 0), stiffness) for stiffness in _LADDER)])
    for reach in range(1, widest + 1):
        wider = (reach - 1, reach), (reach, reach - 1), (reach, reach)
        if not contest.enter((band, stiffness) for band in wider for stiffness in _LADDER):
            break
    return contest.winner
