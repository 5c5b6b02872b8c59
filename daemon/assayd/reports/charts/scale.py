"""Where a value lies along an axis, and the ticks that label the axis."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from assaycal.spectra.spectrum import Array

_MOST_TICKS = 6  # what a phone has room for
_LARGEST = 1e300
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class Tick(NamedTuple):
    share: float
    text: str


@dataclass(frozen=True)
class Scale:
    """``low`` and ``high`` are the ends of the axis: their logarithms, if ``log``.

    Attributes:
        whole: The values are counts, so no tick lies between two of them.
    """

    low: float
    high: float
    log: bool
    whole: bool

    @classmethod
    def covering(cls, arrays: Sequence[ArrayLike], log: bool, margin: float) -> Self:
        """``margin`` is left free at each end, as a share of the values' range."""
        values = np.concatenate([np.empty(0), *(np.ravel(each) for each in arrays)])
        values = values[(np.abs(values) < _LARGEST) & (values > 0 if log else True)]
        if not len(values):
            return cls(0.0, 1.0, log, False)
        low, high = (math.log10(end) if log else float(end) for end in (values.min(), values.max()))
        flat = high - low <= 1e-9 * abs(high)
        room = (0.5 if log else 0.1 * abs(high) or 1.0) if flat else margin * (high - low)
        return cls(low - room, high + room, log, bool(np.all(values == np.round(values))))

    @np.errstate(all="ignore")
    def shares(self, values: ArrayLike) -> Array:
        """From 0 to 1 along the axis, and NaN for no number. What a log axis can't show lies at its foot."""
        given = np.asarray(values, dtype=float)
        places = np.log10(np.maximum(given, 0)) if self.log else given
        shares = np.clip((places - self.low) / (self.high - self.low), 0, 1)
        return np.where(np.isfinite(given), shares, np.nan)

    def ticks(self) -> list[Tick]:
        values = self._log_values() if self.log else _round_values(self.low, self.high, self.whole)
        return [Tick(*pair) for pair in zip(self.shares(values).tolist(), map(label, values), strict=True)]

    def _log_values(self) -> list[float]:
        decades = range(math.floor(self.low), math.floor(self.high) + 1)
        for digits in ((1, 2, 5), (1, 3), (1,)):
            candidates = (float(f"{digit}e{decade}") for decade in decades for digit in digits)
            values = [each for each in candidates if each and self.low <= math.log10(each) <= self.high]
            if len(values) <= _MOST_TICKS:
                break
        if len(values) < 3:
            return [each for each in _round_values(10**self.low, 10**self.high, False) if each > 0]
        return values[:: math.ceil(len(values) / _MOST_TICKS)]


def _round_values(low: float, high: float, whole: bool) -> list[float]:
    least = max((high - low) / _MOST_TICKS, 1.0 if whole else 1e-300)
    decade = 10.0 ** math.floor(math.log10(least))
    digits = (1, 2, 2.5, 5, 10) if decade > 1 else (1, 2, 5, 10)
    step = next(digit * decade for digit in digits if digit * decade >= least)
    return [count * step for count in range(math.ceil(low / step), math.floor(high / step) + 1)]


def label(value: float) -> str:
    """Plain digits where they are short, else a power of ten as it is written by hand."""
    if value == 0 or 1e-4 <= abs(value) < 1e6:
        return f"{value + 0.0:.12g}"
    digits, exponent = f"{value:.11e}".split("e")
    digits, power = digits.rstrip("0").rstrip("."), "10" + str(int(exponent)).translate(_SUPERSCRIPTS)
    return power if digits == "1" else f"{digits}\N{MULTIPLICATION SIGN}{power}"
