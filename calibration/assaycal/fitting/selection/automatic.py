"""``--method auto``: the simplest recipe whose cross-validated error is not significantly above the least."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from assaycal.calibration.property_model import Trial
from assaycal.fitting.selection.noisy_ends import quiet_ranges
from assaycal.fitting.selection.scoring import Choice, Score, describe, least_error, score
from assaycal.models.base import Problem
from assaycal.models.cross_validation import choose_by_press
from assaycal.models.recipe import Recipe
from assaycal.preprocessing.pipeline import parse

_PROBABILITY = 0.95
# From simple to complex. Within a tier the smaller error wins.
_TIERS = (("pls",), ("pcr",), ("wpcr",), ("qpcr",), ("pc-ann",), ("ann", "opls-ann"))
_SLOW = _TIERS[-1]


def compare(problem: Problem, preprocessing: Sequence[str]) -> Choice:
    """Narrow the field with PLS, which is quick, and then try the other methods on what is left.

    Args:
        preprocessing: The candidates, the plainest first.
    """
    scores: dict[str, Score] = {}

    def best_of(stage: str, recipes: Sequence[Recipe]) -> Score:
        found = []
        for done, recipe in enumerate(recipes):
            problem.progress(f"{problem.name}: comparing {stage}", done, len(recipes))
            result = scores.get(describe(recipe)) or score(problem, recipe)
            # A method may have filled in its own preprocessing, which is then not tried a second time.
            found.append(scores.setdefault(describe(result.recipe), result))
        return min(found, key=lambda each: each.rmsecv)

    def crossed(recipe: Recipe, methods: Sequence[str], texts: Sequence[str]) -> list[Recipe]:
        return [replace(recipe, method=method, preprocess=text) for method in methods for text in texts]

    plain = replace(problem.recipe, method="pls", preprocess=preprocessing[0])
    trimmed = [replace(plain, ranges=ranges) for ranges in quiet_ranges(problem)]
    plain = best_of("ranges", [plain, *trimmed]).recipe
    linear = best_of("preprocessing", crossed(plain, ["pls"], preprocessing))
    least_error(problem, [linear])
    # What straightens the response for PLS is not always what suits a model that can bend.
    curved = best_of("quadratic models", crossed(plain, ["qpcr"], preprocessing))
    best_of("linear models", crossed(plain, ["pcr", "wpcr"], [linear.recipe.preprocess]))
    texts = [each.preprocess for each in (plain, linear.recipe, curved.recipe)]
    network = best_of("networks", crossed(plain, ["pc-ann"], list(dict.fromkeys(texts))))
    skipped = []
    if _first_not_worse(problem, [linear, network]) is network:
        best_of("networks on the spectrum", crossed(plain, _SLOW, [network.recipe.preprocess]))
    else:
        skipped = [Trial(", ".join(_SLOW), np.nan, "not tried: pc-ann was not significantly better than pls")]
    choice = _conclude(problem, list(scores.values()))
    return replace(choice, trials=(*choice.trials, *skipped))


def _complexity(candidate: Score) -> tuple[int, int, float]:
    tier = next(number for number, methods in enumerate(_TIERS) if candidate.recipe.method in methods)
    return tier, len(parse(candidate.recipe.preprocess)), candidate.rmsecv


def _first_not_worse(problem: Problem, scores: Sequence[Score]) -> Score:
    """By the F-test of Gemperline's eq 29. Errors that are only rounding count as equal."""
    variances = np.array([each.rmsecv for each in scores]) ** 2 + 1e-12 * np.var(problem.y)
    return scores[choose_by_press(variances, problem.sample_count, _PROBABILITY)]


def _conclude(problem: Problem, scores: list[Score]) -> Choice:
    ordered, best = sorted(scores, key=_complexity), least_error(problem, scores)
    refusals = [each.refusal for each in ordered]
    ordered = [
        each for place, each in enumerate(ordered) if not each.refusal or each.refusal not in refusals[:place]
    ]
    chosen = _first_not_worse(problem, ordered)

    def verdict(candidate: Score) -> str:
        if candidate is chosen:
            return "chosen"
        if candidate.refusal:
            return f"not possible: {candidate.refusal}"
        if _first_not_worse(problem, [candidate, best]) is not candidate:
            return "significantly worse than the best"
        if candidate is best:
            return "the best, but not by a significant margin"
        return "within chance of the best, but no simpler than the chosen"

    reason = (
        f"auto chose {describe(chosen.recipe)} (RMSECV {chosen.rmsecv:.3g}) from {len(ordered)} candidates: "
    )
    if chosen is best:
        reason += "it has the least error, and none that is simpler comes close"
    else:
        reason += (
            f"it is the simplest that is not significantly worse than the best, {describe(best.recipe)} "
            f"({best.rmsecv:.3g})"
        )
    if chosen.recipe.ranges != problem.recipe.ranges:
        reason += "; noisy channels at the ends are left out"
    trials = [
        Trial(describe(each.recipe), np.nan if each.refusal else each.rmsecv, verdict(each))
        for each in ordered
    ]
    return Choice(chosen.recipe, tuple(trials), reason)
