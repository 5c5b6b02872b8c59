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
    """A possible member, with its cross-validated predictions, (n,), and its degrees of freedom."""

    member: Member
    left_out: Array
    parameters: float
    notices: tuple[str, ...] = ()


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
    """The weighted mean of the families' weighted means. T2 and Q are measured in ``linear``'s factors."""
    kept = {name: _weighted(problem, family) for name, family in families.items() if family}
    if not kept:
        raise CalibrationError(f"{problem.name}: the spectra don't vary; check them and the ranges")
    weights = _weights(problem, [_left_out(family) for family in kept.values()])
    shares = {name: float(weight) for name, weight in zip(kept, weights, strict=True) if weight}
    chosen = [_times(each, share) for name, share in shares.items() for each in kept[name]]
    chosen.sort(key=lambda each: -each.member.weight)
    members = tuple(replace(each.member, rmsecv=float(problem.rmsecv(each.left_out))) for each in chosen)
    return Fitted(
        Average(members),
        _left_out(chosen),
        linear.factors,
        parameters=sum(each.member.weight * each.parameters for each in chosen),
        settings={"models": len(members), **{name: f"{share:.0%}" for name, share in shares.items()}},
        notices=tuple(notice for each in chosen for notice in each.notices),
        subspace=linear.subspace,
    )


def _weighted(problem: Problem, family: Sequence[Candidate]) -> list[Candidate]:
    weights = _weights(problem, [each.left_out for each in family])
    return [_times(each, float(weight)) for each, weight in zip(family, weights, strict=True) if weight]


def _weights(problem: Problem, left_out: Sequence[Array]) -> Array:
    press = problem.press(np.column_stack(left_out)) + _EXACT * len(problem.y) * np.var(problem.y)
    weights = (np.nanmin(press) / press) ** _POWER
    weights = np.where(weights >= _NEGLIGIBLE, weights, 0.0)
    weights[np.argsort(-weights, kind="stable")[_MOST_KEPT:]] = 0
    return np.asarray(weights / weights.sum())


def _times(candidate: Candidate, factor: float) -> Candidate:
    return replace(candidate, member=replace(candidate.member, weight=candidate.member.weight * factor))


def _left_out(candidates: Sequence[Candidate]) -> Array:
    return np.asarray(sum(each.member.weight * each.left_out for each in candidates))
