"""Telling a mistyped or mixed-up lab value from a real change: a change lasts."""

import numpy as np
from numpy.typing import NDArray

from assaycal.spectra.spectrum import Array

GROSS = 4.0
"""In standard errors."""

_NEIGHBOURS = 2
_MEDIAN_STEP = 0.954  # of the absolute difference between two standard normal values


def scatter(errors: Array) -> float:
    """The standard deviation of a series from its steps, which neither shifts nor a few typos move."""
    return float(np.median(np.abs(np.diff(errors)))) / _MEDIAN_STEP if len(errors) > 5 else 0.0


def gross(errors: Array, expected: float) -> NDArray[np.bool_]:
    """Which errors, oldest first, are far from zero and from most of their neighbours.

    ``expected`` is the standard error of a sound result, or 0 if that is unknown. The first error after a
    real jump is gross too, until the next one bears it out.
    """
    far = GROSS * max(expected, scatter(errors))
    found = np.zeros(len(errors), bool)
    for at in np.flatnonzero(np.abs(errors) > far) if far else ():
        around = errors[max(at - _NEIGHBOURS, 0) : at + _NEIGHBOURS + 1]
        alike = np.sum(np.abs(around - errors[at]) <= far)
        found[at] = alike < max(2, len(around) / 2)
    return found


def slipped(value: Array, lab: Array, expected: float) -> NDArray[np.bool_]:
    """Which lab values are ten or a hundred times too large or too small. Such typos resemble each other."""
    with np.errstate(divide="ignore", invalid="ignore"):
        decades = np.log10(lab / value)
        found: NDArray[np.bool_] = (np.abs(decades - decades.round()) < 0.2) & (decades.round() != 0)
    return found & (np.abs(lab - value) > GROSS / 2 * expected)


def doubtful(value: Array, lab: Array, expected: float) -> NDArray[np.bool_]:
    """Which pairs, oldest first, look like typos or mix-ups of either sort."""
    found = slipped(value, lab, expected)
    found[~found] = gross((lab - value)[~found], expected)
    return found
