"""``--method auto``: an average of good models, unless plain PLS is as good."""

import math
from dataclasses import replace

import numpy as np

from assaycal.calibration.property_model import PropertyModel, Trial
from assaycal.fitting.selection.noisy_ends import quiet_ranges
from assaycal.fitting.selection.scoring import Choice, describe, least_error, score
from assaycal.fitting.training import train
from assaycal.models import MODELS
from assaycal.models.base import Problem
from assaycal.models.cross_validation import choose_by_press


def choose_range(problem: Problem) -> Choice | None:
    """Without the noisy ends of the axis, if there are any and PLS does better without them."""
    plain = replace(problem.recipe, method="pls")
    if not (trimmed := [score(problem, replace(plain, ranges=each)) for each in quiet_ranges(problem)]):
        return None
    whole = score(problem, plain)
    if (best := least_error(problem, [whole, *trimmed])) is whole:
        return None
    return Choice(
        replace(problem.recipe, ranges=best.recipe.ranges),
        (Trial(describe(plain), whole.rmsecv, "with the noisy ends"),),
        f"noisy channels at the ends are left out, which takes the RMSECV of pls from {whole.rmsecv:.3g} to "
        f"{best.rmsecv:.3g}",
    )


def train_best(problem: Problem, unit: str) -> tuple[PropertyModel, tuple[str, ...]]:
    """One regression vector is easier to read and to transfer, so an average must earn its place."""

    def trained(method: str) -> tuple[PropertyModel, tuple[str, ...], float]:
        model, notices = train(replace(problem, recipe=replace(problem.recipe, method=method)), unit)
        assert model.training is not None
        return model, notices, model.training.rmsecv

    plain, plain_notices, plain_error = trained("pls")
    name, chose = describe(plain.recipe), f"{problem.name}: auto chose"
    if problem.sample_count < (needed := MODELS["average"].min_samples):
        why = f"other methods need at least {needed} samples"
        trials = Trial(name, plain_error, "chosen"), Trial("average", math.nan, f"not possible: {why}")
        return replace(plain, trials=trials), (f"{chose} {name}, since {why}", *plain_notices)
    average, notices, error = trained("average")
    # Errors that are only rounding count as equal.
    variances = np.square([plain_error, error]) + 1e-12 * np.var(problem.y)
    if not choose_by_press(variances, problem.sample_count):
        trials = Trial(name, plain_error, "chosen"), Trial("average", error, "not significantly better")
        reason = (
            f"{chose} {name} (RMSECV {plain_error:.3g}), since an average of other models ({error:.3g}) is "
            "not significantly better"
        )
        return replace(plain, trials=trials), (reason, *plain_notices)
    trials = Trial(name, plain_error, "significantly worse"), Trial("average", error, "chosen")
    reason = f"{chose} an average of models (RMSECV {error:.3g}), which beats plain pls ({plain_error:.3g})"
    return replace(average, trials=(*trials, *average.trials)), (reason, *notices)
