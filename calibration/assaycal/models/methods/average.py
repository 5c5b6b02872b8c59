"""The average of whatever cross-validates well among kernels, ridge regression, PLS and a network."""

from dataclasses import replace

from assaycal.errors import CalibrationError
from assaycal.models.averaging import Candidate, average_of, describe, on_every_view
from assaycal.models.base import Fitted, Method, Problem
from assaycal.models.methods import kernel, pc_ann, pls
from assaycal.models.networks.assessment import MIN_SAMPLES
from assaycal.preprocessing.pipeline import Pipeline, uses_references

# On more rows the network would take longer than all the rest.
_MOST_ROWS_FOR_NETWORK = 500


def _networks(problem: Problem) -> list[Candidate]:
    """At most one, with the preprocessing that it chooses. A linear one would add nothing to the ridge."""
    if problem.sample_count < MIN_SAMPLES or len(problem.y) > _MOST_ROWS_FOR_NETWORK:
        return []
    seen, pipeline = problem, Pipeline(problem.pipeline.output_grid)
    try:
        if steps := "" if problem.recipe.preprocess else pc_ann.choose_normaliser(problem):
            seen = replace(problem.seen_as(problem.x, steps), progress=problem.progress)
            pipeline = seen.pipeline
        fitted = pc_ann.most_probable(seen)
    except CalibrationError:
        return []  # the spectra hold fewer factors than were asked for
    if fitted is None:
        return []
    return [Candidate.of(problem, fitted, pipeline, describe(f"pc-ann {fitted.settings['network']}", steps))]


def fit(problem: Problem) -> Fitted:
    linear, families = pls.fit(problem), {}
    if not uses_references(problem.recipe.preprocess):
        families["kernel"], families["ridge"] = on_every_view(problem, [kernel.curved, kernel.straight])
    families["pls"] = [Candidate.of(problem, linear, Pipeline(problem.pipeline.output_grid), "pls")]
    families["network"] = _networks(problem)
    return average_of(problem, families, linear)


METHOD = Method(fit, min_samples=6)
