"""Quadratic PCR: regression on the scores and their squares (Gemperline, Long and Gregoriou, eq 23)."""

from dataclasses import dataclass

import numpy as np

from assaycal.errors import CalibrationError
from assaycal.models.base import Fitted, Method, Problem
from assaycal.models.cross_validation import choose_by_press
from assaycal.models.linear import factors_to_try
from assaycal.spectra.spectrum import Array
from assaycal.spectra.subspace import Subspace, principal_components
from assaycal.support.stored import stored


@stored("quadratic")
@dataclass(frozen=True, eq=False)
class Quadratic:
    """``[1 | U | U^2] @ coefficients``, where U holds the scores in ``subspace``."""

    subspace: Subspace
    coefficients: Array

    def predict(self, rows: Array) -> Array:
        return _augmented(self.subspace.scores(rows)) @ self.coefficients


def _augmented(scores: Array) -> Array:
    return np.hstack([np.ones((len(scores), 1)), scores, scores**2])


def _regress(scores: Array, y: Array, weights: Array) -> Array:
    root = np.sqrt(weights)
    # The cut-off drops a square that a two-level design makes the same as the intercept.
    coefficients = np.linalg.lstsq(_augmented(scores) * root[:, None], y * root, rcond=1e-8)[0]
    return np.asarray(coefficients, dtype=np.float64)


def _most_factors(problem: Problem) -> int:
    """Each factor costs two coefficients, so the samples carry half as many as in PCR."""
    training_samples = problem.sample_count * (problem.fold_count - 1) // problem.fold_count
    asked, most = problem.recipe.factors, (training_samples - 1) // 2
    if asked is not None and asked > most:
        raise CalibrationError(
            f"{problem.name}: {asked} factors and their squares can't be cross-validated with "
            f"{problem.sample_count} samples; use at most {most}, or add samples"
        )
    return min(factors_to_try(problem), most)


def fit(problem: Problem) -> Fitted:
    paths = np.full((len(problem.y), _most_factors(problem)), np.nan)
    for done, fold in enumerate(problem.folds()):
        problem.progress(f"{problem.name}: cross-validating", done, problem.fold_count)
        subspace = principal_components(fold.x, paths.shape[1], fold.weights)
        scores, unseen = subspace.scores(fold.x), subspace.scores(fold.x_test)
        for count in range(1, paths.shape[1] + 1):
            coefficients = _regress(scores[:, :count], fold.y, fold.weights)
            paths[fold.test, count - 1] = _augmented(unseen[:, :count]) @ coefficients
    factors = problem.recipe.factors or choose_by_press(problem.press(paths), problem.sample_count) + 1
    subspace = principal_components(problem.x, factors, problem.weights)
    if subspace.factors < (problem.recipe.factors or 1):
        raise CalibrationError(
            f"{problem.name}: the spectra vary in only {subspace.factors} directions; check them, or use "
            "fewer factors"
        )
    notices = []
    if not problem.recipe.factors and factors == paths.shape[1] < factors_to_try(problem):
        notices.append(
            f"{problem.name}: {problem.sample_count} samples carry no more than {factors} factors with their "
            "squares, which may be too few; compare with pls"
        )
    return Fitted(
        Quadratic(subspace, _regress(subspace.scores(problem.x), problem.y, problem.weights)),
        paths[:, subspace.factors - 1],
        subspace.factors,
        parameters=2 * subspace.factors + 1,
        curve=problem.rmsecv(paths),
        notices=tuple(notices),
    )


METHOD = Method(fit, min_samples=6)
