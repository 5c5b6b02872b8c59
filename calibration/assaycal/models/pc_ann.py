"""A network on principal component scores (Gemperline, Long and Gregoriou, eqs 24 and 25)."""

from dataclasses import replace
from functools import partial

import numpy as np

from assaycal.errors import CalibrationError
from assaycal.models import pcr
from assaycal.models.base import Fitted, Method, Problem
from assaycal.models.linear import factors_to_try
from assaycal.models.networks.assessment import MIN_SAMPLES, Assessor, Design, View
from assaycal.models.networks.choice import (
    asked_architecture,
    cross_validate_leaders,
    grow_layer,
    merit,
    most_merit,
    settle,
)
from assaycal.models.networks.committee import Inputs
from assaycal.preprocessing.base import StepInput
from assaycal.preprocessing.pipeline import Pipeline
from assaycal.spectra import Array
from assaycal.subspace import principal_components

# Scatter multiplies a spectrum, and a small network would spend all its nodes on dividing that out again.
_NORMALISERS = ("snv", "detrend:1,snv", "savgol:7:2:1,snv")
# Differences in log evidence. Normalising throws information away, so it must earn its place.
_NORMALISING_MARGIN = 5.0
_HOPELESS = 30.0
_INPUT_COUNTS = (1, 2, 3, 4, 5, 6, 8, 10, 13, 16, 20, 25, 30, 40)
_FIRST_LAYERS = ("L", "LT", "LTT")


def _scores(count: int, normaliser: Pipeline | None, x: Array, y: Array, weights: Array) -> Inputs:
    components = principal_components(x if normaliser is None else normaliser.apply(x), count, weights)
    return Inputs(components.mean, components.rotations, normaliser)


def _normalised_views(problem: Problem, count: int) -> list[View]:
    views = []
    for steps in _NORMALISERS:
        try:
            normaliser, rows = Pipeline.fit(steps, StepInput(problem.pipeline.output_grid, problem.x))
        except CalibrationError:
            continue  # too few channels for these steps
        if np.isfinite(rows).all() and rows.std(axis=0).max() > 1e-9:
            views.append(View(f"scores after {steps}", partial(_scores, count, normaliser), relevance=True))
    return views


def _search_inputs(
    assessor: Assessor, views: list[View], fixed: int | None, nodes: str
) -> dict[Design, float]:
    """Each view's inputs are pruned from the last until the evidence collapses. The first view is plain."""
    problem, merits = assessor.problem, dict[Design, float]()
    for done, view in enumerate(views):
        problem.progress(f"{problem.name}: choosing the inputs", done, len(views))
        counts = [fixed] if fixed else {min(count, assessor.available(view)) for count in _INPUT_COUNTS}
        previous = -np.inf
        for count in sorted(counts, reverse=True):
            designs = [Design(view, count, layer) for layer in ([nodes] if nodes else _FIRST_LAYERS)]
            merits |= {each: merit(assessor, each) - _NORMALISING_MARGIN * (done > 0) for each in designs}
            best = max(merits[each] for each in designs)
            if best < min(previous, max(merits.values()) - _HOPELESS):
                break
            previous = best
    return merits


def _as_pcr(problem: Problem, nodes: str) -> Fitted:
    """Linear nodes on scores are PCR, and so few samples say nothing about a weight decay."""
    cause = f"nonlinear nodes need at least {MIN_SAMPLES} samples, and there are {problem.sample_count}"
    if nodes.strip("L"):
        raise CalibrationError(f"{problem.name}: {cause}; add samples, or use only L nodes")
    fitted = pcr.fit(problem)
    notice = f"{problem.name}: the network is linear, and so the same as pcr, since {cause}"
    return replace(fitted, settings={"network": f"{fitted.factors}L"}, notices=(notice, *fitted.notices))


def fit(problem: Problem) -> Fitted:
    asked, recipe = asked_architecture(problem), problem.recipe
    if asked.inputs and recipe.factors not in (None, asked.inputs):
        raise CalibrationError(
            f"the network {asked} has {asked.inputs} inputs, but {recipe.factors} factors are asked for; "
            "give only one of the two"
        )
    fixed = asked.inputs or recipe.factors
    with_inputs = replace(problem, recipe=replace(recipe, factors=fixed))
    if problem.sample_count < MIN_SAMPLES:
        return _as_pcr(with_inputs, asked.nodes)
    most = factors_to_try(with_inputs)
    most = fixed or min(most, 2 * problem.sample_count // 3)
    assessor, views = Assessor(problem), [View("scores", partial(_scores, most, None), relevance=True)]
    if (rank := assessor.available(views[0])) < (fixed or 1):
        raise CalibrationError(
            f"{problem.name}: the spectra hold only {rank} independent factors; use no more inputs than that"
        )
    if not (asked.nodes or fixed or recipe.preprocess) and problem.grid.times is None:
        views += _normalised_views(problem, most)
    merits = _search_inputs(assessor, views, fixed, asked.nodes)
    plain_nodes = asked.nodes or "L"
    plain = most_merit({d: m for d, m in merits.items() if d.view is views[0] and d.nodes == plain_nodes})
    if asked.nodes:
        return settle(problem, [assessor.assess((plain,))])
    leader = most_merit(merits)
    margin = _NORMALISING_MARGIN * (leader.view is not views[0])
    merits |= {design: value - margin for design, value in grow_layer(assessor, leader).items()}
    return settle(problem, cross_validate_leaders(assessor, merits, plain))


METHOD = Method(fit, min_samples=5, options=("network",))
