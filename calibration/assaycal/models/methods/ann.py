"""A network on the spectrum itself (Gemperline, Long and Gregoriou, Figure 5)."""

from dataclasses import replace
from functools import partial

import numpy as np

from assaycal.errors import CalibrationError
from assaycal.models.base import Fitted, Method, Problem
from assaycal.models.methods import pls
from assaycal.models.networks.architecture import Architecture
from assaycal.models.networks.assessment import MIN_SAMPLES, Assessment, Assessor, Design, View
from assaycal.models.networks.choice import (
    asked_architecture,
    choose_network,
    cross_validate_leaders,
    grow_layer,
    most_inputs,
)
from assaycal.models.networks.committee import Inputs
from assaycal.spectra.spectrum import Array
from assaycal.spectra.subspace import principal_components

_MOST_DIRECTIONS = 30


def channel_inputs(most: int, spaced: int | None, x: Array, y: Array, weights: Array) -> Inputs:
    """Every channel as an input, or the means of ``spaced`` equal stretches of them.

    With one weight decay for all channels, a network is the same in any rotation of them. So it is trained on
    at ``most`` leading principal axes, unscaled, which leaves out what the decay would have silenced.
    """
    size = x.shape[1]
    edges = np.arange((spaced or size) + 1) * size // (spaced or size)
    widths = np.diff(edges)
    means = np.add.reduceat(x, edges[:-1], axis=1) / widths
    components = principal_components(means, min(_MOST_DIRECTIONS, most), weights)
    spreads = np.linalg.norm(components.loadings, axis=1, keepdims=True)
    axes = components.loadings / spreads / spreads[:1]
    return Inputs(np.average(x, axis=0, weights=weights), np.repeat(axes / widths, widths, axis=1))


def describe_channels(problem: Problem, spaced: int | None) -> str:
    """Also refuses more inputs than there are channels."""
    size = problem.x.shape[1]
    if spaced is not None and spaced > size:
        raise CalibrationError(f"{problem.name}: {size} channels can't make {spaced} inputs; ask for fewer")
    return (
        f"{size} channels"
        if spaced in (None, size)
        else f"{spaced} means of {size / (spaced or 1):.3g} channels"
    )


def with_pls_diagnostics(problem: Problem, fitted: Fitted) -> Fitted:
    """Channels span no subspace of their own, so T2 and Q are measured where PLS would measure them."""
    return replace(fitted, factors=pls.fit(problem).factors, subspace=pls.pls_subspace)


def _search(asked: Architecture, assessor: Assessor) -> list[Assessment]:
    problem = assessor.problem
    view = View(
        describe_channels(problem, asked.inputs), partial(channel_inputs, most_inputs(problem), asked.inputs)
    )
    assessor.available(view)
    plain = Design(view, None, asked.nodes or "L")
    return cross_validate_leaders(assessor, {} if asked.nodes else grow_layer(assessor, plain), plain)


def fit(problem: Problem) -> Fitted:
    return with_pls_diagnostics(
        problem, choose_network(problem, partial(_search, asked_architecture(problem)))
    )


METHOD = Method(fit, MIN_SAMPLES, options=("network",))
