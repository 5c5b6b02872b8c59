"""From the latest pairs of result and lab value to a lesson. It depends on nothing else."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from assaycal.calibration.property_model import PropertyModel
from assaycal.monitoring.gross_errors import GROSS, doubtful, gross, scatter, slipped
from assaycal.monitoring.lab_agreement import standard_error
from assaycal.monitoring.learning.candidates import MEMORY, PRIOR_VALUES, combine
from assaycal.monitoring.learning.lesson import Lesson
from assaycal.monitoring.learning.refit import Ridge
from assaycal.spectra.spectrum import Array

WINDOW = 60
"""How many of the latest pairs are worth passing."""

_Z = 1.96
_FEWEST_WITHOUT_PRIOR = 6
_RECENT = 10
_A_VALIDATION = 20
_SHORT_MEMORY = 0.6
_MARGIN = 2.0


class Pairs(NamedTuple):
    """Oldest first, each of shape (n,), with NaN for a figure that the calibration doesn't have.

    Attributes:
        value: What is published without a correction.
        half_width: The calibration's own.
        rows: The spectra after the model's pipeline, (n, size); None unless all are at hand.
    """

    value: Array
    lab: Array
    half_width: Array
    t2: Array
    q: Array
    rows: Array | None = None


class Learnt(NamedTuple):
    lesson: Lesson
    foreseen: Array
    """Each pair's value as corrected from the earlier pairs alone."""
    left_out: NDArray[np.bool_]
    """The pairs that look like typos or mix-ups."""


def learn(pairs: Pairs, model: PropertyModel, ridges: Sequence[Ridge] | None = None) -> Learnt:
    """From at least one pair. Values are corrected only if ``ridges`` is given, which may be empty."""
    errors = pairs.lab - pairs.value
    usual = float(np.median(pairs.half_width[-_RECENT:]))
    usual = usual if usual > 0 else 0.0
    expected = standard_error(model)
    # The calibration's interval grows without bound for strange spectra, of which the lab knows more.
    prior = min(usual / _Z, _MARGIN * expected)
    sigma = prior or scatter(errors)
    typos = slipped(pairs.value, pairs.lab, sigma)
    left_out, foreseen, correction = doubtful(pairs.value, pairs.lab, sigma), pairs.value.copy(), None
    # An error as large as the whole calibrated range is a wrong unit or column, however often it recurs.
    bound = model.span[1] - model.span[0] if model.span else float(np.abs(pairs.value).max()) / 2
    if ridges is not None and (sigma or len(errors) >= _FEWEST_WITHOUT_PRIOR):
        sigma = max(sigma, 1e-6 * bound)
        if (used := ~left_out & (np.abs(errors) < bound)).any():
            rows = None if pairs.rows is None else pairs.rows[used]
            correction, changes = combine(pairs.value[used], errors[used], rows, ridges, sigma, bound)
            foreseen[used] += changes
    missed = pairs.lab - foreseen
    unusual = np.fmax(pairs.half_width / usual, 1.0) if usual else np.ones(len(errors))
    half_width = None if typos.all() else _half_width((missed / unusual)[~typos], prior)
    t2 = q = 0.0
    if model.limits and expected:
        confirmed = np.abs(missed) <= np.clip(half_width or 0.0, _Z * expected, GROSS * expected)
        t2 = _confirmed_up_to(pairs.t2[~typos], model.limits.t2, confirmed[~typos])
        q = _confirmed_up_to(pairs.q[~typos], model.limits.q, confirmed[~typos])
    return Learnt(Lesson(half_width, usual or None, t2, q, correction), foreseen, left_out)


def learn_interval(value: Array, lab: Array, half_width: Array) -> Lesson:
    """For a property that has no model of its own. The arrays are those of `Pairs`."""
    usual = float(np.median(half_width[-_RECENT:]))
    prior = usual / _Z if usual > 0 else 0.0
    typos = slipped(value, lab, prior)
    return Lesson(None if typos.all() else _half_width((lab - value)[~typos], prior), None)


def _half_width(missed: Array, expected: float) -> float | None:
    """``t * s``, where ``s^2`` is the mean of the recent squared errors and of the calibration's own,
    which gives way to a smaller one that twenty pairs or more show, down to a half.

    It is the wider by a long and a short memory, so it widens quickly and narrows slowly. A gross error
    doesn't count, but for the newest: that may be the start of a change, and counts as barely gross.
    """
    from scipy.special import stdtrit

    doubted = gross(missed, expected)
    newest = [GROSS * max(expected, scatter(missed))] if doubted[-1] else []
    counted = np.concatenate([missed[~doubted], newest])
    if not expected and len(counted) < _FEWEST_WITHOUT_PRIOR:
        return None
    recency = np.array([[MEMORY], [_SHORT_MEMORY]]) ** np.arange(len(counted))[::-1]
    prior = (expected or scatter(counted)) ** 2
    if len(counted) >= _A_VALIDATION:
        prior = float(np.clip(np.mean(counted**2), prior / 4, prior))
    squares = PRIOR_VALUES * prior + recency @ counted**2
    freedom = PRIOR_VALUES + recency.sum(axis=1)
    return float(np.max(stdtrit(freedom, 0.975) * np.sqrt(squares / freedom)))


def _confirmed_up_to(distance: Array, limit: float, confirmed: NDArray[np.bool_]) -> float:
    """A new limit of T2 or Q, or 0.

    It reaches as far as the lab has confirmed three in four of the flagged values, and rests on the second
    farthest confirmed spectrum: one right value from a wild spectrum is luck.
    """
    order = np.argsort(distance)
    flagged = order[distance[order] > limit]
    held = confirmed[flagged] & (np.cumsum(confirmed[flagged]) >= 0.75 * np.arange(1, len(flagged) + 1))
    if not held.any():
        return 0.0
    reached = np.sort(distance[confirmed & (distance <= distance[flagged[held][-1]])])
    widened = _MARGIN * float(reached[-2]) if len(reached) > 1 else 0.0
    return widened if widened > limit else 0.0
