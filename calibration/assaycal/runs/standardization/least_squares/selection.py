"""Choosing bands and penalties by how well they predict stretches of the run that they were not fitted on.

A good fit to the standard proves little: samples have peaks where the standard has none. Leaving out
stretches as long as a peak asks the same of the fit, and needs only one standard.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Generic, TypeVar

import numpy as np

from assaycal.runs.standardization.least_squares.penalties import Choice, Penalties
from assaycal.runs.standardization.least_squares.problem import ModelT, Normal, Problem
from assaycal.runs.standardization.least_squares.solver import solve_positive
from assaycal.spectra.spectrum import Array

Candidate = TypeVar("Candidate")

_FOLDS = 4
_FEWEST_STRETCHES = 8
CLEARLY_LOWER = 0.96
"""A more flexible candidate must lower the left-out squared error to this share of the best so far."""


def stretch_folds(runs: Array) -> Array:
    """Masks of the scans that each fold leaves out, shape (folds, standards, scans).

    Each standard leaves out other stretches, so that with several they vouch for each other.
    """
    standards, scans, _ = runs.shape
    length = max(1, min(peak_width(runs), scans // _FEWEST_STRETCHES))
    fold = (np.arange(scans) // length + np.arange(standards)[:, None]) % _FOLDS
    return np.array([fold == number for number in range(min(_FOLDS, scans))], dtype=np.float64)


def peak_width(runs: Array) -> int:
    """About four sigmas, in scans: a Gaussian's slope is least like itself 2.45 sigmas further on."""
    scans = runs.shape[1]
    slopes = np.diff(runs, axis=1)
    power = np.abs(np.fft.rfft(slopes, 2 * scans, axis=1)) ** 2
    likeness = np.fft.irfft(power.sum(axis=(0, 2)))[: scans // 2 + 1]
    return round(1.6 * (2 + int(np.argmin(likeness[2:]))))  # white noise has its own dip at a lag of 1


class Selector:
    """Cross-validation of a problem, linearized at one solution so that a candidate costs one small solve."""

    def __init__(self, problem: Problem[ModelT], unknowns: Array, folds: Array) -> None:
        self._left_out = [_about_zero(problem.only(fold).normal(unknowns), unknowns) for fold in folds]
        self._curvature = np.sum([normal.curvature for normal in self._left_out], axis=0)
        self._gradient = np.sum([normal.gradient for normal in self._left_out], axis=0)
        self.penalties = Penalties(problem.blocks, self._curvature)
        self._blocks = problem.blocks
        # Below this, errors are rounding in the sums above, and no reason to prefer a candidate.
        self._floor = 1e-9 * float(np.sum(problem.primary**2)) / len(folds)

    def judge(self, choice: Choice, curves: Sequence[int]) -> Callable[[Choice], float]:
        """The left-out error of a candidate's penalties on ``curves``, with ``choice`` for the others."""
        fixed, penalty = self.penalties.of(tuple(None if n in curves else c for n, c in enumerate(choice)))
        varied = np.concatenate([np.arange(self._blocks[n].start, self._blocks[n].stop) for n in curves])
        folds = []
        for left_out in self._left_out:
            curvature, gradient = self._curvature - left_out.curvature, self._gradient - left_out.gradient
            coupling = curvature[np.ix_(fixed, varied)]
            solved = solve_positive(
                curvature[np.ix_(fixed, fixed)] + penalty, np.column_stack([gradient[fixed], coupling])
            )
            # The Schur complement: the other unknowns follow as `alone - response @ varied`.
            alone, response = solved[:, 0], solved[:, 1:]
            reduced = curvature[np.ix_(varied, varied)] - coupling.T @ response
            folds.append((left_out, reduced, gradient[varied] - coupling.T @ alone, alone, response))

        def error(candidate: Choice) -> float:
            free, penalty = self.penalties.of(
                tuple(c if n in curves else None for n, c in enumerate(candidate))
            )
            within = np.searchsorted(varied, free)
            errors = []
            for left_out, reduced, gradient, alone, response in folds:
                unknowns = np.zeros(len(self._gradient))
                unknowns[free] = solve_positive(reduced[np.ix_(within, within)] + penalty, gradient[within])
                unknowns[fixed] = alone - response @ unknowns[varied]
                change = unknowns @ (left_out.curvature @ unknowns - 2 * left_out.gradient)
                errors.append(max(left_out.squares + float(change), 0.0) + self._floor)
            # Roots, so that one stretch which no candidate predicts doesn't drown out the others.
            return float(np.sum(np.sqrt(errors)) ** 2)

        return error


class Contest(Generic[Candidate]):
    """Takes candidates from the simplest to the most flexible, and keeps one only if it is clearly better."""

    def __init__(
        self, error: Callable[[Candidate], float], default: Candidate, share: float = CLEARLY_LOWER
    ) -> None:
        self._error, self._share = error, share
        self._lowest = np.inf
        self.winner = default

    def enter(self, candidates: Iterable[Candidate]) -> bool:
        """Whether one of these took the lead."""
        before = self.winner
        for candidate in candidates:
            error = self._error(candidate)
            if error < self._share * self._lowest:
                self.winner, self._lowest = candidate, error
        return self.winner != before


def _about_zero(normal: Normal, unknowns: Array) -> Normal:
    """The same quadratic, in the unknowns themselves and not in a step from ``unknowns``."""
    pull = normal.curvature @ unknowns
    squares = normal.squares + float(unknowns @ (2 * normal.gradient + pull))
    return Normal(normal.curvature, normal.gradient + pull, squares)
