"""The grid searches of Zhang, Small and Arnold (2003), scored by cross-validated PLS whatever the method."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from assaycal.calibration.property_model import Trial
from assaycal.fitting.selection.scoring import Choice, Score, describe, least_error, ranges_of, score
from assaycal.models.base import Problem
from assaycal.models.recipe import Recipe

_COARSE_STEPS = 12
_NARROWEST = 2  # coarse steps; narrower ranges win by chance
_FINE_STEP = 5  # channels, as in the paper
_FINE_TRIES = 5
_WINDOWS = range(7, 32, 2)
_ORDERS = (2, 3)
_SHOWN = 5


def search_range(problem: Problem) -> Choice:
    """Every pair of ends on a coarse grid over the allowed channels, and then each end on a fine one."""
    allowed = problem.grid.channels_in(problem.recipe.ranges)
    scores: dict[tuple[int, int], Score] = {}

    def best_of(ends: Sequence[tuple[int, int]]) -> tuple[int, int]:
        new = [(a, b) for a, b in dict.fromkeys(ends) if 0 <= a < b <= len(allowed) and (a, b) not in scores]
        recipes = [replace(problem.recipe, ranges=ranges_of(problem.grid, allowed[a:b])) for a, b in new]
        scores.update(zip(new, _score_all(problem, recipes, "ranges"), strict=True))
        return min(scores, key=lambda pair: scores[pair].rmsecv)

    best_of([(0, len(allowed))])
    edges = [step * len(allowed) // _COARSE_STEPS for step in range(_COARSE_STEPS + 1)]
    start, end = best_of([(a, b) for step, a in enumerate(edges) for b in edges[step + _NARROWEST :]])
    reach = edges[1] // 2
    moves = np.arange(1, _FINE_TRIES + 1) * max(min(_FINE_STEP, reach), reach // _FINE_TRIES)
    offsets = [sign * int(move) for move in moves[moves <= reach] for sign in (-1, 1)]
    start, end = best_of([(start + offset, end) for offset in offsets])
    best_of([(start, end + offset) for offset in offsets])
    return _conclude(problem, list(scores.values()), "ranges")


def search_savgol(problem: Problem) -> Choice:
    """The window and order of the recipe's savgol step; if it has none, the derivative as well."""
    steps = [step for step in problem.recipe.preprocess.lower().replace(" ", "").split(",") if step]
    steps = [step for step in steps if step != "none"]
    names = [step.split(":")[0] for step in steps]
    if "savgol" in names:
        place = names.index("savgol")
        derivatives = [int([*steps.pop(place).split(":"), "0"][3])]
    else:
        place, derivatives = [*names, "opls"].index("opls"), [0, 1, 2]  # O-PLS must see what the model sees
    filters = dict.fromkeys(
        f"savgol:{window}:{max(order, derivative)}:{derivative}"
        for derivative, window, order in itertools.product(derivatives, _WINDOWS, _ORDERS)
    )
    texts = [",".join([*steps[:place], each, *steps[place:]]) for each in filters]
    recipes = [
        replace(problem.recipe, preprocess=text) for text in texts if text != problem.recipe.preprocess
    ]
    what = "Savitzky-Golay settings"
    return _conclude(problem, _score_all(problem, [problem.recipe, *recipes], what), what)


def _score_all(problem: Problem, recipes: Sequence[Recipe], what: str) -> list[Score]:
    scores = []
    for done, recipe in enumerate(recipes):
        problem.progress(f"{problem.name}: searching {what}", done, len(recipes))
        scores.append(score(problem, replace(recipe, method="pls", options={})))
    return scores


def _conclude(problem: Problem, scores: list[Score], what: str) -> Choice:
    """The first score is that of the recipe as it came, which stays unless another beats it."""
    best, given = least_error(problem, scores), scores[0]
    shown = [each for each in sorted(scores, key=lambda each: each.rmsecv)[:_SHOWN] if not each.refusal]
    trials = [
        Trial(describe(each.recipe), each.rmsecv, f"best of {len(scores)} {what}" * (each is best))
        for each in shown
    ]
    reason = f"of {len(scores)} {what}, the least RMSECV was {best.rmsecv:.3g}, by {describe(best.recipe)}"
    if given is not best and not given.refusal:
        trials.append(Trial(describe(given.recipe), given.rmsecv, "without the search"))
        reason += f" ({given.rmsecv:.3g} without the search)"
    if given is best:
        reason += ", so nothing is changed"
    else:
        reason += "; the best of many flatters itself, so validate it on new samples"
    recipe = replace(problem.recipe, ranges=best.recipe.ranges, preprocess=best.recipe.preprocess)
    return Choice(recipe, tuple(trials), reason)


SEARCHES: dict[str, Callable[[Problem], Choice]] = {"range": search_range, "savgol": search_savgol}
