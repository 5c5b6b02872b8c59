"""A network on principal component scores (Gemperline, Long and Gregoriou, eqs 24 and 25)."""

from dataclasses import replace
from functools import partial

import numpy as np

from assaycal.errors import CalibrationError
from assaycal.models.base import Fitted, Method, Problem
from assaycal.models.linear import factors_to_try
from assaycal.models.networks.assessment import MIN_SAMPLES, Assessor, Design, View
from assaycal.models.networks.choice import (
    EVIDENCE_MARGIN,
    asked_architecture,
    cross_validate_in_turn,
    rank_nodes,
    settle,
)
from assaycal.models.networks.committee import Inputs
from assaycal.preprocessing.snv import Snv
from assaycal.spectra import Array
from assaycal.subspace import principal_components

# Normalising throws information away, so it must earn its place by odds of about 150 to 1.
_NORMALISING_MARGIN = 5.0


def _scores(count: int, normaliser: Snv | None, x: Array, y: Array, weights: Array) -> Inputs:
    components = principal_components(x if normaliser is None else normaliser.apply(x), count, weights)
    return Inputs(components.mean, components.rotations, normaliser)


def _views(problem: Problem, count: int, automatic: bool) -> list[View]:
    """Scatter multiplies a spectrum, and a small network spends all its nodes on dividing that out again."""
    views = [View("scores", partial(_scores, count, None), relevance=True)]
    normaliser = Snv(problem.x.shape[1], 0)
    if automatic and normaliser.channels > count + 2:
        normalised = normaliser.apply(problem.x)
        differs = not np.allclose(normalised, problem.x, rtol=0.02)
        if np.isfinite(normalised).all() and differs and normalised.std(axis=0).max() > 1e-9:
            views.append(View("scores after SNV", partial(_scores, count, normaliser), relevance=True))
    return views


def _input_counts(most: int) -> list[int]:
    """Every count up to 6, and then steps of about a fifth."""
    counts = [1]
    while counts[-1] < most:
        counts.append(min(counts[-1] + max(1, min(counts[-1] // 3, 2), counts[-1] // 5), most))
    return counts


def _fewest_inputs(assessor: Assessor, view: View, counts: list[int], nodes: str) -> tuple[float, Design]:
    """The best evidence with this view, and the fewest inputs that come close to it."""
    problem, evidence = assessor.problem, []
    for done, count in enumerate(counts):
        problem.progress(f"{problem.name}: choosing the number of {view.description}", done, len(counts))
        layers = [nodes] if nodes else ["L", "LTT"]
        evidence.append(max(assessor.evidence(Design(view, count, layer)) for layer in layers))
    fewest = counts[int(np.argmax(np.array(evidence) >= max(evidence) - EVIDENCE_MARGIN))]
    return max(evidence), Design(view, fewest, nodes or "L")


def fit(problem: Problem) -> Fitted:
    asked = asked_architecture(problem)
    if asked.inputs and problem.recipe.factors not in (None, asked.inputs):
        raise CalibrationError(
            f"the network {asked} has {asked.inputs} inputs, but {problem.recipe.factors} factors are asked "
            "for; give only one of the two"
        )
    fixed = asked.inputs or problem.recipe.factors
    most = factors_to_try(replace(problem, recipe=replace(problem.recipe, factors=fixed)))
    most = fixed or min(most, 2 * problem.sample_count // 3)
    assessor, views = Assessor(problem), _views(problem, most, automatic=not (asked.nodes or fixed))
    if fixed and (rank := assessor.available(views[0])) < fixed:
        raise CalibrationError(
            f"{problem.name}: the spectra hold only {rank} independent factors; use no more inputs than that"
        )
    searched = [
        _fewest_inputs(
            assessor, view, [fixed] if fixed else _input_counts(assessor.available(view)), asked.nodes
        )
        for view in views
    ]
    (plain_evidence, plain), (evidence, design) = searched[0], searched[-1]
    if evidence < plain_evidence + _NORMALISING_MARGIN:
        design = plain
    ranked = [design] if asked.nodes else rank_nodes(assessor, design)
    return settle(problem, cross_validate_in_turn(assessor, ranked, plain))


METHOD = Method(fit, MIN_SAMPLES, options=("network",))
