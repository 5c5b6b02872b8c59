"""Everything that turns a standardized spectrum into one property's value and its diagnosis."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from assaycal.diagnostics.limits import Interval, OutlierLimits
from assaycal.models.average import Average
from assaycal.models.base import Model
from assaycal.models.recipe import Recipe, Setting
from assaycal.preprocessing.pipeline import Pipeline
from assaycal.runs.resolution.resolver import Resolved, Resolver
from assaycal.spectra.spectrum import Array
from assaycal.support.stored import stored


@stored("trial")
@dataclass(frozen=True)
class Trial:
    """One candidate of an automatic choice, and what became of it."""

    description: str
    rmsecv: float
    verdict: str = ""


@stored("training")
@dataclass(frozen=True, eq=False)
class Training:
    """How the model did on its calibration set. The arrays have one value for each row that it scored.

    Attributes:
        fitted: The model's own predictions.
        left_out: The cross-validated predictions; ``t2`` and ``q`` are of left-out rows too.
        rmsecv: NaN for an imported model, whose ``left_out`` are its own predictions.
        freedom: The residual degrees of freedom.
        curve: RMSECV with 1, 2, ... factors.
    """

    samples: tuple[str, ...]
    reference: Array
    fitted: Array
    left_out: Array
    t2: Array
    q: Array
    rmsec: float
    rmsecv: float
    freedom: float
    curve: Array | None = None


class Assessment(NamedTuple):
    """One spectrum by one model. ``figures`` are those of ``Predictions``, from value to leverage."""

    figures: tuple[float, ...]
    finite: bool
    extrapolated: bool
    peak_flags: tuple[str, ...] | None = None


@stored("property")
@dataclass(frozen=True, eq=False)
class PropertyModel:
    """One property of a calibration. Transfers change it with ``dataclasses.replace``.

    The value is ``slope * model.predict(pipeline.apply(standardized)) + offset``.

    Attributes:
        recipe: With the method, preprocessing and ranges that were used, even if ``auto`` chose them.
        settings: What the method chose, such as ``factors``.
        span: A value outside it is extrapolated.
        widest: The largest half-width of an interval that is still of use. A transfer sets it.
    """

    name: str
    recipe: Recipe
    pipeline: Pipeline
    model: Model
    unit: str = ""
    settings: Mapping[str, Setting] = field(default_factory=dict)
    trials: tuple[Trial, ...] = ()
    slope: float = 1.0
    offset: float = 0.0
    limits: OutlierLimits | None = None
    interval: Interval | None = None
    span: tuple[float, float] | None = None
    training: Training | None = None
    widest: float | None = None

    def values(self, preprocessed: Array) -> Array:
        """Shape (n,), from rows that have been through ``pipeline``."""
        raw = self.model.predict(preprocessed)
        return raw if self.slope == 1 and self.offset == 0 else self.slope * raw + self.offset

    def limits_at(self, probability: float) -> OutlierLimits | None:
        """The limits that this share of good spectra stay below; ``limits`` are those for 0.99."""
        if self.limits is None or self.training is None:
            return self.limits
        return self.limits.at(probability, self.training.t2, self.training.q)

    def assess(self, standardized: Array, clipped: Array | None = None) -> list[Assessment]:
        """One for each of the rows, (n, size). ``clipped`` has that shape, and marks the saturated points.

        The figures are put together from plain floats: on one spectrum each NumPy call costs more than this.
        """
        rows, limits, interval = self.pipeline.apply(standardized), self.limits, self.interval
        if isinstance(self.model, Resolver):
            marks = [None] * len(rows) if clipped is None else list(self.pipeline.apply(clipped))
            return [self._of_peak(self.model.resolve(*each)) for each in zip(rows, marks, strict=True)]
        if isinstance(self.model, Average):
            means, variances = self.model.predict_with_variance(rows)
            values, disagreements = (
                (self.slope * means + self.offset).tolist(),
                (self.slope**2 * variances).tolist(),
            )
        else:
            values, disagreements = self.values(rows).tolist(), [0.0] * len(rows)
        least, most = self.span or (-math.inf, math.inf)
        t2s = qs = [math.nan] * len(rows)
        t2_limit = q_limit = leverage = math.nan
        if limits is not None:
            t2s, qs = (distances.tolist() for distances in limits.subspace.distances(rows))
            t2_limit, q_limit = limits.t2, limits.q
        assessments = []
        for value, t2, q, disagreement in zip(values, t2s, qs, disagreements, strict=True):
            remoteness = 0.0, 0.0, 0.0
            if limits is not None:
                leverage = limits.subspace.leverage(t2)
                remoteness = leverage, t2 / t2_limit, q / q_limit
            half = math.nan if interval is None else interval.half_width(*remoteness, disagreement)
            finite = math.isfinite(value + t2 + q if limits else value)
            figures = value, value - half, value + half, t2, q, t2_limit, q_limit, leverage
            assessments.append(Assessment(figures, finite, value < least or value > most))
        return assessments

    def _of_peak(self, resolved: Resolved) -> Assessment:
        """Its own variance stands in for the interval's usual error, and its flags for T2 and Q."""
        value, half = self.slope * resolved.value + self.offset, math.nan
        if (interval := self.interval) is not None:
            half = interval.t * math.sqrt(self.slope**2 * resolved.variance + interval.added**2)
        least, most = self.span or (-math.inf, math.inf)
        figures = value, value - half, value + half, *[math.nan] * 5
        return Assessment(figures, math.isfinite(value), not least <= value <= most, resolved.flags)
