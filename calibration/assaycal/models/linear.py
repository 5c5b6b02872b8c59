"""A regression vector, and what PLS and PCR share in choosing one."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from assaycal.errors import CalibrationError
from assaycal.models.base import Fitted, Problem
from assaycal.models.cross_validation import choose_by_press
from assaycal.spectra.spectrum import Array
from assaycal.spectra.subspace import Subspace
from assaycal.support.stored import stored


@stored("linear")
@dataclass(frozen=True, eq=False)
class Linear:
    """``rows @ coefficients + intercept``."""

    coefficients: Array
    intercept: float

    def predict(self, rows: Array) -> Array:
        return rows @ self.coefficients + self.intercept


@dataclass(frozen=True, eq=False)
class ScoreRegression:
    """The least-squares fit of a property on uncorrelated scores; ``slopes`` has shape (factors,)."""

    subspace: Subspace
    slopes: Array
    mean: float

    @classmethod
    def fit(cls, subspace: Subspace, x: Array, y: Array, weights: Array) -> "ScoreRegression":
        mean = float(np.average(y, weights=weights))
        return cls(subspace, (weights * (y - mean)) @ subspace.scores(x) / (subspace.count - 1), mean)

    def model(self, factors: int) -> Linear:
        """The model on the first ``factors`` scores."""
        coefficients = self.slopes[:factors] @ self.subspace.rotations[:factors]
        return Linear(coefficients, self.mean - float(self.subspace.mean @ coefficients))

    def path(self, rows: Array, factors: int) -> Array:
        """Predictions with 1 to ``factors`` factors, (n, factors). Factors past the rank add nothing."""
        terms = np.zeros((len(rows), factors))
        terms[:, : len(self.slopes)] = (self.subspace.scores(rows) * self.slopes)[:, :factors]
        return self.mean + np.cumsum(terms, axis=1)


FitSubspace = Callable[[Array, Array, Array, int], Subspace]


def factors_to_try(problem: Problem) -> int:
    """How many factors a cross-validation must go up to. Refuses more than the samples can carry."""
    asked, most = problem.recipe.factors, problem.most_factors
    if asked is not None and asked > most:
        raise CalibrationError(
            f"{problem.name}: {asked} factors can't be cross-validated with {problem.sample_count} samples "
            f"and {problem.x.shape[1]} channels; use at most {most}, or add samples"
        )
    return min(most, max(problem.recipe.max_factors, asked or 1))


def left_out_paths(problem: Problem, fit_subspace: FitSubspace, factors: int) -> Array:
    """Each row's left-out predictions with 1 to ``factors`` factors, shape (n, factors)."""
    paths = np.full((len(problem.y), factors), np.nan)
    for done, fold in enumerate(problem.folds()):
        problem.progress(f"{problem.name}: cross-validating", done, problem.fold_count)
        subspace = fit_subspace(fold.x, fold.y, fold.weights, factors)
        regression = ScoreRegression.fit(subspace, fold.x, fold.y, fold.weights)
        paths[fold.test] = regression.path(fold.x_test, factors)
    return paths


def fit_on_scores(problem: Problem, fit_subspace: FitSubspace, paths: Array) -> Fitted:
    """The model with the recipe's number of factors, or else the number that the PRESS F-test picks."""
    asked = problem.recipe.factors
    factors = asked or choose_by_press(problem.press(paths), problem.sample_count) + 1
    subspace = fit_subspace(problem.x, problem.y, problem.weights, factors)
    if subspace.factors < (asked or 1):
        remedy = "use no more than that" if subspace.factors else "check the spectra and the ranges"
        raise CalibrationError(
            f"{problem.name}: the spectra hold only {subspace.factors} independent factors; {remedy}"
        )
    factors, notices = subspace.factors, []
    if asked is None and factors == problem.recipe.max_factors:
        notices.append(f"{problem.name}: the error was still falling at {factors} factors, the most tried")
    return Fitted(
        ScoreRegression.fit(subspace, problem.x, problem.y, problem.weights).model(factors),
        paths[:, factors - 1],
        factors,
        parameters=factors + 1,
        curve=problem.rmsecv(paths),
        notices=tuple(notices),
        subspace=fit_subspace,
    )
