"""Wang's second route: resolve the standards into pure profiles, then fit A and B one at a time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from assaycal.runs.signal import presence
from assaycal.runs.standardization.least_squares.selection import stretch_folds
from assaycal.runs.standardization.least_squares.solver import Solution
from assaycal.runs.standardization.mapping import RunMapping
from assaycal.runs.standardization.stages.free_bands import Band, BandModel, fit_free_bands
from assaycal.spectra.spectrum import Array

_MAX_SWEEPS = 300

Factors = tuple[Array, Array, Array]
"""Amounts (standards, components), chromatograms (scans, components) and spectra (channels, components)."""


def decompose(runs: Array, components: int) -> Factors:
    """The trilinear model of runs (standards, scans, channels): run k is X diag(C[k]) Yᵀ.

    Sanchez and Kowalski's direct decomposition gives the start, and alternating least squares refines it.
    """
    left = _leading(np.hstack(list(runs)), components)
    right = _leading(np.vstack(list(runs)).T, components)
    cores = left.T @ runs @ right
    if len(runs) > 1:
        first, second = np.tensordot(_leading(cores.reshape(len(runs), -1), 2).T, cores, 1)
        vectors = np.linalg.eig(second @ np.linalg.pinv(first)).eigenvectors
        # A complex pair spans the same plane as these two real vectors.
        rotation = vectors.real + vectors.imag
    else:
        first, rotation = cores[0], np.eye(components)
    chromatograms, spectra = left @ rotation, right @ (np.linalg.pinv(rotation) @ first).T
    return _alternate(runs, (np.ones((len(runs), components)), chromatograms, spectra), (0, 1, 2))


def _leading(matrix: Array, count: int) -> Array:
    return np.asarray(np.linalg.svd(matrix, full_matrices=False).U[:, :count])


def _alternate(runs: Array, start: Factors, modes: tuple[int, ...]) -> Factors:
    """Alternating least squares on the factors of ``modes``; the others stay."""
    factors, previous = list(start), np.inf
    unfolded = [np.moveaxis(runs, mode, 0).reshape(runs.shape[mode], -1) for mode in range(3)]
    total = float(np.sum(runs**2))
    for _ in range(_MAX_SWEEPS):
        for mode in modes:
            one, other = (factor for number, factor in enumerate(factors) if number != mode)
            projected = unfolded[mode] @ (one[:, None] * other).reshape(-1, one.shape[1])
            factors[mode] = projected @ np.linalg.pinv((one.T @ one) * (other.T @ other), hermitian=True)
        misfit = total - float(np.sum(projected * factors[mode]))
        if previous - misfit <= 1e-5 * misfit + 1e-13 * total:
            break
        previous = misfit
    return factors[0], factors[1], factors[2]


def _paired_profiles(primary: Array, secondary: Array, components: int) -> list[tuple[Array, Array]]:
    """[(X1, X2), (Y1, Y2)], each of shape (1, points, components), from runs that are roughly aligned."""
    amounts, x1, y1 = first = decompose(primary, components)
    _, x2, y2 = _alternate(secondary, first, (1, 2))
    # A component's scale can sit in either order. Giving its two spectra one size leaves any gain to A,
    # and sizing the pairs by what they contribute keeps a faint component from steering the fit.
    x_size, y_size, other_y_size = (np.linalg.norm(profile, axis=0) + 1e-300 for profile in (x1, y1, y2))
    ratio, amount = other_y_size / y_size, np.linalg.norm(amounts, axis=0)
    scale = np.sign(x1.sum(axis=0)) * y_size * amount, np.sign(y1.sum(axis=0)) * x_size * amount
    return [
        ((x1 * scale[0])[None], (x2 * ratio * scale[0])[None]),
        ((y1 * scale[1])[None], (y2 / ratio * scale[1])[None]),
    ]


@dataclass(frozen=True, eq=False)
class TrilinearSolution:
    """X1 = A X2 and Y1 = Bᵀ Y2, as two first-order fits."""

    components: int
    fits: tuple[Solution[BandModel], ...]

    def mapping(self) -> RunMapping:
        left, right = (fit.mapping().left for fit in self.fits)
        return RunMapping(left, right, np.zeros(len(right.index)))

    def refitted(self, primary: Array, secondary: Array, scan_weights: Array) -> TrilinearSolution:
        """The same bands and penalties, fitted to those of these standards that have any weight."""
        kept = scan_weights.any(axis=1)
        pairs = _paired_profiles(primary[kept], secondary[kept], self.components)
        fits = (fit.refitted(*pair, _weights(pair[0])) for fit, pair in zip(self.fits, pairs, strict=True))
        return TrilinearSolution(self.components, tuple(fits))


def fit_trilinear(
    primary: Array, secondary: Array, components: int, axes: Sequence[Array], bands: Sequence[Band | None]
) -> TrilinearSolution:
    """Fit A and B to the resolved profiles of runs of one shape, (standards, scans, channels)."""
    fits = []
    pairs = _paired_profiles(primary, secondary, components)
    for (first, second), axis, band in zip(pairs, axes, bands, strict=True):
        weights = _weights(first), np.ones(components)
        fits.append(fit_free_bands(first, second, weights, stretch_folds(first), [axis], [band]))
    return TrilinearSolution(components, tuple(fits))


def _weights(profiles: Array) -> Array:
    return presence(np.mean(profiles**2, axis=2), noise=0.0)
