"""A calibration: one immutable object that turns spectra into diagnosed values."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from assaycal.calibration import file_format
from assaycal.calibration.calibration_set import CalibrationSet
from assaycal.calibration.predictions import Predictions
from assaycal.calibration.property_model import PropertyModel
from assaycal.errors import CalibrationError, SpectrumError
from assaycal.models.recipe import Setting
from assaycal.runs.resolution.resolver import Resolver
from assaycal.runs.signal import at_ceiling
from assaycal.spectra.grid import Grid, about
from assaycal.spectra.spectrum import Array, SampleSet, Spectrum
from assaycal.support.stored import content_id, flatten, stored

Spectra = Spectrum | Sequence[Spectrum] | SampleSet | ArrayLike


class Transform(Protocol):
    """Maps another instrument's spectra to the primary's: a frozen dataclass marked with ``@stored``."""

    @property
    def input_grid(self) -> Grid:
        """What a spectrum of the other instrument must cover."""

    @property
    def output_steps(self) -> str:
        """Preprocessing that the output has had, such as ``savgol:15:2:1``; empty for raw spectra.

        The calibration's set, recipes and pipelines must then be those of such spectra.
        """

    def apply(self, rows: Array) -> Array:
        """(n, input_grid.size) to (n, size of the calibration's grid), without scipy."""


@stored("change")
@dataclass(frozen=True)
class Change:
    """One link of a lineage: the calibration ``parent`` was changed by ``action``, such as ``pds``.

    Attributes:
        details: For people to read, but for keys that start with ``_``, which a later transfer reads.
    """

    parent: str
    action: str
    details: Mapping[str, Setting] = field(default_factory=dict)

    @property
    def shown_details(self) -> dict[str, Setting]:
        return {key: value for key, value in self.details.items() if not key.startswith("_")}


@stored("calibration")
@dataclass(frozen=True, eq=False, repr=False)
class Calibration:
    """Made by ``fit``, ``load`` or a transfer. It never changes, so threads can share it.

    Attributes:
        grid: The axis that the models work on.
        models: One for each property.
        notices: What its maker should know, such as calibration samples that look like outliers.
        lineage: The changes that led to it, oldest first.
        calibration_set: None for a model imported without spectra.
        origin: The primary instrument's calibration, if this one was transferred.
    """

    grid: Grid
    models: tuple[PropertyModel, ...]
    notices: tuple[str, ...] = ()
    lineage: tuple[Change, ...] = ()
    calibration_set: CalibrationSet | None = None
    transform: Transform | None = None
    origin: Calibration | None = None

    @cached_property
    def id(self) -> str:
        """A hash of the content."""
        return content_id(flatten(self)[0])

    @property
    def parent(self) -> str | None:
        """The id of the calibration that this one was made from."""
        return self.lineage[-1].parent if self.lineage else None

    @cached_property
    def properties(self) -> tuple[str, ...]:
        return tuple(model.name for model in self.models)

    @property
    def units(self) -> Mapping[str, str]:
        """The unit of each property that has one."""
        return {model.name: model.unit for model in self.models if model.unit}

    @property
    def input_grid(self) -> Grid:
        """What an incoming spectrum must cover."""
        return self.grid if self.transform is None else self.transform.input_grid

    @property
    def primary(self) -> Calibration:
        """The calibration before any transfer, from which each new transfer starts."""
        return self.origin or self

    def __repr__(self) -> str:
        return f"<Calibration {self.id} of {', '.join(self.properties)}>"

    def model(self, name: str) -> PropertyModel:
        if name not in self.properties:
            raise CalibrationError(f"the calibration has no {name!r}; it has {', '.join(self.properties)}")
        return self.models[self.properties.index(name)]

    def succeeding(self, parent: Calibration, action: str, details: Mapping[str, Setting]) -> Calibration:
        """This calibration as a transfer of ``parent``: with its lineage, and its primary to go back to."""
        lineage = (*parent.lineage, Change(parent.id, action, details))
        return replace(self, lineage=lineage, origin=parent.primary)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the calibration file. A crash leaves the old file or the new one, whole."""
        file_format.save(self, path)

    def standardize(self, spectra: Spectra, x: ArrayLike | None = None) -> Array:
        """The spectra as the primary instrument would have measured them: rows on ``grid``."""
        rows = self.input_grid.align_all(self._as_spectra(spectra, x))
        return rows if self.transform is None else self.transform.apply(rows)

    def predict(self, spectra: Spectra, x: ArrayLike | None = None) -> Predictions:
        """Predict every property. Raises SpectrumError if any of the spectra is unusable.

        An array holds one spectrum or a stack of them, on the axis ``x`` or else on ``input_grid``.
        """
        if isinstance(spectra, Spectrum) and x is None:
            return self._predict(self.input_grid.align(spectra)[None], (spectra,), named=False)
        given = self._as_spectra(spectra, x)
        return self._predict(self.input_grid.align_all(given), given)

    @np.errstate(all="ignore")
    def _predict(self, aligned: Array, spectra: Sequence[Spectrum], named: bool = True) -> Predictions:
        """Of ``spectra`` as rows on ``input_grid``. If ``named``, an error says which one failed."""
        standardized = aligned if self.transform is None else self.transform.apply(aligned)
        figures = np.empty((8, len(aligned), len(self.models)))
        extrapolated = np.empty(figures.shape[1:], bool)
        peak_flags = {}
        resolves = any(isinstance(model.model, Resolver) for model in self.models)
        clipped = np.array([*map(self._clipped, spectra, standardized)]) if resolves and spectra else None
        for column, model in enumerate(self.models):
            for row, assessment in enumerate(model.assess(standardized, clipped)):
                if not assessment.finite:
                    error = SpectrumError(
                        f"it gives no finite {model.name}: it is flat, or its values are absurdly large; "
                        "measure it again"
                    )
                    raise about(spectra[row], error) if named else error
                figures[:, row, column] = assessment.figures
                extrapolated[row, column] = assessment.extrapolated
                if assessment.peak_flags is not None:
                    peak_flags[row, column] = assessment.peak_flags
        value, low, high, t2, q, t2_limit, q_limit, leverage = figures
        widest = tuple(model.widest for model in self.models)
        diagnoses = t2, q, t2_limit, q_limit, leverage, extrapolated, widest, peak_flags
        return Predictions(self.properties, value, low, high, *diagnoses)

    def _clipped(self, run: Spectrum, standardized: Array) -> Array:
        """1 at the points that stem from saturated ones, else 0. Interpolation has rounded their flat top."""
        if (top := at_ceiling(run.y)) is None:
            return np.zeros(len(standardized))
        moved = np.abs(self.standardize(replace(run, y=run.y * (1 + 0.01 * top)))[0] - standardized)
        return np.asarray(1.0 * (moved > 0.25 * moved.max()))

    def _as_spectra(self, spectra: Spectra, x: ArrayLike | None) -> Sequence[Spectrum]:
        if isinstance(spectra, SampleSet):
            spectra = spectra.spectra
        elif isinstance(spectra, Spectrum):
            spectra = (spectra,)
        if isinstance(spectra, Sequence):
            whole = [each for each in spectra if isinstance(each, Spectrum)]
            if len(whole) == len(spectra):
                if x is not None:
                    raise SpectrumError("these spectra have their own axis; give x only with an array")
                return whole
        try:
            grid, values = self.input_grid, np.asarray(spectra, dtype=np.float64)
        except (ValueError, TypeError) as error:
            raise SpectrumError(
                f"these are no spectra ({error}); give Spectrum objects, a SampleSet or an array of numbers"
            ) from error
        stack = values[None] if values.ndim <= len(grid.shape) else values
        return SampleSet.from_arrays(grid.x if x is None else x, stack, times=grid.times).spectra
