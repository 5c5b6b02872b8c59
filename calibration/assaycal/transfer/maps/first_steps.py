"""Standardizing after preprocessing, such as PDS on derivative spectra."""

from dataclasses import replace

import numpy as np

from assaycal.calibration.calibration import Calibration
from assaycal.errors import TransferError
from assaycal.fitting.training import train
from assaycal.models import MODELS
from assaycal.preprocessing.base import StepInput
from assaycal.preprocessing.pipeline import Pipeline
from assaycal.support.progress import Progress


def on_preprocessed(calibration: Calibration, steps: str, progress: Progress) -> tuple[Calibration, Pipeline]:
    """The calibration rebuilt for spectra that have had these steps, and the steps, fitted.

    A step of the same kind is dropped from each recipe, so that no derivative is taken twice.
    """
    stored = calibration.calibration_set
    if stored is None or any(model.recipe.method not in MODELS for model in calibration.models):
        raise TransferError(
            f"an imported model can't be rebuilt for spectra after {steps}; transfer without preprocessing"
        )
    ones = np.ones(len(stored))
    pipeline, rows = Pipeline.fit(steps, StepInput(stored.grid, stored.rows, ones, ones))
    stored = replace(stored, rows=rows)
    taken, models = {_kind(step) for step in steps.split(",")}, []
    for old in calibration.models:
        rest = ",".join(step for step in old.recipe.preprocess.split(",") if _kind(step) not in taken)
        problem = stored.problem(old.name, replace(old.recipe, preprocess=rest), progress=progress)
        models.append(train(problem, old.unit)[0])
    return replace(calibration, models=tuple(models), calibration_set=stored), pipeline


def _kind(step: str) -> str:
    return step.split(":")[0].strip().lower()
