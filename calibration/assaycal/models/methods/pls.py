"""Partial least squares for one property, by Dayal and MacGregor's kernel algorithm.

The spectra are never deflated, so fits that differ only in their row weights can share each pass over them.
A fold is a set of weights with zeros in it: a whole cross-validation is two matrix products a factor.
"""

from dataclasses import dataclass

import numpy as np

from assaycal.models.base import Fitted, Method, Problem
from assaycal.models.linear import factors_to_try, fit_on_scores, left_out_paths
from assaycal.preprocessing.pipeline import learns
from assaycal.spectra.spectrum import Array
from assaycal.spectra.subspace import RANK_TOLERANCE, Subspace


@dataclass(frozen=True, eq=False)
class _Fits:
    """Scores have a weighted sum of squares of 1. A factor past the rank is all zeros."""

    rotations: Array  # (fits, factors, size)
    loadings: Array  # (fits, factors, size)
    predictions: Array  # (fits, factors, n)


def _fit_many(x: Array, y: Array, weights: Array, factors: int) -> _Fits:
    share = weights / weights.sum(axis=1, keepdims=True)
    floor = RANK_TOLERANCE**2 * (weights @ np.vecdot(x, x))
    x = x - share.mean(axis=0) @ x
    residual = y - (share @ y)[:, None]
    covariance = (weights * residual) @ x
    rotations, loadings = np.zeros((2, len(weights), factors, x.shape[1]))
    predictions = np.empty((len(weights), factors, len(y)))
    for factor in range(factors):
        overlap = loadings[:, :factor] @ covariance[:, :, None]
        rotation = covariance - (overlap.mT @ rotations[:, :factor])[:, 0]
        scores = rotation @ x.T
        scores -= np.vecdot(scores, share)[:, None]
        squares = np.vecdot(scores * weights, scores)
        real = squares > floor * np.vecdot(rotation, rotation)
        norm = (real / np.sqrt(np.where(real, squares, 1.0)))[:, None]
        scores *= norm
        weighted = scores * weights
        rotations[:, factor], loadings[:, factor] = rotation * norm, weighted @ x
        slope = np.vecdot(weighted, residual)[:, None]
        covariance -= slope * loadings[:, factor]
        residual -= slope * scores
        predictions[:, factor] = y - residual
    return _Fits(rotations, loadings, predictions)


def pls_paths(x: Array, y: Array, weights: Array, factors: int) -> Array:
    """Predictions of all n rows by one fit for each row of ``weights``, (fits, n), with 1 to ``factors``.

    Returns shape (fits, factors, n). A row of weight 0 is predicted without being fitted.
    """
    return _fit_many(x, y, weights, factors).predictions


def pls_subspace(x: Array, y: Array, weights: Array, factors: int) -> Subspace:
    """The first ``factors`` latent variables, or as many as the rank allows."""
    fits = _fit_many(x, y, weights[None], factors)
    count = float(weights.sum())
    real, spread = fits.rotations[0].any(axis=1), np.sqrt(count - 1)
    return Subspace(
        weights @ x / count, fits.rotations[0, real] * spread, fits.loadings[0, real] / spread, count
    )


def cross_validate(problem: Problem, factors: int) -> Array:
    """Each row's left-out predictions with 1 to ``factors`` factors, shape (n, factors)."""
    if learns(problem.recipe.preprocess):
        return left_out_paths(problem, pls_subspace, factors)
    weights = problem.weights * (problem.fold_of != np.arange(problem.fold_count)[:, None])
    return pls_paths(problem.x, problem.y, weights, factors)[problem.fold_of, :, np.arange(len(problem.y))]


def fit(problem: Problem) -> Fitted:
    return fit_on_scores(problem, pls_subspace, cross_validate(problem, factors_to_try(problem)))


METHOD = Method(fit)
