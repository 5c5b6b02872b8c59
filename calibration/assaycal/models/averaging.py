"""Fitting one kind of model on several views of the spectra, and averaging what cross-validates well.

The winner of a cross-validation owes much to luck, and good models err in different places on new samples.
So candidates are weighted by their PRESS to the power -4: first within each family, then family by family,
so that a family counts for no more by having many members.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from assaycal.errors import CalibrationError
from assaycal.models.average import Average, Member
from assaycal.models.base import Fitted, Problem
from assaycal.preprocessing.base import StepInput
from assaycal.preprocessing.pipeline import Pipeline
from assaycal.preprocessing.usual import WEIGHTINGS, usual_preprocessing
from assaycal.spectra.spectrum import Array

_POWER = 4
# Each member costs time at every prediction.
_MOST_KEPT = 5
_NEGLIGIBLE = 0.1  # of the greatest weight
_EXACT = 1e-12  # of the reference values' variance: errors below it are rounding


@dataclass(frozen=True, eq=False)
class View:
    """``problem`` holds what ``pipeline``, written as ``steps``, makes of the rows ``source``."""

    steps: str
    pipeline: Pipeline
    source: Array
    problem: Problem


@dataclass(frozen=True, eq=False)
class Candidate:
    """A possible member.

    Attributes:
        left_out: The cross-validated predictions at each setting that was tried, shape (n, settings). The
            member has the setting with the least PRESS.
    """

    member: Member
    left_out: Array

    @classmethod
    def of(cls, problem: Problem, fitted: Fitted, pipeline: Pipeline, description: str) -> "Candidate":
        left_out = np.where(problem.fold_of >= 0, fitted.left_out, problem.y)
        return cls(Member(pipeline, fitted.model, 1.0, description), left_out[:, None])


Family = Callable[[View], Candidate]


def on_every_view(problem: Problem, families: Sequence[Family]) -> list[list[Candidate]]:
    """Each family's candidates. One view is in memory at a time."""
    found: list[list[Candidate]] = [[] for _ in families]
    for view in _views(problem):
        for family, candidates in zip(families, found, strict=True):
            try:
                candidates.append(family(view))
            except CalibrationError:
                continue  # these steps leave nothing that varies, or fewer factors than were asked for
    return found


def _views(problem: Problem) -> Iterator[View]:
    """Each weighting of the channels; after each usual preprocessing, unless the recipe names its own."""
    grid = problem.pipeline.output_grid
    firsts = [""] if problem.recipe.preprocess else usual_preprocessing(len(grid.x))
    texts = [",".join(filter(None, [first, weighting])) for first in firsts for weighting in WEIGHTINGS]
    for done, steps in enumerate(texts):
        problem.progress(f"{problem.name}: comparing models", done, len(texts))
        try:
            pipeline, rows = Pipeline.fit(steps, StepInput(grid, problem.x, weights=problem.weights))
        except CalibrationError:
            continue  # too few channels for these steps
        if np.isfinite(rows).all():
            yield View(steps, pipeline, problem.x, problem.seen_as(rows))


def describe(kind: str, steps: str) -> str:
    return f"{kind}, {steps}" if steps else kind


def average_of(problem: Problem, families: Mapping[str, Sequence[Candidate]], linear: Fitted) -> Fitted:
    """The weighted mean of the families' weighted means. T2 and Q are measured in ``linear``'s factors.

    The best of hundreds of settings cross-validates too well, on a dozen samples by half. So each fold is
    predicted with the settings and weights that the other folds' errors give.
    """
    families = {name: family for name, family in families.items() if family}
    if not families:
        raise CalibrationError(f"{problem.name}: the spectra don't vary; check them and the ranges")
    candidates = [each for family in families.values() for each in family]
    scored = problem.weights * (problem.fold_of >= 0)
    left_out = problem.y.copy()
    for fold in range(problem.fold_count):
        own = problem.fold_of == fold
        weights, predictions = _weigh(families, problem.y, scored * ~own)
        left_out[own] = predictions[own] @ weights
    weights, predictions = _weigh(families, problem.y, scored)
    errors, kept = problem.rmsecv(predictions), np.argsort(-weights)[: np.count_nonzero(weights)].tolist()
    members = (
        replace(candidates[at].member, weight=float(weights[at]), rmsecv=float(errors[at])) for at in kept
    )
    shares = {
        name: weights[[each in family for each in candidates]].sum() for name, family in families.items()
    }
    return Fitted(
        Average(tuple(members)),
        left_out,
        linear.factors,
        # A kernel may pass through every sample. Counting its parameters would leave the tests that rest on
        # its cross-validated error without degrees of freedom.
        parameters=1,
        settings={
            "models": len(kept),
            **{f"{name} share": f"{share:.0%}" for name, share in shares.items() if share},
        },
        subspace=linear.subspace,
    )


def _weigh(families: Mapping[str, Sequence[Candidate]], y: Array, counted: Array) -> tuple[Array, Array]:
    """All candidates' weights, (c,), and predictions at their best settings, (n, c).

    ``counted`` says how much each row's error counts, shape (n,).
    """

    def press(predictions: Array) -> Array:
        return np.asarray(counted @ (predictions - y[:, None]) ** 2 + _EXACT * len(y) * np.var(y))

    best = [
        np.column_stack([each.left_out[:, press(each.left_out).argmin()] for each in family])
        for family in families.values()
    ]
    within = [_weights(press(predictions)) for predictions in best]
    between = _weights(press(np.column_stack(list(map(np.matmul, best, within)))))
    return np.concatenate(list(map(np.multiply, between, within))), np.hstack(best)


def _weights(press: Array) -> Array:
    weights = (press.min() / press) ** _POWER
    weights[weights < _NEGLIGIBLE] = 0
    weights[np.argsort(-weights, kind="stable")[_MOST_KEPT:]] = 0
    return np.asarray(weights / weights.sum())
