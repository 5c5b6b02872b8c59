"""A stretch of a run as one analyte sees it.

Each scan is split into its part along the analyte's spectrum, the trace, and the rest. The rest holds no
analyte, so it shows the elution profiles of all the neighbours, whatever their number and shape. How much of
each lies in the trace is unknown:

    trace = height * peak + rest @ g + straight baseline + noise,    with g random

That makes the neighbours a covariance of the trace, and the height a generalized least-squares estimate. Its
variance grows by itself as a neighbour's profile comes to resemble the peak, and no rank has to be chosen.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from assaycal.runs.resolution.analyte import Analyte
from assaycal.runs.signal import noise_level
from assaycal.spectra.spectrum import Array

SPAN = 6.0
"""The widths looked at on each side of where the peak is expected."""

# A neighbour's signal along the analyte's spectrum over its signal across it: at cosines of 0.9 and 0.999.
_LIKENESS, _MOST_LIKENESS = 2.0, 20.0
_SCANS_IN_A_WIDTH = 8  # finer scans are averaged: they add time and no information
_FEWEST_SCANS = 8
_MISMATCH = 0.01  # the share by which the spectrum of a pure peak may differ from the standards'
_LEAST_NOISE = 1e-5  # of the highest standard, for runs without any
_LEAST_DISTINCT = 0.2  # of a spectrum must lie outside the others, for the spectra alone to part them


@dataclass(frozen=True, eq=False)
class Trace:
    """Attributes:
    places: Shape (scans,), in widths from the analyte's retention time.
    scans: Shape (scans, channels), as measured.
    values: Shape (scans,): the analyte's height, if only calibrated analytes were there.
    rest: Shape (scans, channels): what no calibrated spectrum explains, less a straight baseline.
    noise: The standard deviation of ``values``.
    covariance: Of ``values`` about the analyte's peak, from noise and neighbours.
    """

    places: Array
    scans: Array
    values: Array
    rest: Array
    noise: float
    covariance: Array

    @classmethod
    def of(
        cls, analyte: Analyte, others: Sequence[Analyte], times: Array, run: Array, centre: float = 0.0
    ) -> Self | None:
        """``run`` has shape (times, channels). None if it hardly reaches within ``SPAN`` of ``centre``."""
        places = (times - analyte.retention) / analyte.width
        inside = np.abs(places - centre) <= SPAN
        if inside.sum() < _FEWEST_SCANS:
            return None
        count = max(int(1 / np.median(np.diff(places[inside])) / _SCANS_IN_A_WIDTH), 1)
        count = min(count, int(inside.sum()) // _FEWEST_SCANS)
        places, scans = _averaged(places[inside], count), _averaged(run[inside], count)
        spectra = _known_spectra(analyte, others)
        unmixing = np.linalg.pinv(spectra)
        amounts = scans @ unmixing
        values, gain = amounts[:, 0], float(np.linalg.norm(unmixing[:, 0]))
        rest = detrended(places, scans - amounts @ spectra)
        noise = max(gain * analyte.noise, _LEAST_NOISE * analyte.top, _run_noise(values, rest, gain))
        neighbours, theirs = _neighbours(places, values, rest, gain)
        covariance = analyte.imperfection**2 * _flaws(places, scans) + neighbours @ neighbours.T
        covariance += (noise**2 + theirs**2) * np.eye(len(places))
        return cls(places, scans, values, rest, noise, covariance)

    def whitener(self, nuisance: Array) -> Array:
        """The matrix that removes the baseline and leaves independent errors of variance 1.

        ``nuisance``, shape (k, scans), are further profiles of unknown size, at one standard deviation.
        """
        inverse = np.linalg.inv(np.linalg.cholesky(self.covariance + nuisance.T @ nuisance))
        baseline, _ = np.linalg.qr(inverse @ np.vander(self.places, 2))
        return np.asarray(inverse - baseline @ (baseline.T @ inverse))


def detrended(places: Array, values: Array) -> Array:
    """``values``, shape (places, ...), less their best straight line."""
    line, _ = np.linalg.qr(np.vander(places - places.mean(), 2))
    return np.asarray(values - line @ (line.T @ values))


def above_noise(sizes: Array, noise: float, shape: tuple[int, ...]) -> Array:
    """The singular values of a matrix, less what noise alone would give."""
    return np.asarray(np.sqrt(np.maximum(sizes**2 - (noise * np.sqrt(shape).sum()) ** 2, 0)))


def roughness(values: Array) -> float:
    """The standard deviation of white noise that would make ``values`` as rough in their calmer parts."""
    return float(np.quantile(np.abs(np.diff(values, 3, axis=0)), 0.25) / (0.3186 * np.sqrt(20)))


def _flaws(places: Array, scans: Array) -> Array:
    """The covariance of what no model catches of a large peak, under it and in its tails: rough, and slow."""
    distances = (places[:, None] - places) ** 2
    signal = np.linalg.norm(scans - scans.min(axis=0), axis=1)
    size = np.max(signal / (1 + distances / 4), axis=1)
    return np.asarray(np.outer(size, size) * (np.eye(len(places)) + np.exp(-distances / 2)))


def _run_noise(values: Array, rest: Array, gain: float) -> float:
    """Peaks raise both figures and lower neither, but the rest may have too few channels to show noise."""
    along = roughness(values)
    return min(along, 3 * gain * noise_level(rest[None])) if rest.shape[1] > _FEWEST_SCANS else along


def _averaged(values: Array, count: int) -> Array:
    whole = len(values) // count * count
    return np.asarray(values[:whole].reshape(-1, count, *values.shape[1:]).mean(axis=1))


def _known_spectra(analyte: Analyte, others: Sequence[Analyte]) -> Array:
    """The analyte's, then those of the analytes that elute near it. One too like them counts as unknown."""
    spectra = analyte.spectrum[None]
    for other in sorted(others, key=lambda other: abs(other.retention - analyte.retention)):
        near = abs(other.retention - analyte.retention) <= SPAN / 2 * (analyte.width + other.width)
        more = np.vstack([spectra, other.spectrum])
        room = len(more) < more.shape[1]
        if near and room and np.linalg.norm(np.linalg.pinv(more), axis=0).max() < 1 / _LEAST_DISTINCT:
            spectra = more
    return spectra


def _neighbours(places: Array, values: Array, rest: Array, gain: float) -> tuple[Array, float]:
    """The neighbours' profiles in the trace, shape (scans, k), at one standard deviation; and their noise.

    Most of them are a few times as large there as in the rest. But a faint profile, once it exceeds the
    usual share of the trace, may be all that shows of a large neighbour with nearly the same spectrum.
    """
    left, sizes, _ = np.linalg.svd(rest, full_matrices=False)
    noise, trace = noise_level(rest[None]), detrended(places, values)
    clear = above_noise(sizes, noise, rest.shape)
    whole = np.linalg.norm(trace)
    spreads = gain * _LIKENESS * clear + np.clip(_MOST_LIKENESS * (clear - _MISMATCH * whole), 0, whole)
    ratios = np.minimum(np.abs(trace @ left), spreads)[clear > 0] / sizes[clear > 0]
    return left * spreads, noise * float(np.linalg.norm(ratios))
