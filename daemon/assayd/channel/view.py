"""A channel at one moment: the single source of the status, the metrics, the page and the outputs."""

import math
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from assaycal.diagnostics.flags import status_of
from assaycal.monitoring.outlier_share import OutlierShare
from assayd.channel.check_figures import Baseline
from assayd.channel.lab_evidence import LabSummary
from assayd.channel.marks import Mark
from assayd.channel.memory import Memory
from assayd.channel.recorder import Recorded
from assayd.channel.setup import Setup
from assayd.channel.steps import products
from assayd.channel.steps.checks import CheckState, standing
from assayd.channel.steps.derivation import with_limits
from assayd.channel.steps.publication import STATISTICAL_FLAGS, Values
from assayd.measurement import Measurement, Result
from assayd.store.inputs import InputHistory
from assayd.store.recalibrations import Record
from assayio.inputs.values import same_value
from assayio.outputs.base import Quality
from assayio.sources.base import SourceHealth


class Value(NamedTuple):
    result: Result
    averaged: int
    """How many results it is the mean of; 0 for a single one."""


@dataclass(frozen=True)
class CheckView:
    name: str
    state: CheckState | None
    """None before its first measurement."""
    new_baseline: bool
    """The calibration or the lot has changed since, so its charts speak of the past."""
    due_at: float | None
    overdue: bool
    after_swap: bool
    """It has not been measured since a calibration was swapped."""

    @property
    def failed(self) -> bool:
        return self.state is not None and bool(self.state.failure)

    @property
    def warnings(self) -> tuple[str, ...]:
        return () if self.state is None or self.new_baseline else self.state.warnings


