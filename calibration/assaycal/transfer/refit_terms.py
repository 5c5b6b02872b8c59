"""What standards teach one property's model, as a linear term to add to it."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from assaycal.models.linear import Linear
from assaycal.spectra.spectrum import Array
from assaycal.transfer.adjustment import Adjuster
from assaycal.transfer.methods.ds import UNTUNED_TOLERANCE, damped_inverse

STANDARD_WEIGHT = 3.0
"""How many calibration samples a standard with a reference value counts as."""

_PIECES = 10
_NOISE_WINDOW = 9  # channels
_MOST_CUT = 12  # directions, so that the work doesn't grow with the number of standards


@dataclass(frozen=True)
class Style:
    """How much to conclude from the standards.

    A few standards show chance correlations between distant channels, and a model that relies on those fails
    on the next sample. So a share of what sets them apart is cut into pieces that vary independently, and
    channels where it is rough are distrusted. That helps with most real instruments, and costs accuracy
    with quiet ones, where the correlations are real.

    Attributes:
        prior: Its weight among the styles before any standard is seen.
        in_pieces: That share, from 0 to 1.
        noise: How many times the noise seen from one channel to the next counts.
        weight: That of an unpaired standard. At 0 they only correct the bias, and None leaves even that.
        direct: Whether to regress what the pairs' predictions lack on their spectra instead, as DS does.
    """

    name: str
    prior: float
    in_pieces: float = 0.0
    noise: float = 0.0
    weight: float | None = STANDARD_WEIGHT
    direct: bool = False


def refit_term(adjuster: Adjuster, rows: Array, primary: Array, references: Array, style: Style) -> Linear:
    """From the standards' preprocessed rows (n, size), their primary rows and their values (n,).

    A pair asks that its difference spectrum change no prediction, and an unpaired standard that it be
    predicted rightly. Both are taken about their mean, which the intercept alone then makes up for.
    """
    predict, paired = adjuster.model.model.predict, np.isfinite(primary[:, 0])
    alone = ~paired & np.isfinite(references)
    if style.weight is None or not (paired.any() or alone.any()):
        return Linear(np.zeros(rows.shape[1]), 0.0)
    if style.direct:
        return _direct_term(rows[paired], predict(primary[paired]) - predict(rows[paired]))
    demands, centres, misses, varying = [], [], [], np.zeros((1, rows.shape[1]))
    if paired.any():
        new, old = rows[paired], primary[paired]
        difference = new - old
        varying = difference - difference.mean(axis=0)
        root = np.sqrt((1 - style.in_pieces) * _as_calibration_set(adjuster, len(old)))
        demands.append((root * varying, root * (predict(old) - predict(old + varying))))
        centres.append(adjuster.mean + difference)
        misses.append(predict(old) - predict(new))
    if alone.any():
        new, root = rows[alone], np.sqrt(style.weight)
        miss = references[alone] - predict(new)
        demands.append((root * (new - new.mean(axis=0)), root * (miss - miss.mean())))
        if not paired.any() and (limits := adjuster.model.limits) is not None:
            # What the model's latent variables can't explain stands in for the difference spectra.
            residuals = limits.subspace.residuals(new)
            varying = residuals - residuals.mean(axis=0)
        centres.append(new)
        misses.append(miss)
    varying = varying * np.sqrt(_as_calibration_set(adjuster, len(varying)))
    if style.in_pieces:
        pieces = _pieces(np.sqrt(style.in_pieces) * varying)
        demands.append((pieces, -pieces @ adjuster.gradient))
    blocks, changes = zip(*demands, strict=True)
    coefficients = adjuster.solve(np.vstack(blocks), np.concatenate(changes), style.noise * _noise(varying))
    return Linear(coefficients, float(np.mean(np.concatenate(misses) - np.vstack(centres) @ coefficients)))


def _direct_term(rows: Array, lacking: Array) -> Linear:
    directions, (mix,) = damped_inverse(rows, [UNTUNED_TOLERANCE])
    coefficients = mix @ (lacking - lacking.mean()) @ directions
    return Linear(coefficients, float(np.mean(lacking - rows @ coefficients)))


def _as_calibration_set(adjuster: Adjuster, count: int) -> float:
    """The weight at which centred differences count as if each calibration spectrum had one added."""
    return len(adjuster.y) / max(count - 1, 1)


def _pieces(varying: Array) -> Array:
    """The rows (n, size), each cut into overlapping pieces that are zero elsewhere."""
    if len(varying) > _MOST_CUT:
        varying = np.linalg.eigh(varying @ varying.T)[1][:, -_MOST_CUT:].T @ varying
    return np.asarray((varying * _tapers(varying.shape[1])[:, None]).reshape(-1, varying.shape[1]))


def _noise(varying: Array) -> Array:
    """Each channel's sum of squares of white noise in the rows, from their second differences nearby."""
    from scipy.ndimage import uniform_filter1d

    if varying.shape[1] < _NOISE_WINDOW:
        return np.zeros(varying.shape[1])
    squares = np.pad(np.sum(np.diff(varying, 2) ** 2, axis=0) / 6, 1, mode="edge")
    return np.asarray(uniform_filter1d(squares, _NOISE_WINDOW).clip(0))


@cache
def _tapers(size: int) -> Array:
    """Overlapping pieces of the axis, shape (pieces, size); their squares sum to 1."""
    distance = np.linspace(0, _PIECES - 1, size) - np.arange(_PIECES)[:, None]
    return np.asarray(np.cos(np.pi / 2 * distance.clip(-1, 1)))
