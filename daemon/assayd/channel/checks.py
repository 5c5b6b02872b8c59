"""Judging a check standard: its tolerance, its control charts, and its spectrum against its own history."""

from __future__ import annotations

import sqlite3
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from assaycal.monitoring.change import SpectralChange
from assaycal.monitoring.charts import ControlChart
from assaycal.monitoring.spectrum_history import SpectrumHistory
from assaycal.spectra.spectrum import Spectrum
from assayd.channel.setup import Setup
from assayd.config.schema import CheckStandardSettings
from assayd.measurement import Measurement, finite
from assayd.store import measurements

_MEASUREMENTS = ("last", "last_good", "first_failed", "cleared_by", "baseline_from")
_CHART_NAMES = {"individuals": "individuals", "ewma": "EWMA"}


@dataclass(frozen=True)
class CheckState:
    """One standard after its latest check."""

    last: Measurement
    baseline: Mapping[str, Any]
    """What the charts depend on. When any of it changes, they start again."""
    baseline_from: Measurement
    baseline_cause: str
    failure: str = ""
    last_good: Measurement | None = None
    first_failed: Measurement | None = None
    """The start of the latest failed period, which ``cleared_by`` ended unless it still lasts."""
    cleared_by: Measurement | None = None
    in_doubt: Mapping[str, Any] | None = None
    """The results between the last good check and ``first_failed``."""
    warnings: tuple[str, ...] = ()
    points: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """By property, the latest check on its charts."""
    spectrum: Mapping[str, Any] | None = None
    """How the latest check's spectrum differs from its history."""
    charts: Mapping[str, ControlChart] = field(default_factory=dict)
    history: SpectrumHistory = field(default_factory=SpectrumHistory)

    @property
    def biases(self) -> dict[str, float]:
        return {name: point["bias"] for name, point in self.points.items()}

    def condemns(self, process: Measurement) -> bool:
        """Also one that was made during the failed period but arrives after it."""
        if self.first_failed is None or self.cleared_by is None:
            return bool(self.failure)
        return self.first_failed.live_at < process.live_at < self.cleared_by.live_at

    def doubts(self, process: Measurement) -> bool:
        return bool(self.failure) or (self.cleared_by is not None and process.id < self.cleared_by.id)

    def as_json(self) -> dict[str, Any]:
        saved = vars(self) | {name: getattr(self, name) and getattr(self, name).id for name in _MEASUREMENTS}
        return saved | {
            "charts": {name: asdict(c) for name, c in self.charts.items()},
            "history": vars(self.history),
        }

    @classmethod
    def from_json(cls, saved: dict[str, Any], connection: sqlite3.Connection) -> CheckState:
        restored: dict[str, Any] = {name: measurements.get(connection, saved[name]) for name in _MEASUREMENTS}
        restored["charts"] = {name: ControlChart(**chart) for name, chart in saved["charts"].items()}
        restored |= {"history": SpectrumHistory(**saved["history"]), "warnings": tuple(saved["warnings"])}
        return cls(**saved | restored)


@dataclass(frozen=True)
class Verdict:
    measurement: Measurement
    failure: str
    before: CheckState | None
    after: CheckState
    """The same as ``before`` for a check that arrived after a newer one, and so changes nothing."""


def baseline_of(setup: Setup, name: str) -> dict[str, Any]:
    settings = setup.settings.check_standards[name]
    known = {each: [settings.expected[each], sigma] for each, sigma in settings.sigma.items()}
    return {"calibration": setup.calibration.id, "lot": settings.lot, "sigma": known}


def judge(before: CheckState | None, check: Measurement, spectrum: Spectrum | None, setup: Setup) -> Verdict:
    """``spectrum`` is what the calibration saw; None if the check was rejected."""
    settings = setup.settings.check_standards[check.standard]
    failure = _failure(check, settings)
    if before and not check.supersedes(before.last):
        return Verdict(check, failure, before, before)
    state = _latch(_on_current_baseline(before, check, setup), check, failure)
    if spectrum is not None:
        grid = setup.calibration.input_grid
        state = _chart(state, check, grid.spectrum(grid.align(spectrum)), settings)
    return Verdict(check, failure, before, state)