@dataclass(frozen=True)
class ChannelView:
    channel: Setup
    recorded: Recorded
    posted: list[Mark]
    """Marks that the channel has yet to take in."""
    inputs: Mapping[str, InputHistory]
    now: float
    uptime: float
    source: SourceHealth | None
    """None when the daemon is not running."""
    fault: str | None
    """Why the channel can't record."""
    lab: LabSummary
    recalibration: Record | None
    recalibrations: Mapping[str, int] = field(default_factory=dict)

    @cached_property
    def memory(self) -> Memory:
        return self.recorded.memory.taking_in(self.posted, self.now)

    @cached_property
    def choice(self) -> products.Choice:
        """The product in force. A channel without products has none, and no reason against one."""
        settings = self.channel.settings
        if not settings.products:
            return products.Choice("")
        return products.in_force(settings, math.inf, self.memory.products, self.inputs)

    @cached_property
    def setup(self) -> Setup:
        """Turned to the product in force, or to the first while that is unknown."""
        return self.channel.for_product(self.choice.product or self.channel.product)

    @cached_property
    def lost_inputs(self) -> Mapping[str, str]:
        """Those that the channel depends on, each with its problem."""
        problems = {
            name: self.inputs.get(name, InputHistory()).problem for name in self.channel.settings.input_names
        }
        return {name: problem for name, problem in problems.items() if problem}

    @cached_property
    def idle_since(self) -> float | None:
        """None while there is a sample."""
        first, newest = self.memory.idle_since, self.memory.newest
        if (settings := self.channel.settings.idle) is None:
            return None
        latest = newest if newest and newest.kind == "idle" else first
        measured = first.made_at if first and latest and latest.made_at >= self._resumed_at else None
        signal = self.inputs.get(settings.input or "")
        signalled = (
            signal.changed_at(math.inf) if signal and same_value(signal.value, settings.equals) else None
        )
        return min((at for at in (measured, signalled) if at is not None), default=None)

    @property
    def idle(self) -> bool:
        return self.idle_since is not None

    @property
    def idle_too_long(self) -> bool:
        settings, since = self.channel.settings.idle, self.idle_since
        return settings is not None and since is not None and abs(self.now - since) > settings.max

    @property
    def changeover_until(self) -> float | None:
        """While the line holds a mix of two products."""
        until = self._product_since + (self.channel.settings.changeover or 0.0)
        return until if self._product_since <= self.now < until else None

    @cached_property
    def value_is_fresh(self) -> bool:
        values = self.memory.values
        if values.newest is None:
            return False
        age = max(self.now - values.newest.made_at, time.monotonic() - values.made_on_steady_clock)
        return age <= self.channel.settings.stale_after

    @property
    def stale(self) -> bool:
        """A new channel, and a line that has started again, get `stale_after` to bring a value."""
        limit = self.channel.settings.stale_after
        if self.idle or 0 <= self.now - self._resumed_at <= limit:
            return False
        return self.uptime > limit if self.memory.values.newest is None else not self.value_is_fresh

    @cached_property
    def values(self) -> Values:
        """The latest ones, if they were made with the calibration, product and adjustments in force."""
        current = self.memory.values.basis == self.setup.basis and not self.choice.why_not
        return self.memory.values if current else Values()

    @cached_property
    def valued(self) -> Measurement | None:
        """The measurement whose values are published: fresh, surely product, and of what runs now."""
        newest = self.values.newest
        if newest is None or not self.value_is_fresh or self.idle or self.lost_inputs:
            return None
        unsure = any("maybe_not_product" in result.flags for result in newest.results)
        return None if unsure or newest.made_at < self._unbroken_since else newest

    def published(self, name: str) -> Result | None:
        """The property's latest process value, or their mean where the channel averages."""
        value = self._published.get(name)
        return value.result if value else None

    def averaged(self, name: str) -> int:
        value = self._published.get(name)
        return value.averaged if value else 0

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
        valued = self.memory.values.newest
        return valued is not None and any(check.state and check.state.doubts(valued) for check in self.checks)

    @cached_property
    def checks(self) -> tuple[CheckView, ...]:
        return tuple(self._checks())

    @cached_property
    def outliers(self) -> OutlierShare:
        return OutlierShare.of(self.values.outliers)

    @cached_property
    def _resumed_at(self) -> float:
        """When the plant's signal last ended a stop."""
        settings = self.channel.settings.idle
        signal = self.inputs.get(settings.input or "") if settings else None
        return (signal and settings and signal.left_at(settings.equals or "")) or -math.inf

    @cached_property
    def _product_since(self) -> float:
        return products.in_force_since(self.channel.settings, self.memory.products, self.inputs)

    @property
    def _unbroken_since(self) -> float:
        """A value from before a stop or another product is of other material, measured or not in between."""
        return max(
            (at for at in (self._resumed_at, self._product_since) if at <= self.now), default=-math.inf
        )

    @cached_property
    def _published(self) -> Mapping[str, Value]:
        found = (self._value(result) for result in (self.valued.results if self.valued else ()))
        return {
            each.result.property: each._replace(result=with_limits(each.result, self.setup)) for each in found
        }

    def _value(self, newest: Result) -> Value:
        """A mean passes over a stray outlier, but bears whatever else is said against the newest result."""
        seconds = self.channel.settings.average
        if seconds is None or not (
            found := self.values.average(newest.property, seconds, self._unbroken_since)
        ):
            return Value(newest, 0)
        stray = () if self.values.persistent_flags else STATISTICAL_FLAGS
        mean, count = found
        return Value(mean._replace(flags=tuple(flag for flag in newest.flags if flag not in stray)), count)

    def _checks(self) -> Iterator[CheckView]:
        states = standing(self.memory.checks, self.channel)
        for name, settings in self.channel.settings.check_standards.items():
            state = states.get(name)
            last_at = state.last.made_at if state else self.memory.since
            due_at = None if settings.due_every is None else last_at + settings.due_every
            new_baseline = state is not None and state.baseline != Baseline.of(self.channel, name)
            in_use = self.channel.for_check(name).calibration.id
            seen = (state.swaps, state.baseline.calibration) if state else (0, in_use)
            after_swap = seen != (self.channel.all_swaps, in_use)
            # This machine's clock may have been fast then, which must not excuse the next check.
            late = settings.due_every is not None and abs(self.now - last_at) > settings.due_every
            yield CheckView(
                name, state, new_baseline, None if after_swap else due_at, late or after_swap, after_swap
            )
