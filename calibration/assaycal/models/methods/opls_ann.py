"""A network on spectra filtered by O-PLS, chosen by the degree of approximation (Ibrahim and Wahba)."""

from dataclasses import replace
from functools import partial

import numpy as np

from assaycal.models.base import Fitted, Method, Problem
from assaycal.models.cross_validation import choose_by_press
from assaycal.models.methods.ann import channel_inputs, describe_channels, with_pls_diagnostics
from assaycal.models.networks.architecture import Architecture
from assaycal.models.networks.assessment import MIN_SAMPLES, Assessment, Assessor, Design, View
from assaycal.models.networks.choice import asked_architecture, choose_network, most_inputs
from assaycal.models.networks.committee import Inputs
from assaycal.preprocessing.steps.opls import Opls
from assaycal.spectra.spectrum import Array

_INPUT_COUNTS = (10, 20, 40, 80)
_LAYERS = ("L", "LT", "LTT", "LTTT")


def _filtered_inputs(most: int, components: int, spaced: int, x: Array, y: Array, weights: Array) -> Inputs:
    """The filter is linear, so it is folded into the map from channels to inputs."""
    opls = Opls.against(x, y, weights, components)
    inputs = channel_inputs(most, spaced, opls.apply(x), y, weights)
    return replace(
        inputs, projection=inputs.projection - inputs.projection @ opls.loadings.T @ opls.rotations
    )


def _search(asked: Architecture, components: int, assessor: Assessor) -> list[Assessment]:
    """As in the paper, the spacing of the inputs first and then the hidden nodes.

    The highest degree of approximation is often a large layer's luck, so a smaller one within chance leads.
    """
    problem, size = assessor.problem, assessor.problem.x.shape[1]
    most = max(most_inputs(problem) - components, 1)  # the filter has spent that much of the samples' freedom
    counts = [asked.inputs] if asked.inputs else sorted({min(count, size) for count in _INPUT_COUNTS})
    views = [
        View(
            describe_channels(problem, n),
            partial(_filtered_inputs, most, components, n),
            parameters=components,
        )
        for n in counts
    ]
    assessor.available(views[0])
    tried = [assessor.assess((Design(view, None, asked.nodes or _LAYERS[1]),)) for view in views]
    if not asked.nodes:
        best = max(tried, key=lambda each: each.approximation).plan[0]
        tried += [assessor.assess((replace(best, nodes=nodes),)) for nodes in _LAYERS if nodes != best.nodes]
    tried.sort(key=lambda each: (len(each.plan[0].nodes), -each.approximation))
    errors = 1 / np.array([each.approximation for each in tried])
    leader = tried.pop(choose_by_press(errors**2, problem.sample_count))
    return [leader, *sorted(tried, key=lambda each: -each.approximation)]


def fit(problem: Problem) -> Fitted:
    """An O-PLS step in the preprocessing takes the place of the method's own filter."""
    given = [len(step.loadings) for step in problem.pipeline.steps if isinstance(step, Opls)]
    by_ratio = 0 if given else len(Opls.against(problem.x, problem.y, problem.weights).loadings)
    components = min(by_ratio, problem.most_factors - 1)
    fitted = choose_network(problem, partial(_search, asked_architecture(problem), components))
    settings = {**fitted.settings, "orthogonal components": components + sum(given)}
    return with_pls_diagnostics(problem, replace(fitted, settings=settings))


METHOD = Method(fit, MIN_SAMPLES, options=("network",))
