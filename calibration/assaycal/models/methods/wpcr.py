"""Weighted PCR (Gemperline, Long and Gregoriou, eqs 13-22).

A first PCR gives a regression vector and its confidence band. Each channel is weighted by how far the vector
stands out of the band, which removes the channels inside it, and PCR is done again.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from assaycal.errors import CalibrationError
from assaycal.models.base import Fitted, Method, Problem
from assaycal.models.linear import ScoreRegression, factors_to_try, fit_on_scores, left_out_paths
from assaycal.models.methods import pcr
from assaycal.spectra.spectrum import Array
from assaycal.spectra.subspace import Subspace, principal_components


def vector_band(subspace: Subspace, error: float) -> Array:
    """The half-width of a regression vector's 95% band, shape (size,): eqs 13 and 20, with s = ``error``."""
    # scipy takes long to import, and loading a calibration imports this module.
    from assaycal.models.nonlinearity import simultaneous_factor

    # The diagonal of V S^-2 V'.
    variances: Array = np.sum(subspace.rotations**2, axis=0) / (subspace.count - 1)
    return error * np.sqrt(variances) * simultaneous_factor(subspace.factors, subspace.count)


def channel_weights(x: Array, y: Array, weights: Array, factors: int) -> tuple[Array, int]:
    """Eq 21, and the factors of its PCR: ``factors``, or fewer if no channel stands out of that band."""
    components = principal_components(x, factors, weights)
    regression = ScoreRegression.fit(components, x, y, weights)
    for count in range(min(components.factors, int(components.count) - 2), 0, -1):
        model = regression.model(count)
        error = float(np.sqrt(weights @ (model.predict(x) - y) ** 2 / (components.count - count - 1)))
        excess: Array = np.abs(model.coefficients) - vector_band(components.first(count), error)
        if excess.max() > 0:
            return excess.clip(0) / excess.max(), count
    return np.zeros(x.shape[1]), 0


def _weighted_subspace(first_factors: int, x: Array, y: Array, weights: Array, factors: int) -> Subspace:
    """Components of the weighted spectra (eq 22), as a subspace of the unweighted ones."""
    scale, _ = channel_weights(x, y, weights, first_factors)
    kept, mean, count = np.flatnonzero(scale), np.average(x, axis=0, weights=weights), float(weights.sum())
    components = principal_components(x[:, kept] * scale[kept], factors, weights)
    rotations = np.zeros((components.factors, x.shape[1]))
    rotations[:, kept] = components.rotations * scale[kept]
    loadings = (rotations @ (x - mean).T * weights) @ (x - mean) / (count - 1)
    return Subspace(mean, rotations, loadings, count)


def fit(problem: Problem) -> Fitted:
    first_factors = problem.recipe.factors or pcr.fit(problem).factors
    most = factors_to_try(problem)
    scale, used = channel_weights(problem.x, problem.y, problem.weights, first_factors)
    if not (kept := int(np.count_nonzero(scale))):
        raise CalibrationError(
            f"{problem.name}: no channel's PCR coefficient stands out of its confidence band, so wpcr has "
            "nothing to weight; add samples, or use pls"
        )
    fit_subspace = partial(_weighted_subspace, first_factors)
    fitted = fit_on_scores(problem, fit_subspace, left_out_paths(problem, fit_subspace, most))
    settings = {"factors": fitted.factors, "factors for the weights": used, "channels kept": kept}
    # Absorbers that the weights silence would fill Q and hide a foreign band, so the first PCR measures it.
    return replace(fitted, settings=settings, factors=first_factors, subspace=pcr.pcr_subspace)


METHOD = Method(fit, min_samples=6)
