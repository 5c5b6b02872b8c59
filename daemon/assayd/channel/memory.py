"""What a channel knows from the measurements so far. It is stored in the same transaction as they are."""

from __future__ import annotations

import math
import sqlite3
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from assayd.channel.checks import CheckState
from assayd.channel.marks import Mark
from assayd.measurement import Evidence, Measurement
from assayd.store import calibrations, measurements, memories

_MEASUREMENTS = ("newest", "newest_process", "newest_valued")
_REFERENCES = ("background", "dark")
_CHECK_TOPIC = "check:"


@dataclass(slots=True)
class Memory:
    """A batch works on a shallow copy, which is published only once it is committed.

    So the fields are replaced, never changed in place.
    """

    since: float
    """When the channel first ran."""
    newest: Measurement | None = None
    newest_process: Measurement | None = None
    newest_valued: Measurement | None = None
    """The newest process measurement that was not rejected."""
    valued_on_steady_clock: float = -math.inf
    """When that was made, by `time.monotonic`: setting the clock back must not keep it fresh."""
    process_count: int = 0
    last_spectrum: str = ""
    """A hash of the last process spectrum."""
    last_of_any_kind: str = ""
    outliers: tuple[bool, ...] = ()
    """For the latest process spectra, whether each was an outlier under ``outliers_under``."""
    outliers_under: str = ""
    background: Evidence | None = None
    dark: Evidence | None = None
    background_refused: bool = False
    marks: tuple[Mark, ...] = ()
    checks: Mapping[str, CheckState] = field(default_factory=dict)

    def publish_value(self, measurement: Measurement) -> None:
        self.newest_valued = measurement
        age = time.time() - measurement.live_at
        # A time of receipt that lies ahead means that the clock was set back since, so the age is unknown.
        self.valued_on_steady_clock = time.monotonic() - age if age > -5 else -math.inf

    @classmethod
    def load(cls, connection: sqlite3.Connection, channel: str) -> Memory:
        topics = memories.recall(connection, channel)
        history = calibrations.activations(connection, channel)
        memory = cls(since=history[-1].at if history else time.time())
        memory.checks = {
            topic.removeprefix(_CHECK_TOPIC): CheckState.from_json(content, connection)
            for topic, content in topics.items()
            if topic.startswith(_CHECK_TOPIC)
        }
        if (saved := topics.get("channel")) is None:
            return memory
        memory.newest = measurements.get(connection, saved["newest"])
        memory.newest_process = measurements.get(connection, saved["newest_process"])
        if valued := measurements.get(connection, saved["newest_valued"]):
            memory.publish_value(valued)
        for name in _REFERENCES:
            if reference := measurements.get(connection, saved[name]):
                setattr(memory, name, measurements.evidence_of(connection, reference))
        memory.process_count, memory.last_spectrum = saved["process_count"], saved["last_spectrum"]
        memory.outliers, memory.outliers_under = tuple(map(bool, saved["outliers"])), saved["outliers_under"]
        memory.last_of_any_kind = saved["last_of_any_kind"]
        memory.background_refused = saved["background_refused"]
        memory.marks = tuple(Mark(*mark) for mark in saved["marks"])
        return memory

    def save(self, connection: sqlite3.Connection, channel: str, before: Memory) -> None:
        """Call this once the measurements have their ids."""
        saved: dict[str, Any] = {
            name: getattr(self, name) and getattr(self, name).id for name in _MEASUREMENTS
        }
        saved |= {name: getattr(self, name) and getattr(self, name).measurement.id for name in _REFERENCES}
        saved |= {
            "process_count": self.process_count,
            "last_spectrum": self.last_spectrum,
            "last_of_any_kind": self.last_of_any_kind,
            "outliers": list(map(int, self.outliers)),
            "outliers_under": self.outliers_under,
            "background_refused": self.background_refused,
            "marks": self.marks,
        }
        memories.remember(connection, channel, "channel", saved)
        for name, state in self.checks.items():
            if state is not before.checks.get(name):
                memories.remember(connection, channel, _CHECK_TOPIC + name, state.as_json())
