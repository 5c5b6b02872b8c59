"""``--method auto``: an average of good models, unless plain PLS predicts much the same."""

import math
from dataclasses import replace

import numpy as np

from assaycal.calibration.property_model import PropertyModel, Training, Trial
from assaycal.fitting.selection.noisy_ends import quiet_ranges
from assaycal.fitting.selection.scoring import Choice, describe, least_error, score
from assaycal.fitting.training import train
from assaycal.models import MODELS
from assaycal.models.base import Problem
from assaycal.models.cross_validation import choose_by_press

_SURELY = 0.95
_MUCH_THE_SAME = 0.05  # the mean squared difference of two models, over the mean squared error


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
    """PLS if the average agrees with it or is surely worse, since one vector is easier to read.

    Equal errors are not enough: where the two differ, the average holds better on later samples.
    """

    def trained(method: str) -> tuple[PropertyModel, tuple[str, ...], Training]:
        model, notices = train(replace(problem, recipe=replace(problem.recipe, method=method)), unit)
        assert model.training is not None
        return model, notices, model.training

    plain, plain_notices, of_plain = trained("pls")
    name, chose = describe(plain.recipe), f"{problem.name}: auto chose"
    chosen = Trial(name, of_plain.rmsecv, "chosen")
    if problem.sample_count < (needed := MODELS["average"].min_samples):
        why = f"other methods need at least {needed} samples"
        trials = chosen, Trial("average", math.nan, f"not possible: {why}")
        return replace(plain, trials=trials), (f"{chose} {name}, since {why}", *plain_notices)
    average, notices, of_average = trained("average")
    # Errors that are only rounding count as equal.
    variance = of_average.rmsecv**2 + 1e-12 * np.var(problem.y)
    apart = np.mean((of_plain.left_out - of_average.left_out) ** 2)
    worse = choose_by_press(np.array([variance, of_plain.rmsecv**2]), problem.sample_count, _SURELY)
    if (same := apart < _MUCH_THE_SAME * variance) or worse:
        verdict = "predicts much the same" if same else "is significantly worse"
        trials = chosen, Trial("average", of_average.rmsecv, verdict)
        reason = (
            f"{chose} {name} (RMSECV {of_plain.rmsecv:.3g}), since an average of other models "
            f"({of_average.rmsecv:.3g}) {verdict}"
        )
        return replace(plain, trials=trials), (reason, *plain_notices)
    trials = replace(chosen, verdict="for comparison"), Trial("average", of_average.rmsecv, "chosen")
    reason = f"{chose} an average of models (RMSECV {of_average.rmsecv:.3g}; pls alone {of_plain.rmsecv:.3g})"
    return replace(average, trials=(*trials, *average.trials)), (reason, *notices)
