"""The tests of bias, slope and scatter after ISO 12099 practice, and the adjustment that they support."""

import math
from typing import NamedTuple

import numpy as np

from assaycal.spectra.spectrum import Array

FEWEST_PAIRS = 5
_FEWEST_FOR_SLOPE = 10
_LEVEL = 0.05
_ALARM_LEVEL = _LEVEL / 3  # The three tests share one chance of a false alarm.
# With enough pairs any trifle is significant. What matters adds at least this many standard errors.
_MATTERS = 0.5


class Verdict(NamedTuple):
    """
    Attributes:
        low: With ``high``, the range in which chance explains ``value``, at 95%.
        alarm: Whether it is surely outside that range, and far enough to matter.
    """

    value: float
    low: float
    high: float
    p: float
    alarm: bool


class Verdicts(NamedTuple):
    """None where the pairs, or the calibration, don't allow the test.

    Attributes:
        bias: The mean of predicted less reference, within ``t * SEP / sqrt(n)``.
        slope: Of the reference on the predicted values, within ``1 +- t * s_residual / sqrt(Sxx)``.
        scatter: The SEP, below ``expected * sqrt(F)``.
    """

    bias: Verdict | None = None
    slope: Verdict | None = None
    scatter: Verdict | None = None

    @property
    def alarms(self) -> tuple[str, ...]:
        return tuple(name for name, test in zip(self._fields, self, strict=True) if test and test.alarm)

    def as_json(self) -> dict[str, object]:
        return {name: test and test._asdict() for name, test in zip(self._fields, self, strict=True)}


class Adjustment(NamedTuple):
    """``slope * model + bias``."""

    bias: float = 0.0
    slope: float = 1.0


def judge(predicted: Array, reference: Array, expected: float, freedom: float) -> Verdicts:
    """``expected`` is the calibration's standard error, 0 if unknown, with its degrees of ``freedom``."""
    from scipy.special import fdtrc, fdtri

    if (count := len(predicted)) < FEWEST_PAIRS:
        return Verdicts()
    errors = predicted - reference
    rounding = 1e-9 * float(np.abs(reference).max()) or 1e-9
    sep = float(errors.std(ddof=1))
    matters = _MATTERS * max(expected or sep, 1e3 * rounding)
    bias = _t_test(float(errors.mean()), 0.0, max(sep, rounding) / math.sqrt(count), count - 1, matters)
    slope = scatter = None
    if count >= _FEWEST_FOR_SLOPE and (spread := float(predicted.std())) > rounding:
        across, along = predicted - predicted.mean(), reference - reference.mean()
        found = float(across @ along / (across @ across))
        residual = max(float(np.linalg.norm(along - found * across)) / math.sqrt(count - 2), rounding)
        slope = _t_test(found, 1.0, residual / (spread * math.sqrt(count)), count - 2, matters / spread)
    if expected:
        p = float(fdtrc(count - 1, freedom, (sep / expected) ** 2))
        limit = expected * math.sqrt(fdtri(count - 1, freedom, 1 - _LEVEL))
        scatter = Verdict(sep, 0.0, limit, p, p < _ALARM_LEVEL and sep > expected + matters)
    return Verdicts(bias, slope, scatter)


def propose(model: Array, reference: Array, expected: float, current: Adjustment) -> Adjustment | None:
    """What should replace ``current``, from unadjusted values; None unless a test raises its alarm.

    The slope changes only if it differs from 1 and from 0: over a narrow range any slope fits.
    """
    bias, slope, _ = judge(current.slope * model + current.bias, reference, expected, len(model))
    if slope and slope.alarm and slope.value > slope.high - 1:
        new_slope = float(f"{current.slope * slope.value:.4g}")
    elif bias and bias.alarm:
        new_slope = current.slope
    else:
        return None
    return Adjustment(float(f"{np.mean(reference - new_slope * model):.4g}"), new_slope)


def _t_test(value: float, ideal: float, error: float, freedom: int, matters: float) -> Verdict:
    from scipy.special import stdtr, stdtrit

    off, allowed = abs(value - ideal), error * float(stdtrit(freedom, 1 - _LEVEL / 2))
    p = 2 * float(stdtr(freedom, -off / error))
    return Verdict(value, ideal - allowed, ideal + allowed, p, p < _ALARM_LEVEL and off > matters)