def _failure(check: Measurement, settings: CheckStandardSettings) -> str:
    if check.reason:
        return f"it was rejected: {check.reason}"
    if any("saturated" in result.flags for result in check.results):
        return "the detector was saturated"
    misses = []
    for name, expected in settings.expected.items():
        if (result := check.result(name)) is None:
            misses.append(f"the running calibration doesn't predict {name}")
        elif abs(result.value - expected) > (tolerance := settings.tolerance[name]):
            misses.append(f"{name} read {result.value:.4g}, not {expected:g} ± {tolerance:g}")
    return "; ".join(misses)


def _on_current_baseline(state: CheckState | None, check: Measurement, setup: Setup) -> CheckState:
    baseline = baseline_of(setup, check.standard)
    if state is None:
        return CheckState(check, baseline, check, "its first check")
    if changed := [key for key in baseline if baseline[key] != state.baseline.get(key)]:
        cause = f"a new {' and '.join(changed)}"
        fresh = replace(state, charts={}, history=SpectrumHistory(), warnings=())
        return replace(fresh, baseline=baseline, baseline_from=check, baseline_cause=cause)
    return state


def _latch(state: CheckState, check: Measurement, failure: str) -> CheckState:
    if failure and not state.failure:
        state = replace(state, first_failed=check, cleared_by=None, in_doubt=None)
    elif not failure:
        state = replace(state, last_good=check, cleared_by=check if state.failure else state.cleared_by)
    return replace(state, last=check, failure=failure, points={}, spectrum=None)


def _chart(
    state: CheckState, check: Measurement, aligned: Spectrum, settings: CheckStandardSettings
) -> CheckState:
    charts, points, warnings = {}, {}, []
    for name, expected in settings.expected.items():
        if (result := check.result(name)) is None:
            continue
        sigma = settings.sigma.get(name)
        chart = state.charts.get(name) or ControlChart(None if sigma is None else expected, sigma)
        charts[name] = chart = chart.add(result.value)
        points[name] = _point(chart, result.value, expected, settings.tolerance[name])
        if chart.drifting:
            which = " and ".join(title for signal, title in _CHART_NAMES.items() if signal in chart.signals)
            warnings.append(f"{name} read {result.value:.4g}, which is outside its {which} limits")
    change = state.history.compare(aligned)
    if change and change.significant and not settings.expected:
        warnings.append("its spectrum has changed")
    state = replace(
        state, points=points, warnings=tuple(warnings), spectrum=_parts(change) if change else None
    )
    if state.failure:
        # It may have been the wrong sample. That must not widen a baseline, or echo in the EWMA afterwards.
        return state
    return replace(state, charts=charts, history=state.history.add(aligned))


def _point(chart: ControlChart, value: float, expected: float, tolerance: float) -> dict[str, Any]:
    limits = chart.limits
    return {
        "value": value,
        "expected": expected,
        "tolerance": tolerance,
        "bias": value - expected,
        "count": chart.count,
        "centre": chart.centre if limits else None,
        "ewma": chart.ewma,
        "moving_range": chart.moving_range,
        "limits": limits and limits._asdict(),
        "signals": chart.signals,
    }


def _parts(change: SpectralChange) -> dict[str, Any]:
    return {
        "cause": change.cause,
        "significant": bool(change.significant),
        "summary": change.sentence,
        "shift_channels": finite(change.shift.value),
        "shift": finite(change.shift_on_axis),
        "gain": finite(change.gain.value),
        "baseline_offset": finite(change.offset.value),
        "baseline_tilt": finite(change.tilt.value),
        "noise_ratio": finite(change.noise.value),
    }
