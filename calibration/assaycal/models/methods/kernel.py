"""Kernel regression: Gaussian kernel ridge on several views of the spectra, averaged.

A kernel levels off outside its calibration set, so plain ridge regression takes part in the average too.
"""

from assaycal.errors import CalibrationError
from assaycal.models.average import Member
from assaycal.models.averaging import Candidate, View, average_of, describe, on_every_view
from assaycal.models.base import Fitted, Method, Problem
from assaycal.models.kernels.gaussian import Kernel
from assaycal.models.kernels.ridge import Ridge
from assaycal.models.methods import pls
from assaycal.preprocessing.pipeline import Pipeline, uses_references


def curved(view: View) -> Candidate:
    ridge = Ridge(view.problem)
    found = ridge.curved()
    model = Kernel(view.pipeline, view.source[ridge.chosen], found.width, found.coefficients, found.intercept)
    member = Member(Pipeline(view.pipeline.grid), model, 1.0, describe("kernel", view.steps))
    return Candidate(member, found.left_out)


def straight(view: View) -> Candidate:
    model, found = Ridge(view.problem).straight()
    member = Member(view.pipeline, model, 1.0, describe("ridge", view.steps))
    return Candidate(member, found.left_out)


def fit(problem: Problem) -> Fitted:
    if uses_references(problem.recipe.preprocess):
        raise CalibrationError(
            f"{problem.name}: opls has seen the reference values, so a kernel can't be cross-validated after "
            "it; leave the step out"
        )
    kernels, ridges = on_every_view(problem, [curved, straight])
    return average_of(problem, {"kernel": kernels, "ridge": ridges}, pls.fit(problem))


METHOD = Method(fit, min_samples=6)
