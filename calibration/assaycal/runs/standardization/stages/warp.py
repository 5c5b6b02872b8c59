"""The first stage: A and B as a few smooth curves.

These are what a standard can tell about places where it has no peak. The free bands of the second stage
then only correct what is left, and stay narrow however far the peaks have moved.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from assaycal.runs.signal import signal_weights
from assaycal.runs.standardization.bands import mix_channels, reading_at
from assaycal.runs.standardization.least_squares.penalties import Choice, Penalties, Stiffness
from assaycal.runs.standardization.least_squares.problem import Basis, Problem
from assaycal.runs.standardization.least_squares.selection import CLEARLY_LOWER, Contest, Selector, peak_width
from assaycal.runs.standardization.least_squares.solver import ROUGH, Solution, solve_positive
from assaycal.runs.standardization.stages.matching import match_scans
from assaycal.runs.standardization.stages.warp_model import AxisMap, WarpModel
from assaycal.spectra.grid import Grid
from assaycal.spectra.spectrum import Array

_TIME_KNOTS, _CHANNEL_KNOTS = 48, 100
_LEVEL = Stiffness(1, 30.0)
_SHIFTS = (
    _LEVEL,
    Stiffness(2, 1.0),
    *(Stiffness(3, length) for length in (0.25, 0.12, 0.06, 0.03, 0.015)),
    Stiffness(2, 0.005),
)
_GAINS = tuple(Stiffness(2, length) for length in (1.0, 0.3, 0.1, 0.03, 0.01, 0.002))
_WIDTHS = (None, _LEVEL, *_GAINS[:3])
# For each curve of the model, the penalty to start from and those to choose among, stiffest first.
_CURVES: dict[str, tuple[Stiffness | None, Choice]] = {
    "time shift": (Stiffness(3, 0.06), _SHIFTS),
    # The ridge leaves the scale that A and B share to B.
    "time gain": (None, (None, *(replace(gain, ridge=1e-3) for gain in _GAINS))),
    "time broadening": (_LEVEL, _WIDTHS),
    "channel shift": (Stiffness(3, 0.12), (None, *_SHIFTS[:-1])),
    "channel gain": (Stiffness(2, 0.3), (_LEVEL, *_GAINS)),
    "channel broadening": (_LEVEL, _WIDTHS),
    "background": (_LEVEL, (None, _LEVEL, *_GAINS)),
    "background slope": (None, (None, *_GAINS[1:])),
    "bend": (_LEVEL, (None, _LEVEL)),
}
# A bend can stand in for a little of any other misfit, and then costs much in stronger samples.
_BEND_CLEARLY_LOWER = 0.85


def fit_warp(
    primary: Array, secondary: Array, grids: tuple[Grid, Grid], folds: Array, *, may_bend: bool
) -> Solution[WarpModel]:
    """Fit standards, (standards, scans, channels) on the primary's and the secondary's grid."""
    curves = _CURVES if may_bend else {**_CURVES, "bend": (None, (None,))}
    weights = signal_weights(primary)
    problem, start = _best_start(primary, secondary, grids, weights)
    choice = tuple(first for first, _ in curves.values())
    normal = problem.normal(start)
    warp = Solution(problem, Penalties(problem.blocks, normal.curvature), choice, start).improved(ROUGH)
    # The second round sees the first's corrections, which the linearization could only estimate.
    for _ in range(2):
        time, channel = warp.curves()
        problem = replace(
            problem,
            scan_weights=weights[0] * problem.model.time.measured(time[0]),
            channel_weights=weights[1] * problem.model.channel.measured(channel[0]),
        )
        selector = Selector(problem, warp.unknowns, folds)
        for curve, (name, (_, ladder)) in enumerate(curves.items()):
            share = _BEND_CLEARLY_LOWER if name == "bend" else CLEARLY_LOWER
            contest = Contest(selector.judge(choice, [curve]), choice, share)
            contest.enter((*choice[:curve], rung, *choice[curve + 1 :]) for rung in ladder)
            choice = contest.winner
        unchanged = choice == warp.choice
        warp = Solution(problem, selector.penalties, choice, warp.unknowns).improved()
        if unchanged:
            break
    return warp


def _best_start(
    primary: Array, secondary: Array, grids: tuple[Grid, Grid], weights: tuple[Array, Array]
) -> tuple[Problem[WarpModel], Array]:
    """The problem and its first unknowns, for the guess at the retention shift that fits best."""
    _, scans, channels = primary.shape
    bases = Basis(scans, min(scans, _TIME_KNOTS)), Basis(channels, min(channels, _CHANNEL_KNOTS))
    span = int(np.clip(peak_width(primary) // 8, 1, 5))
    steepness = np.linalg.norm(np.gradient(primary, axis=1), axis=(0, 2)) * weights[0].max(axis=0)
    weighted = bases[0].values.T * steepness
    smoother = weighted @ bases[0].values + Stiffness(2, 0.02).matrix(bases[0].knots) * weighted.sum()
    starts = []
    for time, shift in _guesses(primary, secondary, grids):
        model = WarpModel(replace(time, span=span), AxisMap(grids[0].x, grids[1].x), np.abs(secondary).max())
        problem = Problem(model, primary, secondary, *weights, bases, (3, 6))
        start, blocks = problem.zeros(), dict(zip(_CURVES, problem.blocks, strict=True))
        start[blocks["time shift"]] = solve_positive(smoother, weighted @ shift)
        moved = problem.predictions(start)
        gain = primary.std(axis=1).mean() / (moved.std(axis=1).mean() or np.inf)
        start[blocks["channel gain"]] = gain - 1
        start[blocks["background"]] = primary.mean() - gain * moved.mean()
        starts.append((problem, start))
    # Of equally good guesses the first is kept, which assumes least.
    misfits = np.array([problem.squares(start) for problem, start in starts])
    return starts[int(np.argmax(misfits <= 1.1 * misfits.min()))]


def _guesses(primary: Array, secondary: Array, grids: tuple[Grid, Grid]) -> list[tuple[AxisMap, Array]]:
    """No shift; matched peaks; and those matched with one window stretched to the other, if they differ."""
    own, other = (np.asarray(grid.times) for grid in grids)
    same_channels = np.array([mix_channels(reading_at(grids[0].x, grids[1].x), run) for run in secondary])
    stretch = float((other[-1] - other[0]) / (own[-1] - own[0]))
    paces = [np.sign(stretch)] * (0.2 < abs(stretch) < 5) + [stretch] * (abs(abs(stretch) - 1) > 0.2)
    guesses = [(AxisMap(own, other), np.zeros(len(own)))]
    for pace in paces:
        time = AxisMap(own[0] + pace * (own - own[0]), other)
        guesses.append(
            (time, (match_scans(primary, same_channels, own, other, pace) - time.points) / time.step)
        )
    return guesses
