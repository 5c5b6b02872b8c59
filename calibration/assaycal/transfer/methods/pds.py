"""Piecewise direct standardization with the additive background term (Zhang, Small and Arnold 2003, eq 4).

The paper drops a window's singular values below a tolerance (eq 5), so the rank jumps from one window to the
next and the spectra get steps. Here they are damped by one ridge for all windows, toward the identity.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np

from assaycal.spectra.banded import Banded, Index
from assaycal.spectra.spectrum import Array
from assaycal.transfer.base import Correction, Method, Task, validated
from assaycal.transfer.maps.spectral_map import SpectralMap, centred_pairs
from assaycal.transfer.maps.tuning import FEWEST_TO_TUNE, TOLERANCES, best
from assaycal.transfer.standards.table import Standards

WINDOWS = (1, 3, 5, 11, 21)
_UNTUNED_WINDOW, _UNTUNED_TOLERANCE = 5, 0.1


def window_index(size: int, window: int) -> Index:
    """The channels around each channel, shape (size, window). Past an end, the last channel is repeated."""
    return (np.arange(size)[:, None] + np.arange(window) - window // 2).clip(0, size - 1)


def ridge_for(tolerance: float, squares: float) -> float:
    """``squares`` is the mean over the windows of their sums of squares, which is 0 for a single standard."""
    return tolerance**2 * squares or 1.0


def fit_pds(primary: Array, secondary: Array, window: int, tolerance: float) -> SpectralMap:
    """The banded map from paired rows (n, size). ``window`` is the whole width, and is odd."""
    centred, lacking = centred_pairs(primary, secondary)
    index = window_index(centred.shape[1], window)
    windows = np.ascontiguousarray(centred.T)[index]
    gram = windows @ windows.mT
    gram += ridge_for(tolerance, np.einsum("jkk->", gram) / len(gram)) * np.eye(window)
    weights = np.linalg.solve(gram, windows @ lacking.T[:, :, None])[:, :, 0]
    return SpectralMap.through_means(primary, secondary, Banded(index, np.asarray(weights, np.float64)))


def left_out_rows(primary: Array, secondary: Array, window: int, tolerances: Sequence[float]) -> Array:
    """Each standard standardized without itself at each tolerance, shape (n, tolerances, size).

    A ridge regression's left-out residual is its own divided by 1 minus the leverage, so nothing is refitted.
    """
    centred, lacking = centred_pairs(primary, secondary)
    windows = np.ascontiguousarray(centred.T)[window_index(centred.shape[1], window)]
    left, singular, _ = np.linalg.svd(windows.mT, full_matrices=False)
    squares = singular[:, :, None] ** 2
    ridges = np.array([ridge_for(tolerance, squares.sum() / len(squares)) for tolerance in tolerances])
    shares = squares / (squares + ridges)
    wanted = lacking.T[:, :, None]
    residuals = wanted - left @ (shares * (left.mT @ wanted))
    spare = np.maximum(1 - 1 / len(primary) - left**2 @ shares, np.finfo(float).eps)
    return np.asarray(primary[:, None] - (residuals / spare).transpose(1, 2, 0))


def correct(task: Task, standards: Standards) -> Correction:
    window, tolerance = task.options.window, task.options.tolerance
    if not (window and tolerance) and len(standards) >= FEWEST_TO_TUNE:
        windows, tolerances = [window] if window else WINDOWS, [tolerance] if tolerance else TOLERANCES
        rows = np.hstack([left_out_rows(*standards.pairs(), width, tolerances) for width in windows])
        window, tolerance = best(task.calibration, standards, list(product(windows, tolerances)), rows)
    window, tolerance = window or _UNTUNED_WINDOW, tolerance or _UNTUNED_TOLERANCE
    mapping = fit_pds(*standards.pairs(), window, tolerance)
    return Correction(task.calibration.models, mapping, {"window": window, "tolerance": tolerance})


METHOD = Method(validated(correct), uses="pairs", fewest=3, options=("preprocess", "window", "tolerance"))
