"""Kernel ridge regression, with its width and penalty chosen by cross-validation.

One eigendecomposition for each width gives every fold's errors at every penalty, without fitting again. That
is cubic in the rows. So a large set is tuned on some of its rows, the landmarks, and then all rows are
regressed on their similarity to those (Nystroem's method), which takes time and memory in proportion to them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from assaycal.errors import CalibrationError
from assaycal.models.base import Problem
from assaycal.models.kernels.gaussian import Landmarks, similarity
from assaycal.models.linear import Linear
from assaycal.spectra.banded import Index
from assaycal.spectra.spectrum import Array
from assaycal.spectra.subspace import RANK_TOLERANCE

MOST_LANDMARKS = 500
# Widths and penalties are multiples of the median squared distance between two landmarks.
_WIDTHS = tuple(4.0**power for power in range(1, 6))
_LOG_PENALTIES = range(-8, 2)
_ROUNDING = 1e-12  # of the largest eigenvalue
_BLOCK = 2000  # rows


@dataclass(frozen=True, eq=False)
class Solution:
    """``similarity(distances to the landmarks, width) @ coefficients + intercept``.

    Attributes:
        left_out: Each row's cross-validated prediction at each setting tried, shape (n, settings).
    """

    width: float
    penalty: float
    coefficients: Array
    intercept: float
    left_out: Array


@dataclass(frozen=True, eq=False)
class _Tuned:
    """The weighted, centred kernel as ``vectors @ diag(sizes) @ vectors.T``, and one penalty's errors."""

    width: float
    sizes: Array
    vectors: Array
    penalty: float
    errors: Array

    @property
    def press(self) -> float:
        return float(self.errors @ self.errors)


