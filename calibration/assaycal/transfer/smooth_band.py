"""A banded map whose weights change only slowly along the axis, as gain, shift and resolution do.

PDS gives each channel its own regression on a handful of standards. Here each channel's normal equations are
pooled with its neighbours', so that five standards give hundreds of equations for seven weights.
"""

import numpy as np

from assaycal.spectra.banded import Banded
from assaycal.spectra.spectrum import Array
from assaycal.transfer.mapping import centred_pairs
from assaycal.transfer.methods.pds import ridge_for, window_index

_WINDOW = 7
_TOLERANCE = 0.01
_POOLED_SHARE = 0.15  # of the axis


def fit_smooth_band(primary: Array, secondary: Array, mean_weight: float = 0.0) -> Banded:
    """The difference from the identity, from paired rows (n, size).

    Each standard gets a local baseline of its own, since baselines wander from one measurement to the next
    and would otherwise decide the fit. The mean spectrum is one more row, ``mean_weight`` times the size of
    all the centred ones. It shows a shift or a gain at every band, but it holds the background too.
    """
    centred, lacking = centred_pairs(primary, secondary)
    mean = secondary.mean(axis=0)
    weight = mean_weight * np.linalg.norm(centred) / (np.linalg.norm(mean) or 1.0)
    centred = np.vstack([centred, weight * mean])
    lacking = np.vstack([lacking, weight * (primary.mean(axis=0) - mean)])
    index = window_index(centred.shape[1], _WINDOW)
    terms = np.concatenate([np.ascontiguousarray(centred.T)[index], lacking.T[:, None]], axis=1)
    sums = _pooled(terms)
    moments = _pooled(terms @ terms.mT) - sums @ sums.mT / _pooled(np.ones((len(terms), 1, 1)))
    gram = moments[:, :-1, :-1]
    ridge = ridge_for(_TOLERANCE, max(np.einsum("jkk->", gram) / len(gram), 0.0))
    weights = np.linalg.solve(gram + ridge * np.eye(_WINDOW), moments[:, :-1, -1:])[:, :, 0]
    return Banded(index, np.asarray(weights, np.float64))


def _pooled(values: Array) -> Array:
    """Sums along the first axis under a triangular window."""
    from scipy.ndimage import uniform_filter1d

    width = max(int(_POOLED_SHARE * len(values)), _WINDOW) | 1
    for _ in range(2):
        values = uniform_filter1d(values, width, axis=0, mode="constant")
    return values
