"""Everything that turns a standardized spectrum into one property's value and its diagnosis."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from assaycal.diagnostics import Interval, OutlierLimits
from assaycal.models.base import Model
from assaycal.preprocessing.pipeline import Pipeline
from assaycal.recipe import Recipe, Setting
from assaycal.spectra import Array
from assaycal.stored import stored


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


@stored("property")
@dataclass(frozen=True, eq=False)
class PropertyModel:
    """One property of a calibration. Transfers change it with ``dataclasses.replace``.

    The value is ``slope * model.predict(pipeline.apply(standardized)) + offset``.

    Attributes:
        recipe: With the method, preprocessing and ranges that were used, even if ``auto`` chose them.
        settings: What the method chose, such as ``factors``.
        span: A value outside it is extrapolated.
        estimator: Takes the model's place, and reads rows on the calibration's input grid, neither
            standardized nor preprocessed: an average of transfers, say. T2 and Q are measured as before.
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
    estimator: Model | None = None

    def values(self, aligned: Array, preprocessed: Array) -> Array:
        """Shape (n,), from the same rows as they came in and after standardizing and preprocessing."""
        raw = self.model.predict(preprocessed) if self.estimator is None else self.estimator.predict(aligned)
        return raw if self.slope == 1 and self.offset == 0 else self.slope * raw + self.offset
