"""A channel at one moment: the single source of the status, the metrics, the page and the outputs."""

import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from assaycal.diagnostics.flags import status_of
from assaycal.monitoring.outlier_share import OutlierShare
from assayd.channel.checks import CheckState, baseline_of
from assayd.channel.marks import Mark
from assayd.channel.memory import Memory
from assayd.channel.recorder import Recorded
from assayd.channel.setup import Setup
from assayd.lab.summary import LabSummary
from assayd.measurement import Result
from assayd.store.recalibrations import Record
from assayio.outputs.base import Quality
from assayio.sources.base import SourceHealth


@dataclass(frozen=True)
class CheckView:
    name: str
    state: CheckState | None
    """None before its first measurement."""
    new_baseline: bool
    """The calibration or the lot has changed since, so its charts speak of the past."""
    due_at: float | None
    overdue: bool

    @property
    def failed(self) -> bool:
        return self.state is not None and bool(self.state.failure)

    @property
    def warnings(self) -> tuple[str, ...]:
        return () if self.state is None or self.new_baseline else self.state.warnings


@dataclass(frozen=True)
class ChannelView:
    setup: Setup
    recorded: Recorded
    now: float
    uptime: float
    source: SourceHealth | None
    """None when the daemon is not running."""
    fault: str | None
    """Why the channel can't record."""
    lab: LabSummary
    recalibration: Record | None
    marks: tuple[Mark, ...]
    recalibrations: Mapping[str, int] = field(default_factory=dict)

    @property
    def memory(self) -> Memory:
        return self.recorded.memory

    @cached_property
    def value_is_fresh(self) -> bool:
        if (valued := self.memory.newest_valued) is None:
            return False
        age = max(self.now - valued.live_at, time.monotonic() - self.memory.valued_on_steady_clock)
        return age <= self.setup.settings.stale_after

    @property
    def stale(self) -> bool:
        """A channel that has never had a value gets `stale_after` to bring its first."""
        if self.memory.newest_valued is None:
            return self.uptime > self.setup.settings.stale_after
        return not self.value_is_fresh

    def published(self, name: str) -> Result | None:
        """The property's latest process value, while it is fresh."""
        valued = self.memory.newest_valued
        return valued.result(name) if valued and self.value_is_fresh else None

    def valid(self, name: str) -> bool:
        result = self.published(name)
        newest = self.memory.newest_process is not None and not self.memory.newest_process.reason
        return result is not None and newest and status_of(result.flags) == "ok" and not self.in_doubt

    def quality(self, name: str) -> Quality:
        newest = self.memory.newest_process
        if newest is None or newest.reason or self.published(name) is None:
            return "bad"
        following = self.source is not None and self.source.up and not self.fault
        return "good" if self.valid(name) and following else "uncertain"

    @cached_property
    def in_doubt(self) -> bool:
        """Whether a check has failed since the latest value was made, even if one has passed again."""
        valued = self.memory.newest_valued
        return valued is not None and any(check.state and check.state.doubts(valued) for check in self.checks)

    @cached_property
    def checks(self) -> tuple[CheckView, ...]:
        return tuple(self._checks())

    @cached_property
    def outliers(self) -> OutlierShare:
        current = self.memory.outliers_under == self.setup.calibration.id
        return OutlierShare.of(self.memory.outliers if current else ())

    def _checks(self) -> Iterator[CheckView]:
        for name, settings in self.setup.settings.check_standards.items():
            state = self.memory.checks.get(name)
            last_at = state.last.live_at if state else self.memory.since
            due_at = None if settings.due_every is None else last_at + settings.due_every
            new_baseline = state is not None and state.baseline != baseline_of(self.setup, name)
            # A check that a fast clock dated in the future must not excuse the next for that long.
            overdue = settings.due_every is not None and abs(self.now - last_at) > settings.due_every
            yield CheckView(name, state, new_baseline, due_at, overdue)
