"""Refitting a model of any kind with new rows, by a linear term added to it.

With the centred calibration spectra X, new rows A and the changes t that their predictions need, the term d
minimises ``|X d|^2 + ridge |d|^2 + |A d - t|^2``. That is a ridge regression on the old and new rows
together which starts from the old model, so the model stays as it was wherever the new rows are silent.
Noise of variance v at each channel adds ``sum(v (b + d)^2)``, where b is the old regression vector.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from assaycal.calibration.calibration_set import CalibrationSet
from assaycal.calibration.property_model import PropertyModel
from assaycal.models.base import Model
from assaycal.models.linear import Linear
from assaycal.spectra.spectrum import Array
from assaycal.support.stored import stored

_MOST_COMPONENTS = 150
# The share of the model's error that is taken to come from noise in the spectra, which sets the ridge.
_NOISE_SHARE = 0.15
_LEAST_RIDGE = 1e-11  # of the largest eigenvalue: keeps noise-free spectra solvable
_ASSUMED_ERROR = 0.1  # of the values' standard deviation, for a model that doesn't know its own
_PROBE = 0.01  # of a component's standard deviation


@stored("adjusted")
@dataclass(frozen=True, eq=False)
class Adjusted:
    """A nonlinear model plus a linear term."""

    model: Model
    term: Linear

    def predict(self, rows: Array) -> Array:
        return self.model.predict(rows) + self.term.predict(rows)


def own_error(model: PropertyModel, unknown: float) -> float:
    """The model's error on its own instrument: the RMSECV, unless it was imported."""
    return unknown if model.interval is None else model.interval.error


def adjusted(model: PropertyModel, term: Linear) -> PropertyModel:
    """The property's model with the term added. A regression vector stays one."""
    if isinstance(old := model.model, Linear):
        return replace(
            model, model=Linear(old.coefficients + term.coefficients, old.intercept + term.intercept)
        )
    return replace(model, model=Adjusted(old, term))


@dataclass(frozen=True, eq=False)
class Adjuster:
    """One property's calibration set, decomposed once for the many refits that leaving standards out takes.

    Attributes:
        x: The preprocessed calibration spectra, shape (n, size), with ids ``samples`` and values ``y``.
        components: Their principal directions, shape (rank, size), and ``singular`` their lengths.
        gradient: The model's slope at ``mean``, shape (size,): for a linear one, its regression vector.
        withheld: Samples that don't hold the term down. A left-out standard that did would hide what the
            term costs on new samples.
    """

    model: PropertyModel
    samples: tuple[str, ...]
    x: Array
    y: Array
    mean: Array
    components: Array
    singular: Array
    gradient: Array
    ridge: float
    withheld: tuple[str, ...] = ()

    @classmethod
    def of(cls, model: PropertyModel, stored: CalibrationSet) -> Adjuster:
        problem = stored.problem(model.name, model.recipe)
        # An imported model may have come with spectra but without their values.
        x = model.pipeline.apply(problem.rows if len(problem.y) else stored.rows)
        y = problem.y if len(problem.y) else model.model.predict(x)
        mean = x.mean(axis=0)
        directions, singular, _ = np.linalg.svd((x - mean).T, full_matrices=False)
        rank = min(_MOST_COMPONENTS, int(np.sum(singular > 1e-9 * singular[0])))
        components, singular = np.ascontiguousarray(directions.T[:rank]), singular[:rank]
        steps = _PROBE * singular / np.sqrt(len(x))
        probes = steps[:, None] * components
        slopes = (model.model.predict(mean + probes) - model.model.predict(mean - probes)) / (2 * steps)
        gradient = model.model.coefficients if isinstance(model.model, Linear) else slopes @ components
        error = own_error(model, _ASSUMED_ERROR * float(y.std()))
        ridge = _NOISE_SHARE * len(x) * error**2 / max(slopes @ slopes, np.finfo(float).tiny ** 0.5)
        ridge = float(max(ridge, _LEAST_RIDGE * singular[0] ** 2))
        samples = problem.samples if len(problem.y) else stored.samples
        return cls(model, samples, x, y, mean, components, singular, gradient, ridge)

    def solve(self, rows: Array, changes: Array, noise: Array) -> Array:
        """The term's coefficients (size,), from preprocessed rows (m, size), their changes and v (size,)."""
        stiffness = max(self.ridge, _LEAST_RIDGE * float(np.vdot(rows, rows))) + noise
        start, root = -noise / stiffness * self.gradient, np.sqrt(stiffness)
        # A row is taken out of the calibration set by adding it again with a weight of -1.
        out = (self.x[np.isin(self.samples, self.withheld)] - self.mean) @ self.components.T
        design = np.vstack([rows, self.singular[:, None] * self.components, out @ self.components])
        signs = np.where(np.arange(len(design)) < len(design) - len(out), 1.0, -1.0)
        wanted = np.pad(changes, (0, len(design) - len(rows))) - design @ start
        design /= root
        dual = np.linalg.solve(design @ design.T + np.diag(signs), wanted)
        return np.asarray(start + dual @ design / root)

    def spread(self, rows: Array) -> float:
        """The variance of rows (n, size) over the calibration set's, where that set is more than noise."""
        signal = self.singular**2 / (self.singular**2 + self.ridge)
        own = self.singular**2 / len(self.x)
        return float(np.mean((rows @ self.components.T) ** 2, axis=0) @ signal / (own @ signal))

    def typical(self, values: Array) -> Array:
        """The preprocessed spectrum that the calibration set leads one to expect for each reference value."""
        centred = self.y - self.y.mean()
        per_unit: Array = centred @ self.x / (centred @ centred)
        return self.mean + (values - float(self.y.mean()))[:, None] * per_unit
