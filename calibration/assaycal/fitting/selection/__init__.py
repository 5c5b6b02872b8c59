"""Settings chosen by cross-validation before a model is fitted: ``--method auto`` and ``--search``."""

from dataclasses import replace

from assaycal.calibration.property_model import Trial
from assaycal.errors import CalibrationError
from assaycal.fitting.selection.automatic import choose_range
from assaycal.fitting.selection.searches import SEARCHES
from assaycal.models.base import Problem
from assaycal.models.recipe import Recipe


def choose(problem: Problem, search: tuple[str, ...]) -> tuple[Recipe, tuple[Trial, ...], list[str]]:
    """The recipe with its open choices made, what was tried, and the reasons in words."""
    if unknown := sorted(set(search) - set(SEARCHES)):
        raise CalibrationError(f"{unknown[0]!r} can't be searched for; choose from {', '.join(SEARCHES)}")
    choices = []
    for name, find in SEARCHES.items():
        if name in search:
            choices.append(find(problem))
            problem = replace(problem, recipe=choices[-1].recipe)
    if problem.recipe.method == "auto" and (trimmed := choose_range(problem)):
        choices.append(trimmed)
    trials = tuple(trial for choice in choices for trial in choice.trials)
    recipe = choices[-1].recipe if choices else problem.recipe
    return recipe, trials, [f"{problem.name}: {choice.reason}" for choice in choices]