class Ridge:
    """Fits one problem. ``chosen`` holds the positions of its landmarks."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self.chosen = problem, _choose_landmarks(problem)
        rows = problem.x[self.chosen]
        self._landmarks = Landmarks(rows)
        self._distances = self._landmarks.distances(rows)
        apart = self._distances[self._distances > _ROUNDING * self._distances.max()]
        if not len(apart) or apart.max() <= RANK_TOLERANCE**2 * np.vecdot(rows, rows).max():
            raise CalibrationError(f"{problem.name}: the spectra don't vary; check them and the ranges")
        self._usual = float(np.median(apart))
        self._roots = np.sqrt(problem.weights[self.chosen])
        y = problem.y[self.chosen]
        self._targets = self._roots * (y - y.mean())
        fold_of = problem.fold_of[self.chosen]
        self._folds = [np.flatnonzero(fold_of == fold) for fold in range(problem.fold_count)]

    def curved(self) -> Solution:
        return self.solve([width * self._usual for width in _WIDTHS])

    def straight(self) -> tuple[Linear, Solution]:
        """Ridge regression. The coefficients add up to 0, so a row's own square cancels."""
        solution, mean = self.solve([np.inf]), self._landmarks.mean
        vector = 2 * solution.coefficients @ self._landmarks.centred
        at_mean = (
            float(-self._landmarks.distances(mean[None])[0] @ solution.coefficients) + solution.intercept
        )
        return Linear(vector, at_mean - float(mean @ vector)), solution

    def solve(self, widths: Sequence[float]) -> Solution:
        """With the best of these widths, in the unit of the squared distances."""
        tried = [each for width in widths for each in self._tune(width)]
        best = min(tried, key=lambda tuned: tuned.press)
        if len(self.chosen) < len(self._problem.y):
            return self._on_all(best)
        left_out = np.column_stack([self._problem.y - each.errors / self._roots for each in tried])
        return self._on_landmarks(best, left_out)

    def _tune(self, width: float) -> list[_Tuned]:
        kernel = similarity(self._distances, width) * np.outer(self._roots, self._roots)
        # The intercept is not penalised: its direction is projected out, and sorted first so as to drop it.
        constant = self._roots / np.linalg.norm(self._roots)
        kernel -= np.outer(constant, constant @ kernel)
        kernel -= np.outer(kernel @ constant + self._usual * constant, constant)
        sizes, vectors = np.linalg.eigh(kernel)
        sizes, vectors = sizes[1:].clip(0), vectors[:, 1:]
        along, blocks = self._targets @ vectors, [vectors[fold] for fold in self._folds]

        @cache
        def at(log_penalty: float) -> _Tuned:
            """With P the inverse of the penalised kernel, a fold's errors are ``P[f, f]^-1 (P y)[f]``."""
            penalty = self._usual * 10.0**log_penalty
            root, errors = (sizes + penalty) ** -0.5, np.zeros(len(vectors))
            for fold, block in zip(self._folds, blocks, strict=True):
                half = block * root
                errors[fold] = np.linalg.solve(half @ half.T, half @ (root * along))
            return _Tuned(width, sizes, vectors, penalty, errors)

        coarse = min(_LOG_PENALTIES, key=lambda each: at(each).press)
        return [*map(at, _LOG_PENALTIES), at(coarse - 0.5), at(coarse + 0.5)]

    def _on_landmarks(self, tuned: _Tuned, left_out: Array) -> Solution:
        y, shrunk = self._problem.y, 1 / (tuned.sizes + tuned.penalty)
        coefficients = self._roots * (tuned.vectors @ (shrunk * (self._targets @ tuned.vectors)))
        own = similarity(self._distances, tuned.width) @ coefficients
        intercept = float(np.average(y - own, weights=self._problem.weights))
        return Solution(tuned.width, tuned.penalty, coefficients, intercept, left_out)

    def _on_all(self, tuned: _Tuned) -> Solution:
        problem, real = self._problem, tuned.sizes > _ROUNDING * tuned.sizes.max()
        basis = self._roots[:, None] * tuned.vectors[:, real] / np.sqrt(tuned.sizes[real])
        features = np.ones((len(problem.y), 1 + basis.shape[1]))
        for start in range(0, len(features), _BLOCK):
            distances = self._landmarks.distances(problem.x[start : start + _BLOCK])
            features[start : start + _BLOCK, 1:] = similarity(distances, tuned.width) @ basis
        means = features[:, 1:].mean(axis=0)
        features[:, 1:] -= means

        def normal_equations(rows: Index) -> tuple[Array, Array]:
            roots = np.sqrt(problem.weights[rows])
            weighted = features[rows] * roots[:, None]
            return weighted.T @ weighted, (roots * problem.y[rows]) @ weighted

        # Anchored rows are fold -1.
        folds = [np.flatnonzero(problem.fold_of == fold) for fold in range(-1, problem.fold_count)]
        grams, sides = map(np.array, zip(*map(normal_equations, folds), strict=True))
        gram, side = grams.sum(axis=0), sides.sum(axis=0)
        penalised = gram + np.diag(np.r_[0.0, np.full(len(means), tuned.penalty)])
        left_out = problem.y.copy()
        for fold, own_gram, own_side in zip(folds[1:], grams[1:], sides[1:], strict=True):
            left_out[fold] = features[fold] @ np.linalg.solve(penalised - own_gram, side - own_side)
        slopes = np.linalg.solve(penalised, side)
        intercept = float(slopes[0] - means @ slopes[1:])
        return Solution(tuned.width, tuned.penalty, basis @ slopes[1:], intercept, left_out[:, None])


def _choose_landmarks(problem: Problem) -> Index:
    """All rows, or a random draw that takes its share, and at least one, from every fold."""
    rng, turn = np.random.default_rng(problem.recipe.seed), np.empty(len(problem.y))
    for fold in np.unique(problem.fold_of):
        rows = np.flatnonzero(problem.fold_of == fold)
        turn[rows] = rng.permutation(len(rows)) / len(rows)
    return np.sort(np.argsort(turn, kind="stable")[:MOST_LANDMARKS])
