"""Corrections from an offset up to a refit, averaged by how well each predicted the lab values in turn.

Each candidate is a Gaussian model of the errors, ``lab - value = mean + f(spectrum) + offset(time) + noise``.
With ``L L'`` its covariance over the samples in order, ``diag(L) * L^-1 (errors - mean)`` are the errors that
it makes on each sample when it knows only the earlier ones.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from assaycal.monitoring.learning.lesson import Correction
from assaycal.monitoring.learning.refit import Ridge
from assaycal.spectra.spectrum import Array

MEMORY = 0.9
"""Each lab value counts this much of the next, so about the last ten decide."""
PRIOR_VALUES = 3.0
"""The calibration's own error counts as this many lab values."""

_LAB_WEIGHT = 5.0  # A lab sample of today's process against one of the calibration set.


class _Form(NamedTuple):
    """How an error depends on the spectrum. ``covariance`` is in units of the noise's variance."""

    kind: str
    mean: Array
    covariance: Array
    expected: float = 1.0
    """Its squared error before any lab value, over the calibration's."""
    ridge: Ridge | None = None
    pull: Array | None = None


def combine(
    values: Array, errors: Array, rows: Array | None, ridges: Sequence[Ridge], sigma: float, bound: float
) -> tuple[Correction | None, Array]:
    """The correction for the next value, and what it would have been for each of these, known earlier ones.

    ``errors`` are lab less ``values``, shape (n,), oldest first; ``rows`` are the preprocessed spectra.
    There is no correction unless correcting has beaten the plain values.
    """
    count = len(errors)
    apart = np.abs(np.arange(count + 1)[:, None] - np.arange(count))
    centre, spread = float(values.mean()), bound / 4
    forms = list(_forms(values, (values - centre) / spread, rows, ridges, sigma))
    offsets = _offsets(apart)
    plain = _Form("plain", np.zeros(count), np.zeros((count, count)))
    candidates = [(plain, np.zeros(apart.shape)), *((form, offset) for form in forms for offset in offsets)]

    lower = np.linalg.cholesky([form.covariance + offset[:-1] + np.eye(count) for form, offset in candidates])
    inverse = np.linalg.inv(lower)
    whitened = np.vecdot(inverse, np.array([errors - form.mean for form, _ in candidates])[:, None])
    missed = whitened * np.diagonal(lower, axis1=1, axis2=2)
    weights = _weights([form for form, _ in candidates], missed / sigma)
    changes = (errors - np.vecdot(weights[:-1], missed.T)).clip(-bound, bound)
    recency = MEMORY ** apart[-1]
    if recency @ (errors - changes) ** 2 >= recency @ errors**2:
        return None, np.zeros(count)

    offset = tilt = 0.0
    vectors: dict[str, Array] = {}
    shares: dict[str, float] = {}
    duals = (whitened[:, None] @ inverse)[:, 0]
    for (form, in_time), weight, dual in zip(candidates[1:], weights[-1, 1:], duals[1:], strict=True):
        shares[form.kind] = shares.get(form.kind, 0.0) + weight
        offset += weight * (in_time[-1] @ dual)
        if form.kind == "slope":
            slope = weight * ((values - centre) @ dual) / spread**2
            offset, tilt = offset - slope * centre, tilt + slope
        elif (ridge := form.ridge) and form.pull is not None:
            vector = weight * (ridge.coefficients + dual @ form.pull)
            vectors[ridge.view] = vectors.get(ridge.view, 0.0) + vector
            offset, tilt = offset + weight * ridge.level - vector @ ridge.centre, tilt - weight
    return Correction(
        max(shares, key=shares.__getitem__), float(offset), float(tilt), bound, vectors
    ), changes


def _offsets(apart: NDArray[np.int_]) -> list[Array]:
    """The covariances, in squared standard errors, of an offset at lab values that lie this far apart.

    One is slight and constant, and one comes and goes. The last starts anywhere and walks at random, by 0.7
    standard errors a step, so that after a jump nothing draws it back to where it was.
    """
    return [np.full(apart.shape, 0.3**2), MEMORY**apart, 30.0**2 - 0.7**2 / 2 * apart]


def _forms(
    values: Array, scaled: Array, rows: Array | None, ridges: Sequence[Ridge], sigma: float
) -> Iterator[_Form]:
    nothing = np.zeros(len(values))
    yield _Form("offset", nothing, np.outer(nothing, nothing))
    yield _Form("slope", nothing, np.outer(scaled, scaled))
    if rows is None:
        return
    for ridge in ridges:
        predicted, centred, pull = ridge.meet(rows)
        pull *= _LAB_WEIGHT
        # A regression that cross-validates worse starts behind; only the lab can put one ahead.
        expected = max(1.0, ridge.error / sigma) ** 2
        yield _Form("refit", predicted - values, centred @ pull.T, expected, ridge, pull)


def _weights(forms: Sequence[_Form], missed: Array) -> Array:
    """Shape (n + 1, candidates): the weights before each lab value, and after the last.

    The posterior of each candidate, were its errors normal with an unknown variance. Each kind starts equal.
    """
    # A jump that surprises them all must not drown what the later values tell.
    missed = missed / np.maximum(1.0, np.abs(missed).min(axis=0) / 2)
    age = np.arange(missed.shape[1] + 1)[:, None] - np.arange(1, missed.shape[1] + 1)
    recency = np.where(age >= 0, MEMORY ** np.abs(age), 0.0)
    squares = PRIOR_VALUES * np.array([form.expected for form in forms]) + recency @ missed.T**2
    scores = -(PRIOR_VALUES + recency.sum(axis=1, keepdims=True)) / 2 * np.log(squares)
    of_kind = Counter(form.kind for form in forms)
    weights: Array = np.exp(scores - scores.max(axis=1, keepdims=True)) / [of_kind[f.kind] for f in forms]
    weights /= weights.sum(axis=1, keepdims=True)
    return weights
