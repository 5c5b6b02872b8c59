"""Finding a peak of the analyte's shape in a trace, with its place and width unknown.

Every place and width on a mesh is tried. Within a cell the model is linear, so each cell's evidence, height
and variance have closed forms. The cells are then weighed together and against there being no peak at all.
No start can lead this astray, and whatever the trace leaves open shows in the height's error.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from assaycal.runs.resolution.analyte import Analyte
from assaycal.runs.resolution.trace import Trace
from assaycal.spectra.spectrum import Array

_STEP = 0.125  # of the mesh: in widths, and in the logarithm of the width
_LOG_STRETCHES = _STEP * np.arange(-5, 7)
# What is usual from run to run, as the scales of distributions with long tails.
_USUAL_SHIFT, _USUAL_LOG_STRETCH = 0.5, 0.04
# The standard deviations of ``Analyte.deformations`` within a cell.
_SLACK = np.array([_STEP / 2, _STEP / 2, 0.02, 0.02, 0.01])
_DECISIVE = 1.0  # the logarithm of a ratio of evidences
_SPARE = 0.05  # of the spectrum's highest: what a pure peak may lack at any channel
_STRONG_CHANNEL = 0.1  # of the spectrum's highest


@dataclass(frozen=True, eq=False)
class Peak:
    """Attributes:
    height: What the apex would be at the standards' width: a measure of the area.
    error: The standard deviation of ``height``.
    shift: In widths from the standards' retention time.
    stretch: The width over the standards'.
    misfit: The mean square of the residuals, each in units of its expected size.
    shape: Shape (scans,): the fitted peak in the trace.
    traits: The best cell's shift, stretch and coefficients.
    """

    height: float
    error: float
    shift: float
    stretch: float
    misfit: float
    shape: Array
    traits: Array

    def profile(self, analyte: Analyte, places: Array) -> Array:
        """The fitted peak at any places."""
        shift, stretch, *coefficients = self.traits
        return np.asarray(coefficients @ _columns(analyte, places, np.array([shift]), np.array([stretch]))[0])


@dataclass(frozen=True, eq=False)
class Cells:
    """The fits at given places and widths. Each array's first axis runs over the cells.

    Attributes:
        gain: The logarithm of the evidence for a peak there, over that for none.
        room: The most analyte that the scan there can hold, since no neighbour absorbs less than nothing.
        coefficients: Of the peak and its deformations, which are ``columns``.
    """

    trace: Trace
    whitener: Array
    shift: Array
    stretch: Array
    height: Array
    error: Array
    gain: Array
    room: Array
    columns: Array
    coefficients: Array

    def weighed(self, weights: Array) -> Peak:
        """The cells together, by ``weights`` that add up to 1."""
        height, best = float(weights @ self.height), weights.argmax()
        error = np.sqrt(weights @ (self.error**2 + (self.height - height) ** 2))
        shape = self.coefficients[best] @ self.columns[best]
        near = np.abs(self.trace.places - self.shift[best]) <= 2 * self.stretch[best]
        residuals = self.whitener @ (self.trace.values - shape)
        misfit = float(np.mean(residuals[near if near.any() else ~near] ** 2))
        shift, stretch = float(weights @ self.shift), float(weights @ self.stretch)
        traits = np.r_[self.shift[best], self.stretch[best], self.coefficients[best]]
        return Peak(height, float(error), shift, stretch, misfit, shape, traits)


def search(analyte: Analyte, trace: Trace, known: list[Peak], low: float, high: float) -> Peak | None:
    """The likeliest peak with a shift from ``low`` to ``high``, beside ``known`` ones, if there is one."""
    low, high = max(low, trace.places[0] - 1), min(high, trace.places[-1] + 1)
    shifts = _STEP * np.arange(np.ceil(low / _STEP), np.floor(high / _STEP) + 1)
    if not len(shifts):
        return None
    shift, log_stretch, columns = _mesh(analyte, trace.places.tobytes(), shifts.tobytes())
    cells = fit_cells(analyte, trace, known, shift, np.exp(log_stretch), columns)
    odds = cells.gain + _log_prior(shift, _USUAL_SHIFT) + _log_prior(log_stretch, _USUAL_LOG_STRETCH)
    odds = np.where(cells.height > 0, odds, -np.inf)
    if not np.logaddexp.reduce(odds) > 0:
        return None
    # A peak that is higher than the run needs a neighbour with a negative signal, which is rare. Mostly it
    # stands in for several peaks with like spectra. So it only widens the error of the best one that fits.
    room = _room(analyte, trace, cells.columns[:, 0], _SPARE)
    fitting = np.where(cells.height <= room, odds, -np.inf)
    if not np.logaddexp.reduce(fitting) > 0:
        best = _likeliest(cells, odds)
        return replace(best, error=float(np.hypot(best.error, best.height - room[odds.argmax()])))
    best = _likeliest(cells, fitting)
    if odds.max() > fitting.max() + _DECISIVE and abs(shift[odds.argmax()] - best.shift) <= 1:
        return replace(
            best, error=float(np.hypot(best.error, (cells.height[odds.argmax()] - best.height) / 2))
        )
    return best


@lru_cache(maxsize=2)
def _mesh(analyte: Analyte, places: bytes, shifts: bytes) -> tuple[Array, Array, Array]:
    """Each cell's shift, logarithm of the stretch and columns: half of the work, and often the same."""
    shift, log_stretch = (each.ravel() for each in np.meshgrid(np.frombuffer(shifts), _LOG_STRETCHES))
    return shift, log_stretch, _columns(analyte, np.frombuffer(places), shift, np.exp(log_stretch))


