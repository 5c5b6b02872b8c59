"""Spectra as they were measured, and sets of them with reference values."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime

import numpy as np
from numpy.typing import ArrayLike, NDArray

from assaycal.errors import SpectrumError

Array = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Spectrum:
    """One measurement, with its values as the instrument gave them.

    Attributes:
        x: The axis, shape (channels,), rising or falling.
        y: Shape (channels,), or (scans, channels) for a second-order run.
        sample: The sample id.
        x_unit: Such as ``nm`` or ``cm-1``; None where the source doesn't say.
        y_kind: Such as ``absorbance`` or ``counts``; None where the source doesn't say.
        times: The time of each scan of a second-order run, shape (scans,); otherwise None.
        measured_at: The instrument's time. Naive where the source gives no time zone.
    """

    x: Array
    y: Array
    sample: str = ""
    x_unit: str | None = None
    y_kind: str | None = None
    times: Array | None = None
    measured_at: datetime | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "x", np.asarray(self.x, dtype=np.float64))
        object.__setattr__(self, "y", np.asarray(self.y, dtype=np.float64))
        expected = self.x.shape
        if self.times is not None:
            object.__setattr__(self, "times", np.asarray(self.times, dtype=np.float64))
            expected = self.times.shape + expected
        if self.x.ndim != 1 or self.y.shape != expected:
            raise SpectrumError(
                f"values of shape {self.y.shape} don't fit axes of shape {expected}; "
                "give one value for each point of the axis"
            )


@dataclass(frozen=True, eq=False)
class SampleSet:
    """Spectra with what is known about them. Spectra that share a sample id are replicates.

    Attributes:
        spectra: The measurements; their axes may differ.
        references: For each property, shape (len(spectra),), with NaN where the value is unknown.
    """

    spectra: tuple[Spectrum, ...]
    references: Mapping[str, Array] = field(default_factory=dict)
    numbered: bool = field(default=False, kw_only=True, repr=False)
    """The ids are only row numbers, and say nothing of another set's samples."""
    groups: tuple[str, ...] | None = field(default=None, kw_only=True, repr=False)
    """The day, batch or year of each spectrum, empty where it is unknown; None if there are no groups."""

    def __post_init__(self) -> None:
        references = {name: np.asarray(values, dtype=np.float64) for name, values in self.references.items()}
        for name, values in references.items():
            if values.shape != (len(self.spectra),):
                raise SpectrumError(
                    f"{name} has reference values of shape {values.shape} for {len(self.spectra)} spectra; "
                    "give one value a spectrum, NaN where it is unknown"
                )
        if self.groups is not None and len(self.groups) != len(self.spectra):
            raise SpectrumError(
                f"{len(self.groups)} groups for {len(self.spectra)} spectra; give each spectrum's group"
            )
        object.__setattr__(self, "spectra", tuple(self.spectra))
        object.__setattr__(self, "references", references)

    @classmethod
    def from_arrays(
        cls,
        x: ArrayLike,
        rows: ArrayLike,
        references: Mapping[str, ArrayLike] | None = None,
        *,
        samples: Sequence[str] | None = None,
        x_unit: str | None = None,
        y_kind: str | None = None,
        times: ArrayLike | None = None,
    ) -> SampleSet:
        """A set on one axis. ``rows`` is (spectra, channels), or (runs, scans, channels) with ``times``.

        Without ``samples`` the ids are the row numbers, from 1.
        """
        if references is not None and not isinstance(references, Mapping):
            raise SpectrumError('the reference values need a name; give them as in {"protein": values}')
        axis, values = np.asarray(x, dtype=np.float64), np.atleast_2d(np.asarray(rows, dtype=np.float64))
        scan_times = None if times is None else np.asarray(times, dtype=np.float64)
        ids = [str(sample) for sample in (range(1, len(values) + 1) if samples is None else samples)]
        if len(ids) != len(values):
            raise SpectrumError(f"{len(ids)} sample ids for {len(values)} spectra; give one id a spectrum")
        return cls(
            tuple(
                Spectrum(axis, row, sample, x_unit, y_kind, scan_times)
                for row, sample in zip(values, ids, strict=True)
            ),
            {name: np.asarray(column, dtype=np.float64) for name, column in (references or {}).items()},
            numbered=samples is None,
        )

    def __len__(self) -> int:
        return len(self.spectra)

    @property
    def samples(self) -> tuple[str, ...]:
        """The sample id of each spectrum."""
        return tuple(spectrum.sample for spectrum in self.spectra)

    def take(self, rows: Sequence[int] | NDArray[np.intp] | NDArray[np.bool_]) -> SampleSet:
        """The set of the spectra at these positions, or where a mask is true."""
        index = np.arange(len(self))[np.asarray(rows)] if len(rows) else np.empty(0, np.intp)
        return SampleSet(
            tuple(self.spectra[row] for row in index),
            {name: values[index] for name, values in self.references.items()},
            groups=None if self.groups is None else tuple(self.groups[row] for row in index),
        )

    def __add__(self, other: SampleSet) -> SampleSet:
        """Both sets' spectra; a property that one of them lacks is unknown there."""
        spectra, numbered = self.spectra + other.spectra, self.numbered and other.numbered
        if numbered:
            spectra = tuple(replace(each, sample=str(row)) for row, each in enumerate(spectra, start=1))
        groups = (self.groups or ("",) * len(self)) + (other.groups or ("",) * len(other))
        return SampleSet(
            spectra,
            {
                name: np.concatenate(
                    [part.references.get(name, np.full(len(part), np.nan)) for part in (self, other)]
                )
                for name in {**self.references, **other.references}
            },
            numbered=numbered,
            groups=groups if any(groups) else None,
        )


def with_units(spectrum: Spectrum, x_unit: str | None, y_kind: str | None) -> Spectrum:
    """The spectrum with these units for those that it doesn't declare."""
    x_unit, y_kind = spectrum.x_unit or x_unit, spectrum.y_kind or y_kind
    if (x_unit, y_kind) == (spectrum.x_unit, spectrum.y_kind):
        return spectrum
    return replace(spectrum, x_unit=x_unit, y_kind=y_kind)


def all_with_units(data: SampleSet, x_unit: str | None, y_kind: str | None) -> SampleSet:
    return replace(data, spectra=tuple(with_units(each, x_unit, y_kind) for each in data.spectra))
