"""Cross-validating a recipe, and putting the outcome into words."""

from dataclasses import dataclass

import numpy as np

from assaycal.calibration.property_model import Trial
from assaycal.errors import CalibrationError
from assaycal.fitting.training import check_problem
from assaycal.models import MODELS
from assaycal.models.base import Problem
from assaycal.models.recipe import Recipe
from assaycal.preprocessing.pipeline import parse
from assaycal.spectra.banded import Index
from assaycal.spectra.grid import Grid, Ranges


@dataclass(frozen=True)
class Choice:
    """The outcome of a search or a comparison."""

    recipe: Recipe
    trials: tuple[Trial, ...]
    reason: str


@dataclass(frozen=True)
class Score:
    """A recipe's RMSECV; infinite, with the ``refusal``, where the recipe doesn't suit the data."""

    recipe: Recipe
    rmsecv: float
    refusal: str = ""


def score(problem: Problem, recipe: Recipe) -> Score:
    method, trial = MODELS[recipe.method], problem.under(recipe)
    try:
        check_problem(trial, method.min_samples)
        trial = method.prepare(trial)
        rmsecv = float(trial.rmsecv(method.fit(trial).left_out))
    except CalibrationError as error:
        return Score(recipe, np.inf, str(error).removeprefix(f"{problem.name}: "))
    if not np.isfinite(rmsecv):
        return Score(recipe, np.inf, "the fit is not finite")
    return Score(trial.recipe, rmsecv)


def least_error(problem: Problem, scores: list[Score]) -> Score:
    """The best score. If every recipe was refused, the first refusal is raised."""
    best = min(scores, key=lambda each: each.rmsecv)
    if best.refusal:
        raise CalibrationError(f"{problem.name}: {best.refusal}")
    return best


def describe(recipe: Recipe) -> str:
    ranges = " ".join(f"{low:g}:{high:g}" for low, high in recipe.ranges)
    steps = recipe.preprocess if parse(recipe.preprocess) else "no preprocessing"
    return f"{recipe.method}, {steps}" + (f", {ranges}" if ranges else "")


def ranges_of(grid: Grid, channels: Index) -> Ranges:
    """The ranges that hold just these channels."""
    if len(channels) == len(grid.x):
        return ()
    stretches = np.split(channels, np.flatnonzero(np.diff(channels) > 1) + 1)
    return tuple((float(grid.x[part].min()), float(grid.x[part].max())) for part in stretches)
