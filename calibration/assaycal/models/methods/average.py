"""The average of whatever cross-validates well among kernels, ridge regression, PLS and a network."""

from dataclasses import replace

from assaycal.errors import CalibrationError
from assaycal.models.average import Member
from assaycal.models.averaging import Candidate, View, average_of, describe, on_every_view
from assaycal.models.base import Fitted, Method, Problem
from assaycal.models.kernels.ridge import MOST_LANDMARKS
from assaycal.models.methods import kernel, pc_ann, pls
from assaycal.models.networks.assessment import MIN_SAMPLES
from assaycal.preprocessing.pipeline import Pipeline, uses_references


def _pls(view: View) -> Candidate:
    fitted = pls.fit(view.problem)
    member = Member(view.pipeline, fitted.model, 1.0, describe(f"pls {fitted.factors}", view.steps))
    return Candidate(member, fitted.left_out, fitted.parameters)


def _as_given(problem: Problem) -> View:
    """The view without further steps, in whose folds the recipe's own are fitted again."""
    return View("", Pipeline(problem.pipeline.output_grid), problem.x, problem)


def _networks(problem: Problem) -> list[Candidate]:
    """One, with the preprocessing that it chooses. On a large set it would take longer than all the rest."""
    if problem.sample_count < MIN_SAMPLES or len(problem.y) > MOST_LANDMARKS:
        return []
    try:
        view = _as_given(problem)
        if not problem.recipe.preprocess and (steps := pc_ann.choose_normaliser(problem)):
            chosen = problem.seen_as(problem.x, steps)
            view = View(steps, chosen.pipeline, problem.x, replace(chosen, progress=problem.progress))
        fitted = pc_ann.fit(view.problem)
    except CalibrationError:
        return []
    description = describe(f"pc-ann {fitted.settings['network']}", view.steps)
    return [
        Candidate(Member(view.pipeline, fitted.model, 1.0, description), fitted.left_out, fitted.parameters)
    ]


def fit(problem: Problem) -> Fitted:
    if uses_references(problem.recipe.preprocess):
        return average_of(
            problem, {"pls": [_pls(_as_given(problem))], "network": _networks(problem)}, pls.fit(problem)
        )
    kernels, ridges, linear = on_every_view(problem, [kernel.curved, kernel.straight, _pls])
    return average_of(
        problem,
        {"kernel": kernels, "ridge": ridges, "pls": linear, "network": _networks(problem)},
        pls.fit(problem),
    )


METHOD = Method(fit, min_samples=6)
