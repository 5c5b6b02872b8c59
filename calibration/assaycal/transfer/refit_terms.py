"""What standards teach one property's model, as a linear term to add to it."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from assaycal.models.linear import Linear
from assaycal.spectra import Array
from assaycal.transfer.adjustment import Adjuster

STANDARD_WEIGHT = 3.0
"""How many calibration samples a standard with a reference value counts as."""

_PIECES = 10
_MOST_CUT = 12  # directions, so that the work doesn't grow with the number of standards


@dataclass(frozen=True)
class Style:
    """How much to conclude from the standards.

    A few standards show chance correlations between distant channels, and a model that relies on those fails
    on the next sample. So a share of what sets them apart is cut into pieces that vary independently. That
    helps with noisy instruments and costs accuracy with quiet ones, where the correlations are real.

    Attributes:
        prior: Its weight among the styles before any standard is seen.
        in_pieces: That share, from 0 to 1.
        weight: That of an unpaired standard. At 0 they only correct the bias, and None leaves even that.
    """

    name: str
    prior: float
    in_pieces: float = 0.0
    weight: float | None = STANDARD_WEIGHT


def refit_term(adjuster: Adjuster, rows: Array, primary: Array, references: Array, style: Style) -> Linear:
    """From the standards' preprocessed rows (n, size), their primary rows and their values (n,).

    A pair asks that its difference spectrum change no prediction, and an unpaired standard that it be
    predicted rightly. Both are taken about their mean, which the intercept alone then makes up for.
    """
    predict, paired = adjuster.model.model.predict, np.isfinite(primary[:, 0])
    alone = ~paired & np.isfinite(references)
    if style.weight is None or not (paired.any() or alone.any()):
        return Linear(np.zeros(rows.shape[1]), 0.0)
    demands, centres, misses = [], [], []
    if paired.any():
        new, old = rows[paired], primary[paired]
        difference = new - old
        varying = difference - difference.mean(axis=0)
        root = np.sqrt((1 - style.in_pieces) * _as_calibration_set(adjuster, len(old)))
        demands.append((root * varying, root * (predict(old) - predict(old + varying))))
        demands += _ignore_in_pieces(adjuster, varying, style.in_pieces)
        centres.append(adjuster.mean + difference)
        misses.append(predict(old) - predict(new))
    if alone.any():
        new, root = rows[alone], np.sqrt(style.weight)
        miss = references[alone] - predict(new)
        demands.append((root * (new - new.mean(axis=0)), root * (miss - miss.mean())))
        if not paired.any() and (limits := adjuster.model.limits) is not None:
            # What the model's latent variables can't explain stands in for the difference spectra.
            residuals = limits.subspace.residuals(new)
            demands += _ignore_in_pieces(adjuster, residuals - residuals.mean(axis=0), style.in_pieces)
        centres.append(new)
        misses.append(miss)
    blocks, changes = zip(*demands, strict=True)
    coefficients = adjuster.solve(np.vstack(blocks), np.concatenate(changes))
    return Linear(coefficients, float(np.mean(np.concatenate(misses) - np.vstack(centres) @ coefficients)))


def _as_calibration_set(adjuster: Adjuster, count: int) -> float:
    """The weight at which centred differences count as if each calibration spectrum had one added."""
    return len(adjuster.y) / max(count - 1, 1)


def _ignore_in_pieces(adjuster: Adjuster, varying: Array, share: float) -> list[tuple[Array, Array]]:
    """The pieces of centred rows (n, size), and the changes that would cancel their effects."""
    if not share:
        return []
    root = np.sqrt(share * _as_calibration_set(adjuster, len(varying)))
    if len(varying) > _MOST_CUT:
        varying = np.linalg.eigh(varying @ varying.T)[1][:, -_MOST_CUT:].T @ varying
    pieces = root * (varying * _tapers(varying.shape[1])[:, None]).reshape(-1, varying.shape[1])
    return [(pieces, -pieces @ adjuster.gradient)]


@cache
def _tapers(size: int) -> Array:
    """Overlapping pieces of the axis, shape (pieces, size); their squares sum to 1."""
    distance = np.linspace(0, _PIECES - 1, size) - np.arange(_PIECES)[:, None]
    return np.cos(np.pi / 2 * distance.clip(-1, 1))
