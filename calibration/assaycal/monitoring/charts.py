"""Individuals, moving-range and EWMA charts of one check standard's results for one property."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

BASELINE_CHECKS = 20

_RANGE_PER_SIGMA = 1.128  # d2, the mean range of two normal values
_INDIVIDUALS_SIGMAS = 3.0
_RANGE_LIMIT = 3.27  # D4, in mean ranges
_EWMA_WEIGHT = 0.4
_EWMA_SIGMAS = 1.5  # 3 * sqrt(weight / (2 - weight))
_ROUNDING = 1e-9  # so that a baseline of identical results doesn't signal on their last bit


class ChartLimits(NamedTuple):
    individuals: tuple[float, float]
    ewma: tuple[float, float]
    moving_range: float


@dataclass(frozen=True)
class ControlChart:
    """The three charts after some checks. ``ControlChart(**asdict(chart))`` restores it from JSON.

    Whichever of ``centre`` and ``sigma`` is not given comes from the first 20 results, and is then frozen.
    Only the results after those are judged.

    Attributes:
        count: The results so far.
        latest: The newest result.
        moving_range: Its distance from the one before.
        ewma: ``0.4 * latest + 0.6 * ewma``, begun at the centre; None until a result has been judged.
        baseline_sum: Of the baseline's results; ``baseline_range_sum`` is of their moving ranges.
    """

    centre: float | None = None
    sigma: float | None = None
    count: int = 0
    latest: float | None = None
    moving_range: float | None = None
    ewma: float | None = None
    baseline_sum: float = 0.0
    baseline_range_sum: float = 0.0

    def add(self, value: float) -> "ControlChart":
        """The chart after one more result."""
        value = float(value)
        if not math.isfinite(value):
            raise ValueError(f"a control chart takes finite results, not {value}")
        moving_range = None if self.latest is None else abs(value - self.latest)
        chart = replace(self, count=self.count + 1, latest=value, moving_range=moving_range)
        if self.centre is not None and self.sigma is not None:
            earlier = self.centre if self.ewma is None else self.ewma
            return replace(chart, ewma=earlier + _EWMA_WEIGHT * (value - earlier))
        total, ranges = self.baseline_sum + value, self.baseline_range_sum + (moving_range or 0.0)
        chart = replace(chart, baseline_sum=total, baseline_range_sum=ranges)
        if chart.count < BASELINE_CHECKS:
            return chart
        return replace(
            chart,
            centre=total / chart.count if self.centre is None else self.centre,
            sigma=ranges / (chart.count - 1) / _RANGE_PER_SIGMA if self.sigma is None else self.sigma,
        )

    @property
    def limits(self) -> ChartLimits | None:
        """None while the baseline is being collected."""
        if self.centre is None or self.sigma is None:
            return None
        sigma = max(self.sigma, _ROUNDING * abs(self.centre), _ROUNDING**2)
        return ChartLimits(
            (self.centre - _INDIVIDUALS_SIGMAS * sigma, self.centre + _INDIVIDUALS_SIGMAS * sigma),
            (self.centre - _EWMA_SIGMAS * sigma, self.centre + _EWMA_SIGMAS * sigma),
            _RANGE_LIMIT * _RANGE_PER_SIGMA * sigma,
        )

    @property
    def signals(self) -> tuple[str, ...]:
        """The charts that the newest result is outside of: ``individuals``, ``ewma``, ``moving_range``."""
        limits = self.limits
        if limits is None or self.latest is None or self.ewma is None:
            return ()
        outside = {
            "individuals": not limits.individuals[0] <= self.latest <= limits.individuals[1],
            "ewma": not limits.ewma[0] <= self.ewma <= limits.ewma[1],
            "moving_range": (self.moving_range or 0.0) > limits.moving_range,
        }
        return tuple(name for name, signal in outside.items() if signal)

    @property
    def drifting(self) -> bool:
        """The level has moved. The moving range is no part of this: it speaks of noise."""
        return bool({"individuals", "ewma"}.intersection(self.signals))
