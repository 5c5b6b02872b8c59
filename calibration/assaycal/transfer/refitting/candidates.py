"""The models that a refit can start from: the property's own, and ridge regressions on its spectra."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from assaycal.calibration.calibration_set import CalibrationSet
from assaycal.calibration.property_model import PropertyModel
from assaycal.errors import CalibrationError
from assaycal.models import Average, Member
from assaycal.models.averaging import describe
from assaycal.models.base import Model, Problem
from assaycal.models.linear import Linear
from assaycal.preprocessing.base import StepInput
from assaycal.preprocessing.pipeline import Pipeline, learns
from assaycal.preprocessing.usual import usual_preprocessing
from assaycal.spectra.spectrum import Array
from assaycal.transfer.refitting.term import Basis, fit_ridge, with_term

_FEWEST_ROWS = 3


def as_one(model: PropertyModel) -> Model:
    """The model with its slope and offset in it."""
    if (model.slope, model.offset) == (1, 0):
        return model.model
    grid = model.pipeline.output_grid
    sloped = Average((Member(Pipeline(grid), model.model, model.slope),))
    return with_term(sloped, Linear(np.zeros(grid.size), model.offset))


@dataclass(frozen=True, eq=False)
class Candidate:
    """A model for the primary instrument.

    Attributes:
        pipeline: Its own steps, which follow the property's.
        errors: Each calibration row's cross-validated prediction less its value, shape (n,).
        residuals: The same for its own predictions, if it is the ridge regression of ``basis``.
    """

    name: str
    pipeline: Pipeline
    model: Model
    basis: Basis
    errors: Array
    residuals: Array | None = None


@dataclass(frozen=True, eq=False)
class Pool:
    """One property's calibration spectra ``x``, (n, size), after its preprocessing, and their candidates."""

    model: PropertyModel
    problem: Problem
    x: Array

    @classmethod
    def of(cls, model: PropertyModel, stored: CalibrationSet | None) -> Pool | None:
        """None for a model that came without spectra."""
        if stored is None:
            return None
        problem = stored.problem(model.name, model.recipe)
        if len(problem.y) < _FEWEST_ROWS and model.limits is not None:
            # It was imported with spectra but without their values, so its own predictions stand in.
            values = model.values(model.pipeline.apply(stored.rows))
            stored = CalibrationSet(stored.grid, stored.samples, stored.rows, {model.name: values})
            problem = stored.problem(model.name, model.recipe)
        if len(problem.y) < _FEWEST_ROWS:
            return None
        return cls(model, problem, model.pipeline.apply(problem.rows))

    @property
    def y(self) -> Array:
        return self.problem.y

    @cached_property
    def own(self) -> Candidate:
        fitted, training = self.model.values(self.x), self.model.training
        if training is not None and len(training.left_out) == len(self.problem.scored):
            fitted[self.problem.scored] += training.left_out - training.fitted
        plain = self._plain
        return Candidate("own model", plain.pipeline, as_one(self.model), plain.basis, fitted - self.y)

    @cached_property
    def ridges(self) -> tuple[Candidate, ...]:
        """After each usual preprocessing, and with the channels weighted by their noise.

        An imported model has none: it may know far more than the spectra that came with it.
        """
        training, grid = self.model.training, self.model.pipeline.output_grid
        if training is None or not np.isfinite(training.rmsecv):
            return ()
        found = [self._plain]
        views = [*usual_preprocessing(len(grid.x)), "snv,noise"] if grid.times is None else []
        for steps in filter(None, views):
            with suppress(CalibrationError):  # too few channels for the step, or a blank among the spectra
                found.append(self._ridge(steps))
        if learns(self.model.recipe.preprocess):
            # Such steps have seen the rows that are left out here, which can flatter beyond all measure.
            own = np.linalg.norm(self.own.errors)
            for each in found:
                each.errors[:] *= max(own / (np.linalg.norm(each.errors) or 1.0), 1.0)
        return tuple(found)

    def by_sample(self, values: Array) -> dict[str, float]:
        """The mean of ``values``, (n,), for each sample id."""
        samples, groups = np.unique(self.problem.samples, return_inverse=True)
        return dict(zip(samples.tolist(), np.bincount(groups, values) / np.bincount(groups), strict=True))

    def typical(self, values: Array) -> Array:
        """The preprocessed spectrum that the calibration set leads one to expect for each value."""
        centred, rows = self.y - self.y.mean(), self.x
        per_unit = centred @ rows / (centred @ centred or 1.0)
        return np.asarray(rows.mean(axis=0) + (values - self.y.mean())[:, None] * per_unit)

    @cached_property
    def _plain(self) -> Candidate:
        return self._ridge("")

    def _ridge(self, steps: str) -> Candidate:
        pipeline, x = Pipeline.fit(steps, StepInput(self.model.pipeline.output_grid, self.x))
        if not np.isfinite(x).all():
            raise CalibrationError(f"{steps} can't treat a flat spectrum")
        basis, linear, left_out = fit_ridge(x, self.y, self.problem.fold_of)
        return Candidate(
            describe("ridge", steps), pipeline, linear, basis, left_out - self.y, linear.predict(x) - self.y
        )
