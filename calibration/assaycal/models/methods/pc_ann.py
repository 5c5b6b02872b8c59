"""A network on principal component scores (Gemperline, Long and Gregoriou, eqs 24 and 25)."""

from dataclasses import replace
from functools import partial

import numpy as np

from assaycal.errors import CalibrationError
from assaycal.models.base import Fitted, Method, Problem
from assaycal.models.linear import factors_to_try
from assaycal.models.methods import pcr
from assaycal.models.networks.assessment import MIN_SAMPLES, Assessment, Assessor, Design, View
from assaycal.models.networks.choice import (
    asked_architecture,
    choose_network,
    cross_validate_leaders,
    grow_layer,
    leading_plan,
    merit,
    most_inputs,
    most_merit,
)
from assaycal.models.networks.committee import Inputs
from assaycal.preprocessing.usual import normalisers
from assaycal.spectra.spectrum import Array
from assaycal.spectra.subspace import principal_components

# Differences in log evidence. Normalising throws information away, so it must earn its place.
_NORMALISING_MARGIN = 5.0
_HOPELESS = 30.0
_INPUT_COUNTS = (1, 2, 3, 4, 5, 6, 8, 10, 13, 16, 20, 25, 30, 40)
_FIRST_LAYERS = ("L", "LT", "LTT")


def _scores(count: int, x: Array, y: Array, weights: Array) -> Inputs:
    components = principal_components(x, count, weights)
    return Inputs(components.mean, components.rotations)


def _search_inputs(assessor: Assessor, nodes: str, to_beat: float = -np.inf) -> dict[Design, float]:
    """The merits of small networks as scores are pruned from the last, until the evidence collapses."""
    problem, fixed = assessor.problem, assessor.problem.recipe.factors
    most = min(factors_to_try(problem), fixed or most_inputs(problem))
    view = View("scores", partial(_scores, most), relevance=True)
    if (rank := assessor.available(view)) < (fixed or 1):
        raise CalibrationError(
            f"{problem.name}: the spectra hold only {rank} independent factors; use no more inputs than that"
        )
    counts = [fixed] if fixed else sorted({min(count, rank) for count in _INPUT_COUNTS}, reverse=True)
    merits, previous = dict[Design, float](), -np.inf
    for done, count in enumerate(counts):
        problem.progress(f"{problem.name}: choosing the inputs", done, len(counts))
        designs = [Design(view, count, layer) for layer in ([nodes] if nodes else _FIRST_LAYERS)]
        merits |= {each: merit(assessor, each) for each in designs}
        best = max(merits[each] for each in designs)
        if best < min(previous, max(to_beat, *merits.values()) - _HOPELESS):
            break
        previous = best
    return merits


def _search(nodes: str, assessor: Assessor) -> list[Assessment]:
    merits = _search_inputs(assessor, nodes)
    if nodes:
        return [assessor.assess((most_merit(merits),))]
    plain = most_merit({design: value for design, value in merits.items() if design.nodes == "L"})
    merits |= grow_layer(assessor, most_merit(merits))
    return cross_validate_leaders(assessor, merits, plain)


def choose_normaliser(problem: Problem) -> str:
    """Scatter multiplies a spectrum, and a small network would spend all its nodes on dividing that out.

    A network that is spelled out gets the spectra as they are, and so do runs and weighted channels.
    """
    as_they_are = problem.recipe.options or problem.grid.times is not None or problem.scale is not None
    if as_they_are or problem.sample_count < MIN_SAMPLES:
        return ""
    chosen, to_beat = "", max(_search_inputs(Assessor(problem), "").values()) + _NORMALISING_MARGIN
    for steps in normalisers(problem.x.shape[1]):
        normalised = replace(problem, recipe=replace(problem.recipe, preprocess=steps))
        try:
            best = max(_search_inputs(Assessor(normalised), "", to_beat).values())
        except CalibrationError:
            continue  # too few channels for these steps, a flat spectrum, or nothing left that varies
        if best > to_beat:
            chosen, to_beat = steps, best
    return chosen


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
    problem = replace(problem, recipe=replace(recipe, factors=asked.inputs or recipe.factors))
    if problem.sample_count < MIN_SAMPLES:
        return _as_pcr(problem, asked.nodes)
    return choose_network(problem, partial(_search, asked.nodes))


def most_probable(problem: Problem) -> Fitted | None:
    """The committee of the designs with the most evidence, without a fallback; None if that is linear."""
    assessor = Assessor(problem)
    merits = _search_inputs(assessor, "")
    merits |= grow_layer(assessor, most_merit(merits))
    if (plan := leading_plan(merits))[0].nodes == "L":
        return None
    found = assessor.assess(plan)
    factors = found.committee.members[0].hidden.shape[1]
    return Fitted(found.committee, found.left_out, factors, found.parameters, None, {"network": str(plan[0])})


METHOD = Method(fit, min_samples=5, options=("network",), preprocess=choose_normaliser)
