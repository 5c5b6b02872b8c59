"""The axis that a calibration works on, and how spectra are brought onto it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from assaycal.errors import CalibrationError, SpectrumError
from assaycal.spectra.banded import Index
from assaycal.spectra.interpolation import ROUNDING, interpolator
from assaycal.spectra.spectrum import Array, Spectrum
from assaycal.spectra.units import FULL_SCALE, convert_x, convert_y
from assaycal.support.stored import stored

Ranges = tuple[tuple[float, float], ...]

# A detector's clock starts anywhere within a scan, so runs of one method differ by up to a scan at each end.
_TIME_SLACK = 1.05
_FEWEST_REACHED = 8  # scans; a run with fewer is of another method, or has its times in another unit


@stored("grid")
@dataclass(frozen=True, eq=False)
class Grid:
    """Where the values of a row lie. A second-order run is unfolded into one row, scan after scan.

    Attributes:
        x: Shape (channels,), rising or falling, with gaps where ranges were cut out.
        y_kind: The kind of the aligned values.
        times: Shape (scans,) for second-order runs.
        assumed_kind: What a spectrum of undeclared kind is taken to hold, where that is not ``y_kind``.
        open_ended: A run may start late or end early. It is filled up with copies of its end scans, for
            models that know those from real ones.
    """

    x: Array
    x_unit: str | None = None
    y_kind: str | None = None
    times: Array | None = None
    assumed_kind: str | None = None
    open_ended: bool | None = None

    @classmethod
    def common_to(
        cls, spectra: Sequence[Spectrum], x_unit: str | None = None, y_kind: str | None = None
    ) -> Grid:
        """The first spectrum's axis, as far as all of them reach. Shares of the light become absorbance.

        ``x_unit`` and ``y_kind`` say what the spectra that declare nothing hold.
        """
        if not spectra:
            raise CalibrationError("there are no spectra; give at least one")
        x_unit = x_unit or next((each.x_unit for each in spectra if each.x_unit), None)
        y_kind = y_kind or next((each.y_kind for each in spectra if each.y_kind), None)
        axes = []
        for spectrum in spectra:
            try:
                axes.append((spectrum.sample, convert_x(spectrum.x, spectrum.x_unit, x_unit)))
            except SpectrumError as error:
                raise about(spectrum, error) from None
        runs = [(each.sample, each.times) for each in spectra if each.times is not None]
        grid = cls(_overlap(axes, "axis"), x_unit, y_kind, _overlap(runs, "time axis") if runs else None)
        return replace(grid, y_kind="absorbance", assumed_kind=y_kind) if y_kind in FULL_SCALE else grid

    @property
    def shape(self) -> tuple[int, ...]:
        """(channels,), or (scans, channels)."""
        return self.x.shape if self.times is None else self.times.shape + self.x.shape

    @property
    def size(self) -> int:
        """The length of a row."""
        return len(self.x) * (1 if self.times is None else len(self.times))

    def channels_in(self, ranges: Ranges) -> Index:
        """The positions in ``x`` that lie in any of the ranges, ends included; all if there are none."""
        inside = np.full(len(self.x), not ranges)
        for low, high in map(sorted, ranges):
            here = (self.x >= low) & (self.x <= high)
            if not here.any():
                raise CalibrationError(
                    f"the range {low:g}:{high:g} holds no channel; "
                    f"choose one within {self.x.min():g}:{self.x.max():g}"
                )
            inside |= here
        return np.flatnonzero(inside)

    def take(self, channels: Index) -> Grid:
        """The grid of these channels."""
        return replace(self, x=self.x[channels])

    def cut(self, rows: Array, channels: Index) -> Array:
        """Rows on this grid, (n, size), as rows on ``take(channels)``."""
        return rows.reshape(len(rows), -1, len(self.x)).take(channels, axis=2).reshape(len(rows), -1)

    def spectrum(self, row: Array, sample: str = "") -> Spectrum:
        """The inverse of ``align``."""
        return Spectrum(self.x, row.reshape(self.shape), sample, self.x_unit, self.y_kind, self.times)

    def align(self, spectrum: Spectrum) -> Array:
        """The spectrum as a row on this grid, shape (size,), finite throughout. It may share its memory."""
        if (spectrum.times is None) != (self.times is None):
            kinds = ("a single spectrum", "a run of several scans")
            given, needed = kinds if spectrum.times is None else kinds[::-1]
            raise SpectrumError(f"it is {given}, but the calibration takes {needed}; check the export")
        x = convert_x(spectrum.x, spectrum.x_unit, self.x_unit)
        y = convert_y(spectrum.y, spectrum.y_kind or self.assumed_kind, self.y_kind)
        if not _same(x, self.x):
            try:
                y = interpolator(x, self.x).apply(y)
            except SpectrumError as error:
                if self.x_unit is None and spectrum.x_unit is not None:
                    hint = f"it is in {spectrum.x_unit}, and only a calibration built with --x-unit converts"
                    raise SpectrumError(f"{error} ({hint})") from None
                raise
        if spectrum.times is not None and self.times is not None and not _same(spectrum.times, self.times):
            y = _at_times(y, spectrum.times, self.times, bool(self.open_ended))
        row = y.ravel()
        if not np.isfinite(row).all():
            raise self._not_finite(row, spectrum)
        return row

    def align_all(self, spectra: Sequence[Spectrum]) -> Array:
        """Shape (len(spectra), size). An error names the sample."""
        rows = np.empty((len(spectra), self.size))
        for row, spectrum in zip(rows, spectra, strict=True):
            try:
                row[:] = self.align(spectrum)
            except SpectrumError as error:
                raise about(spectrum, error) from None
        return rows

    def _not_finite(self, row: Array, spectrum: Spectrum) -> SpectrumError:
        bad = np.flatnonzero(~np.isfinite(row))
        place = f"{self.x[bad[0] % len(self.x)]:g} {self.x_unit or ''}".strip()
        more = f" and {len(bad) - 1} more points" if len(bad) > 1 else ""
        cause = "a missing, NaN or infinite value"
        if np.isfinite(spectrum.y).all():
            cause = f"a {spectrum.y_kind or self.assumed_kind or 'value'} with no finite {self.y_kind}"
        return SpectrumError(f"it has {cause} at {place}{more}, which the calibration uses; measure it again")


def over_scans(grid: Grid, rows: Array) -> Array:
    """(n, grid.size) to (n, channels): the mean scan of each run."""
    means: Array = rows.reshape(len(rows), -1, len(grid.x)).mean(axis=1)
    return means


def about(spectrum: Spectrum, error: SpectrumError) -> SpectrumError:
    """The error with the sample's id in front."""
    return SpectrumError(f"sample {spectrum.sample}: {error}") if spectrum.sample else error


