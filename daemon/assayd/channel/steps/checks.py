"""Judging a check standard: its tolerance, its control charts, and its spectrum against its own history.

Where the order of two checks is in doubt, doubt wins. A failure counts whenever it arrives. A pass clears it
only if it is surely later, and is not a spectrum that was seen before.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from assaycal.monitoring.charts import ControlChart
from assaycal.monitoring.spectrum_history import SpectrumHistory
from assaycal.spectra.spectrum import Spectrum
from assayd.channel.check_figures import Baseline, ChartPoint, SpectrumChange
from assayd.channel.setup import Setup
from assayd.channel.steps.draft import Draft
from assayd.channel.timeline import SLACK_SECONDS, Placement
from assayd.config.schema import CheckStandardSettings
from assayd.measurement import Measurement
from assayd.store.incidents import InDoubt

_CHART_NAMES = {"individuals": "individuals", "ewma": "EWMA"}


@dataclass(frozen=True)
class CheckState:
    """One standard after its latest check."""

    last: Measurement
    baseline: Baseline
    baseline_from: Measurement
    baseline_cause: str
    swaps: int = 0
    """The `Setup.all_swaps` at the latest check."""
    failure: str = ""
    failed_through: float = 0.0
    """The highest rank that a failure of this period may have."""
    last_good: Measurement | None = None
    first_failed: Measurement | None = None
    """The start of the latest failed period, which ``cleared_by`` ended unless it still lasts."""
    cleared_by: Measurement | None = None
    in_doubt: InDoubt | None = None
    warnings: tuple[str, ...] = ()
    points: Mapping[str, ChartPoint] = field(default_factory=dict)
    """By property, the latest check on its charts."""
    spectrum: SpectrumChange | None = None
    charts: Mapping[str, ControlChart] = field(default_factory=dict)
    history: SpectrumHistory = field(default_factory=SpectrumHistory)
    seen: frozenset[str] = frozenset()
    """The digests of its earlier spectra."""

    def condemns(self, process: Placement) -> bool:
        """Whether a process measurement may have been made in the failed period, whenever it arrives."""
        if self.first_failed is None:
            return False
        if self.cleared_by is None:
            return process.highest_rank >= self.first_failed.rank or process.made_by >= self.last.made_at
        return self.first_failed.rank <= process.rank < self.cleared_by.rank

    def doubts(self, process: Measurement) -> bool:
        """Whether the failure stands, or was cleared only after this was made."""
        if self.failure or (cleared := self.cleared_by) is None:
            return bool(self.failure)
        perhaps_before_failure = process.id < cleared.id and process.rank <= self.failed_through
        return perhaps_before_failure or (process.rank, process.id) < (cleared.rank, cleared.id)


class Verdict(NamedTuple):
    measurement: Measurement
    failure: str
    highest_rank: float
    digest: str
    before: CheckState | None
    after: CheckState
    counts: bool
    """False for a pass that is not surely the latest check, and so changes nothing."""


def standing(checks: Mapping[str, CheckState], setup: Setup) -> dict[str, CheckState]:
    """The states of the configured standards. A new one takes over the failure of one that was removed.

    So renaming a standard doesn't clear its failure.
    """
    configured = setup.settings.check_standards
    if left := [state for name, state in checks.items() if state.failure and name not in configured]:
        return {name: checks.get(name, left[0]) for name in configured}
    return {name: checks[name] for name in configured if name in checks}


def judge(draft: Draft, checks: Mapping[str, CheckState]) -> tuple[Draft, Verdict | None]:
    if draft.kind != "check":
        return draft, None
    check, setup = draft.measurement, draft.setup
    before, settings = (
        standing(checks, setup).get(check.standard),
        setup.settings.check_standards[check.standard],
    )
    if failure := _failure(check, settings):
        check = check.flagged("check_failed")
    repeated = before is not None and draft.digest in before.seen
    if repeated:
        check = check.flagged("repeated")
    if before and not failure and (repeated or not _surely_later(check, before)):
        state, counts = before, False
    else:
        state, counts = (
            _latch(_on_current_baseline(before, check, setup), check, failure, draft.placement),
            True,
        )
        state = replace(state, swaps=setup.all_swaps)
        if draft.prepared is not None:
            grid = setup.calibration.input_grid
            state = _chart(state, check, grid.spectrum(grid.align(draft.prepared)), settings)
    state = replace(state, seen=state.seen | {draft.digest} - {""})
    verdict = Verdict(check, failure, draft.placement.highest_rank, draft.digest, before, state, counts)
    return draft._replace(measurement=check), verdict


def after(checks: Mapping[str, CheckState], verdict: Verdict | None) -> Mapping[str, CheckState]:
    if verdict is None:
        return checks
    # A state that was taken over from a renamed standard lives on under the new name alone.
    others = {name: state for name, state in checks.items() if state is not verdict.before}
    return {**others, verdict.measurement.standard: verdict.after}


def _surely_later(check: Measurement, state: CheckState) -> bool:
    last = state.last
    if check.rank < last.rank:
        return False
    if not state.failure:
        return True
    if check.rank >= state.failed_through:
        # A rank rests on the instrument's time alone, and an old file may be dated by a clock that was fast.
        return check.made_at >= last.made_at or check.received_at < last.received_at
    # The failure was dated before earlier measurements. A pass as far behind comes from the same slow clock.
    return abs((check.received_at - check.made_at) - (last.received_at - last.made_at)) <= SLACK_SECONDS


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
    baseline = Baseline.of(setup, check.standard)
    if state is None:
        return CheckState(check, baseline, check, "its first check")
    if changed := [key for key in Baseline._fields if getattr(baseline, key) != getattr(state.baseline, key)]:
        cause = f"a new {' and '.join(changed)}"
        fresh = replace(state, charts={}, history=SpectrumHistory(), warnings=())
        return replace(fresh, baseline=baseline, baseline_from=check, baseline_cause=cause)
    return state


def _latch(state: CheckState, check: Measurement, failure: str, placement: Placement) -> CheckState:
    if not failure:
        state = replace(state, last_good=check, cleared_by=check if state.failure else state.cleared_by)
    else:
        if not state.failure:
            state = replace(state, first_failed=check, cleared_by=None, in_doubt=None, failed_through=0.0)
        elif state.first_failed and check.rank < state.first_failed.rank:
            state = replace(state, first_failed=check)
        state = replace(state, failed_through=max(state.failed_through, placement.highest_rank))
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
        points[name] = ChartPoint.of(chart, result.value, expected, settings.tolerance[name])
        if chart.drifting:
            which = " and ".join(title for signal, title in _CHART_NAMES.items() if signal in chart.signals)
            warnings.append(f"{name} read {result.value:.4g}, which is outside its {which} limits")
    change = state.history.compare(aligned)
    if change and change.significant and not settings.expected:
        warnings.append("its spectrum has changed")
    spectrum = SpectrumChange.of(change) if change else None
    state = replace(state, points=points, warnings=tuple(warnings), spectrum=spectrum)
    if state.failure:
        # It may have been the wrong sample. That must not widen a baseline, or echo in the EWMA afterwards.
        return state
    return replace(state, charts=charts, history=state.history.add(aligned))