def _likeliest(cells: Cells, odds: Array) -> Peak:
    """Cells more than a width from the best belong to another peak."""
    weights = np.exp(odds - odds.max()) * (np.abs(cells.shift - cells.shift[odds.argmax()]) <= 1)
    return cells.weighed(weights / weights.sum())


def is_double(analyte: Analyte, trace: Trace, known: list[Peak], peak: Peak) -> bool:
    """Whether two fused peaks explain this one much better than one that is stretched or blurred."""
    centres = peak.shift + _STEP * np.arange(-2, 3)

    def evidence(stretch: Array, *copies: tuple[ArrayLike, ArrayLike]) -> float:
        """Of cells that are each a sum of peaks, given by their shares and distances from the centre."""
        shift, stretches = (each.ravel() for each in np.meshgrid(centres, stretch))
        columns = np.zeros((len(shift), 1 + len(_SLACK), len(trace.places)))
        for copy in copies:
            share, distance = (np.repeat(np.broadcast_to(each, len(stretch)), len(centres)) for each in copy)
            columns += share[:, None, None] * _columns(analyte, trace.places, shift + distance, stretches)
        gain = fit_cells(analyte, trace, known, shift, stretches, columns).gain
        return float(np.logaddexp.reduce(gain) - np.log(len(gain)))

    share, gap = (each.ravel() for each in np.meshgrid(np.linspace(0.1, 0.9, 9), _STEP * np.arange(3, 14)))
    double = evidence(np.ones(len(gap)), (share, (share - 1) * gap), (1 - share, share * gap))
    stretched = evidence(peak.stretch * np.exp(_STEP * np.arange(-1, 2)), (1.0, 0.0))
    # Gauss-Hermite's five points stand in for a Gaussian blur.
    blur, (nodes, weights) = np.linspace(0.05, 0.6, 12), np.polynomial.hermite_e.hermegauss(5)
    blurred = evidence(np.ones(len(blur)), *zip(weights / weights.sum(), np.outer(nodes, blur), strict=True))
    return double > max(stretched, blurred) + _DECISIVE


def fit_cells(
    analyte: Analyte,
    trace: Trace,
    known: list[Peak],
    shift: Array,
    stretch: Array,
    columns: Array | None = None,
) -> Cells:
    """Bayesian linear regression in each cell. The ``known`` peaks may change their size and shape."""
    size = max(analyte.top, float(np.ptp(trace.values)))
    nuisance = [np.empty((0, len(trace.places)))]
    for peak in known:
        own = _columns(analyte, trace.places, np.array([peak.shift]), np.array([peak.stretch]))[0]
        nuisance.append(own * peak.height * np.r_[1, 2 * _SLACK][:, None])
    whitener = trace.whitener(np.vstack(nuisance))
    columns = _columns(analyte, trace.places, shift, stretch) if columns is None else columns
    white = (columns.reshape(-1, len(trace.places)) @ whitener.T).reshape(columns.shape)
    normal, moments = white @ white.transpose(0, 2, 1), white @ (whitener @ trace.values)
    room = _room(analyte, trace, columns[:, 0])
    # The deformations are as large as the peak, whose height is only known after a first round.
    height = np.minimum(room, size)
    for _ in range(2):
        prior = np.column_stack([np.full(len(shift), size), np.abs(height)[:, None] * _SLACK])
        precision = normal * prior[:, :, None] * prior[:, None] + np.eye(prior.shape[1])
        covariance = np.linalg.inv(precision) * prior[:, :, None] * prior[:, None]
        coefficients = np.einsum("cij,cj->ci", covariance, moments)
        height, error = coefficients[:, 0], np.sqrt(np.abs(covariance[:, 0, 0]))
        # A well-determined height overrules the bound, which a neighbour with a negative signal breaks.
        bounded = height - 3 * error < room
        height = np.where(bounded, np.minimum(height, room), height)
    gain = (np.einsum("ci,ci->c", coefficients, moments) - np.linalg.slogdet(precision)[1]) / 2
    narrowed = np.where(bounded, np.minimum(error, room / 2), error)
    gain += np.log(narrowed / error)
    return Cells(trace, whitener, shift, stretch, height, narrowed, gain, room, columns, coefficients)


def _columns(analyte: Analyte, places: Array, shift: Array, stretch: Array) -> Array:
    where = places, shift[:, None], stretch[:, None]
    return np.concatenate([analyte.peak(*where)[:, None], analyte.deformations(*where)], axis=1)


def _room(analyte: Analyte, trace: Trace, peaks: Array, spare: float = 0.0) -> Array:
    strong = analyte.spectrum >= _STRONG_CHANNEL * np.abs(analyte.spectrum).max()
    risen = (trace.scans - trace.scans.min(axis=0))[:, strong] + 3 * trace.noise
    most = np.min(risen / (analyte.spectrum[strong] - spare * analyte.spectrum.max()), axis=1, initial=np.inf)
    # The peak may lie anywhere in its cell, and so be a little lower at the scan than assumed.
    return np.asarray(1.1 * most[peaks.argmax(axis=1)] / np.maximum(np.ptp(peaks, axis=1), 1e-6))


def _log_prior(values: Array, usual: float) -> Array:
    """The share of Cauchy's distribution that falls in each cell."""
    share = (np.arctan((values + _STEP / 2) / usual) - np.arctan((values - _STEP / 2) / usual)) / np.pi
    return np.asarray(np.log(share))
