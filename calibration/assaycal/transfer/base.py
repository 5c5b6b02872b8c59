"""What a transfer method is given, and what it must return."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from assaycal.calibration.calibration import Calibration, Transform
from assaycal.calibration.property_model import PropertyModel
from assaycal.models.recipe import Setting
from assaycal.spectra.grid import Grid
from assaycal.spectra.spectrum import Array
from assaycal.support.progress import Progress, no_progress
from assaycal.transfer.figures import own_error, values_of
from assaycal.transfer.maps.spectral_map import SpectralMap
from assaycal.transfer.refitting.averaging import Refit
from assaycal.transfer.refitting.candidates import Pool
from assaycal.transfer.standards.table import Standards


@dataclass(frozen=True)
class Options:
    """Settings that only some methods have. What is left at its default, the method chooses."""

    preprocess: str = ""
    window: int | None = None
    tolerance: float | None = None
    factors: int | None = None
    time_band: tuple[int, int] | None = None
    channel_band: tuple[int, int] | None = None
    trilinear: int | None = None


@dataclass(frozen=True, eq=False)
class Task:
    """What stays the same whichever standards are left out.

    Attributes:
        calibration: The primary instrument's.
        secondary_grid: What the new instrument's spectra were aligned to.
    """

    calibration: Calibration
    secondary_grid: Grid
    options: Options = Options()
    progress: Progress = no_progress

    @cached_property
    def pools(self) -> tuple[Pool | None, ...]:
        """For each property; None where it came without its spectra."""
        return tuple(Pool.of(model, self.calibration.calibration_set) for model in self.calibration.models)

    @property
    def can_do_nothing(self) -> bool:
        """Whether the new instrument has every channel that the models read."""
        return self.secondary_grid.shape == self.calibration.grid.shape

    def unchanged(self) -> Correction:
        return Correction(self.calibration.models)


@dataclass(frozen=True, eq=False)
class Correction:
    """A first-order method's answer for one set of standards.

    Attributes:
        models: The calibration's, or what replaces them.
        settings: What the method chose, for people to read.
        guided: For GMR, each property's error on the standards and number of latent variables.
        refits: One for each property, where the models were refitted to ignore the differences.
    """

    models: tuple[PropertyModel, ...]
    mapping: SpectralMap | None = None
    settings: Mapping[str, Setting] = field(default_factory=dict)
    guided: tuple[tuple[float, int], ...] = ()
    refits: tuple[Refit, ...] = ()

    @property
    def own_errors(self) -> Array:
        """Each model's on the primary instrument, or 0. A refit may pay for ignoring the differences."""
        refitted = [each.error for each in self.refits] or [0.0] * len(self.models)
        return np.array([e or own_error(model, 0.0) for e, model in zip(refitted, self.models, strict=True)])

    def standardize(self, rows: Array) -> Array:
        return rows if self.mapping is None else self.mapping.apply(rows)

    def values(self, rows: Array) -> Array:
        """Shape (n, properties), from the new instrument's rows."""
        return values_of(self.models, self.standardize(rows))

    def tried_on(self, unseen: Standards) -> tuple[Array, Array]:
        """Their values, and how far those are from what the primary gives or else from the reference.

        Both have shape (n, properties). A refit has learnt the primary's spectrum of a standard, so the
        cross-validated value takes the place of what it has learnt.
        """
        values = self.values(unseen.secondary)
        errors, paired = values - unseen.aims, np.flatnonzero(unseen.paired)
        for column, refit in enumerate(self.refits if len(paired) else ()):
            model = self.models[column]
            learnt = model.model.predict(model.pipeline.apply(unseen.primary[paired]))
            errors[paired, column] = values[paired, column] - model.offset + refit.offset - learnt
            for row, value in zip(paired, learnt, strict=True):
                values[row, column] += refit.left_out.get(unseen.samples[row], value) - value
        return values, errors


Correct = Callable[[Task, Standards], Correction]
"""A first-order method. It must cope with a single standard, which is what leaving one out of two gives."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """A method's result, with the evidence for it.

    Attributes:
        standardized: The standards, each as a fit without it standardized it; shape (n, size).
        values: The predictions of those fits, shape (n, properties).
        errors: What they lack of the primary's; for unpaired standards, of the reference values.
        cross_validated: False where there were too few standards to leave one out.
        transform: Takes the place of ``correction.mapping`` for second-order runs.
        strength: For those, how many times higher samples are than the standards. Errors grow with it.
        correct: Repeats the fit on other standards, for the forecast.
    """

    correction: Correction
    standardized: Array
    values: Array
    errors: Array
    cross_validated: bool
    notices: tuple[str, ...] = ()
    transform: Transform | None = None
    strength: float = 1.0
    correct: Correct | None = None


@dataclass(frozen=True)
class Method:
    """An entry of the table.

    Attributes:
        uses: Standards that both instruments measured, standards with reference values, or either kind.
        orders: What it serves: 1 for spectra, 2 for runs.
        fewest: The least number of standards.
        options: The fields of ``Options`` that it understands.
        refits: Whether it needs the calibration's own spectra.
        maps_spectra: Whether pairs give it a map, which can make up for channels that the secondary lacks.
        forecasts: Whether the forecast is part of the method.
    """

    fit: Callable[[Task, Standards], Outcome]
    uses: Literal["pairs", "references", "either"]
    orders: tuple[int, ...] = (1,)
    fewest: int = 1
    options: tuple[str, ...] = ()
    refits: bool = False
    maps_spectra: bool = True
    forecasts: bool = False


def validated(correct: Correct) -> Callable[[Task, Standards], Outcome]:
    """Scores a first-order method by repeating all of it, tuning included, without each standard."""

    def fit(task: Task, standards: Standards) -> Outcome:
        whole = correct(task, standards)
        standardized = whole.standardize(standards.secondary).copy()
        values, errors = whole.tried_on(standards)
        if len(standards) > 1:
            for done, (kept, left_out) in enumerate(standards.folds()):
                task.progress("leaving standards out", done, standards.fold_count)
                without, unseen = correct(task, kept), standards.take(left_out)
                standardized[left_out] = without.standardize(unseen.secondary)
                values[left_out], errors[left_out] = without.tried_on(unseen)
        return Outcome(whole, standardized, values, errors, len(standards) > 1, correct=correct)

    return fit
