"""Principal component regression."""

from assaycal.models.base import Fitted, Method, Problem
from assaycal.models.linear import factors_to_try, fit_on_scores, left_out_paths
from assaycal.spectra.spectrum import Array
from assaycal.spectra.subspace import Subspace, principal_components


def pcr_subspace(x: Array, y: Array, weights: Array, factors: int) -> Subspace:
    return principal_components(x, factors, weights)


def fit(problem: Problem) -> Fitted:
    paths = left_out_paths(problem, pcr_subspace, factors_to_try(problem))
    return fit_on_scores(problem, pcr_subspace, paths)


METHOD = Method(fit)