def _at_times(scans: Array, own: Array, times: Array, open_ended: bool) -> Array:
    start, stop = 0, len(times)
    reached = np.flatnonzero((times >= own.min()) & (times <= own.max()))
    if open_ended and len(reached) >= _FEWEST_REACHED:
        start, stop = reached[0], reached[-1] + 1
    scans = interpolator(own, times[start:stop], _TIME_SLACK, "time axis").apply(scans.T).T
    return np.pad(scans, ((start, len(times) - stop), (0, 0)), "edge") if open_ended else scans


def _same(axis: Array, other: Array) -> bool:
    return axis is other or axis.tobytes() == other.tobytes()


def _overlap(named_axes: Sequence[tuple[str, Array]], what: str) -> Array:
    """The part of the first axis that all reach. Each comes with its sample's id, for the errors."""
    names = [f"the {what} of sample {sample}" if sample else f"the {what}" for sample, _ in named_axes]
    axes = [axis[np.isfinite(axis)] for _, axis in named_axes]
    for name, axis in zip(names, axes, strict=True):
        if not len(axis):
            raise SpectrumError(f"{name} has no usable points; export it again")
    first = axes[0]
    reach = 0.5 * ROUNDING * np.abs(np.diff(first)).min() if len(first) > 1 else 0.0
    late, early = np.argmax([axis.min() for axis in axes]), np.argmin([axis.max() for axis in axes])
    shared: Array = first[(first >= axes[late].min() - reach) & (first <= axes[early].max() + reach)]
    if not len(shared):
        spans = (f"{names[at]} covers {axes[at].min():g} to {axes[at].max():g}" for at in (early, late))
        raise SpectrumError(
            f"{' and '.join(spans)}, so no range is common to all; "
            "check their units, or leave out those that were measured otherwise"
        )
    steps = np.diff(shared)
    if not (np.all(steps > 0) or np.all(steps < 0)):
        raise SpectrumError(f"{names[0]} repeats a value or turns back; export it strictly rising or falling")
    return shared
