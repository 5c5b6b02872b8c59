"""A network on spectra filtered by O-PLS, chosen by the degree of approximation (Ibrahim and Wahba)."""

from dataclasses import replace
from functools import partial

from assaycal.models.ann import channel_inputs, describe_channels, with_pls_diagnostics
from assaycal.models.base import Fitted, Method, Problem
from assaycal.models.networks.assessment import MIN_SAMPLES, Assessment, Assessor, Design, View
from assaycal.models.networks.choice import asked_architecture, settle
from assaycal.models.networks.committee import Inputs
from assaycal.preprocessing.opls import Opls
from assaycal.spectra import Array

_INPUT_COUNTS = (10, 20, 40, 80)
_LAYERS = ("L", "LT", "LTT", "LTTT")


def _filtered_inputs(components: int, spaced: int, x: Array, y: Array, weights: Array) -> Inputs:
    """The filter is linear, so it is folded into the map from channels to inputs."""
    opls = Opls.against(x, y, weights, components)
    inputs = channel_inputs(spaced, opls.apply(x), y, weights)
    return replace(
        inputs, projection=inputs.projection - inputs.projection @ opls.loadings.T @ opls.rotations
    )


def _by_approximation(assessments: list[Assessment]) -> list[Assessment]:
    return sorted(assessments, key=lambda each: -each.approximation)


def fit(problem: Problem) -> Fitted:
    """Searches as the paper does, the spacing of the inputs first and then the hidden nodes."""
    asked, assessor = asked_architecture(problem), Assessor(problem)
    given = [step for step in problem.pipeline.steps if isinstance(step, Opls)]
    if given:
        components = 0
    else:
        components = min(
            len(Opls.against(problem.x, problem.y, problem.weights).loadings), problem.most_factors - 1
        )
    size = problem.x.shape[1]
    counts = [asked.inputs] if asked.inputs else sorted({min(count, size) for count in _INPUT_COUNTS})
    views = [
        View(describe_channels(problem, n), partial(_filtered_inputs, components, n), parameters=components)
        for n in counts
    ]
    assessor.available(views[0])
    tried = [assessor.assess((Design(view, None, asked.nodes or _LAYERS[1]),)) for view in views]
    if not asked.nodes:
        best = _by_approximation(tried)[0].plan[0]
        tried += [assessor.assess((replace(best, nodes=nodes),)) for nodes in _LAYERS if nodes != best.nodes]
    fitted = settle(problem, _by_approximation(tried))
    removed = components + sum(len(step.loadings) for step in given)
    return with_pls_diagnostics(
        problem, replace(fitted, settings={**fitted.settings, "orthogonal components": removed})
    )


METHOD = Method(fit, MIN_SAMPLES, options=("network",))
