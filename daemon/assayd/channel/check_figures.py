"""The figures of one check, as they are stored and as the API gives them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from assaycal.monitoring.change import SpectralChange
from assaycal.monitoring.charts import ControlChart
from assayd.channel.setup import Setup
from assayd.measurement import finite


class Baseline(NamedTuple):
    """What a standard's charts depend on. When any of it changes, they start again."""

    calibration: str
    lot: str | None
    sigma: Mapping[str, list[float]]
    """By property, the expected value and the known sigma."""

    @classmethod
    def of(cls, setup: Setup, standard: str) -> Baseline:
        settings = setup.settings.check_standards[standard]
        known = {name: [settings.expected[name], sigma] for name, sigma in settings.sigma.items()}
        return cls(setup.for_check(standard).calibration.id, settings.lot, known)


class ChartPoint(NamedTuple):
    value: float
    expected: float
    tolerance: float
    bias: float
    checks: int
    centre: float | None
    ewma: float | None
    moving_range: float | None
    limits: Mapping[str, object] | None
    signals: Sequence[str]

    @classmethod
    def of(cls, chart: ControlChart, value: float, expected: float, tolerance: float) -> ChartPoint:
        limits = chart.limits
        return cls(
            *(value, expected, tolerance, value - expected, chart.count),
            *(chart.centre if limits else None, chart.ewma, chart.moving_range),
            *(limits._asdict() if limits else None, chart.signals),
        )

    def as_json(self) -> dict[str, object]:
        """In the order of the fields. A tuple can't have a field ``count``, which is the promised name."""
        return {"count" if key == "checks" else key: value for key, value in self._asdict().items()}


class SpectrumChange(NamedTuple):
    """How a check's spectrum differs from its history."""

    cause: str | None
    significant: bool
    summary: str
    shift_channels: float | None
    shift: float | None
    gain: float | None
    baseline_offset: float | None
    baseline_tilt: float | None
    noise_ratio: float | None

    @classmethod
    def of(cls, change: SpectralChange) -> SpectrumChange:
        return cls(
            cause=change.cause,
            significant=bool(change.significant),
            summary=change.sentence,
            shift_channels=finite(change.shift.value),
            shift=finite(change.shift_on_axis),
            gain=finite(change.gain.value),
            baseline_offset=finite(change.offset.value),
            baseline_tilt=finite(change.tilt.value),
            noise_ratio=finite(change.noise.value),
        )
