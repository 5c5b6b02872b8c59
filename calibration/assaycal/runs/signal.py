"""Where runs hold signal, and how many components stand out from their noise."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from assaycal.spectra.spectrum import Array

# Less than this share of the strongest feature counts as nothing, however quiet the instrument.
_FAINT = 0.01
_EMPTY_WEIGHT = 0.003
_FEWEST_CLIPPED = 4  # points
_FEWEST_TO_DENOISE = 16  # scans and channels; with fewer, components can't be told from noise


def noise_level(runs: Array) -> float:
    """The standard deviation of one point of runs (runs, scans, channels).

    Most singular values hold only noise, and so do most third differences in time. Signal can raise
    either figure and lower neither, so the smaller one stands.
    """
    by_rank = np.median(np.linalg.svd(runs, compute_uv=False)) / np.sqrt(max(runs.shape[1:]))
    by_roughness = 1.4826 * np.median(np.abs(np.diff(runs, 3, axis=1))) / np.sqrt(20)
    return float(min(by_rank, by_roughness))


def denoised(runs: Array) -> Array:
    """Runs, shape (runs, scans, channels), without the singular vectors that hold only noise.

    Least squares would blur and weaken a noisy standard to quieten it, and then do the same to samples.
    """
    if min(runs.shape[1:]) < _FEWEST_TO_DENOISE:
        return runs
    left, values, right = np.linalg.svd(runs, full_matrices=False)
    kept = np.where(values > 1.1 * _noise_edge(runs, noise_level(runs)), values, 0)
    return np.asarray((left * kept[:, None]) @ right)


def heights(runs: Array) -> Array:
    """Each run's highest response above its baseline."""
    return np.asarray(np.abs(above_baseline(runs)).max(axis=(1, 2)))


def above_baseline(runs: Array) -> Array:
    """Runs, shape (runs, scans, channels), less the mean spectrum of their lowest fifth of scans."""
    lowest = np.argsort(runs.sum(axis=2), axis=1)[:, : max(1, runs.shape[1] // 5), None]
    return np.asarray(runs - np.take_along_axis(runs, lowest, axis=1).mean(axis=1, keepdims=True))


def signal_weights(runs: Array) -> tuple[Array, Array]:
    """Near 1 for scans and channels with signal, near 0 for others: shapes (runs, scans) and (channels,).

    Where a standard is empty, the closest fit is a gain of zero, which silences the noise, and with it
    any peak that a sample has there. Such places must have no say.
    """
    noise = noise_level(runs) ** 2
    energy = above_baseline(runs) ** 2
    scans = presence(energy.mean(axis=2), noise)
    return scans, presence(np.einsum("si,sij->j", scans, energy) / scans.sum(), noise)


def presence(energy: Array, noise: float) -> Array:
    """Near 1 where the mean square ``energy`` stands out from the variance ``noise``, else near 0."""
    threshold = max(4 * noise, _FAINT**2 * float(energy.max()), np.finfo(np.float64).tiny)
    ratio = (np.maximum(energy - noise, 0) / threshold) ** 2
    return np.asarray(np.maximum(ratio / (1 + ratio), _EMPTY_WEIGHT))


def ranks(matrices: Array, noise: float) -> Array:
    """How many singular values of each matrix are neither noise nor tiny beside the largest of all."""
    values = np.linalg.svd(matrices, compute_uv=False)
    least = max(1.3 * _noise_edge(matrices, noise), 0.5 * _FAINT * values.max())
    return np.asarray(np.sum(values > least, axis=-1))


def _noise_edge(matrices: Array, noise: float) -> float:
    """The largest singular value of noise alone, after Marchenko and Pastur."""
    return noise * float(np.sqrt(matrices.shape[-2:]).sum())


def at_ceiling(run: Array) -> NDArray[np.bool_] | None:
    """Where a run as it was recorded stands at the end of the detector's range; None if nowhere.

    Rounding makes equal values too, but then as many at the next levels down.
    """
    top = run == np.nanmax(run)
    if top.sum() < _FEWEST_CLIPPED:
        return None
    counts = np.unique(run[np.isfinite(run)], return_counts=True)[1]
    return top if counts[-1] > counts[-4:-1].sum() else None
