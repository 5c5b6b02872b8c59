"""The daemon's slow chores: retention, trying a failed disk again, and logging changes of state."""

import math
import time
from itertools import islice

import structlog

from assayd.channel.state import conditions, state_of
from assayd.service.service import Service
from assayd.store import files, meta, retention
from assayd.support.loop import Loop

log = structlog.get_logger()

# Serial ports take a moment to open, which is no outage.
_QUIET_START_SECONDS = 3.0
_LEAP_BELIEVED_AFTER_SECONDS = 86400.0
_FILES_REVIEWED_EVERY_SECONDS = 60.0
_FILES_AT_A_TIME = 1000


class Housekeeper:
    def __init__(self, service: Service) -> None:
        self._service = service
        self._began = self._clock_believed_at = time.monotonic()
        self._clock_lead = time.time() - self._began
        self._next_retention = 0.0
        self._told: dict[str, object] = {}
        self._chores = Loop("housekeeping", self._step, pause=1.0)
        self._review = Loop("the list of files", self.forget_deleted_files, pause=1.0, may_take_long=True)
        self._next_review: dict[str, float] = {}

    def loops(self) -> list[Loop]:
        return [self._chores, self._review]

    def apply_retention(self, seconds: float = math.inf) -> None:
        settings, deadline = self._service.config.settings.retention, time.monotonic() + seconds
        if settings.max_age is None and settings.max_size is None:
            return
        while time.monotonic() < deadline:
            spent = time.thread_time()
            if not retention.prune(self._service.store, self._now(), settings.max_age, settings.max_size):
                # After the clock was set back far, finding nothing to remove takes a long search.
                if time.thread_time() - spent > 0.05:
                    self._next_retention = time.monotonic() + 30
                return

    def forget_deleted_files(self) -> None:
        """Or each start would take longer than the last, where exports are cleared away."""
        store = self._service.store
        for name, channel in self._service.channels.items():
            if (
                time.monotonic() < self._next_review.get(name, 0)
                or (present := channel.present_files()) is None
            ):
                continue
            self._next_review[name] = time.monotonic() + _FILES_REVIEWED_EVERY_SECONDS
            with store.reading() as connection:
                # The review goes through all of them, which only a fair share of deleted ones is worth.
                if files.count(connection, name) <= 1.1 * len(present):
                    continue
            gone = (
                stamp.path
                for stamp in files.ChannelHistory(store, name).stamps()
                if stamp.path not in present
            )
            while not self._review.stopping.is_set() and (paths := list(islice(gone, _FILES_AT_A_TIME))):
                with store.writing() as connection:
                    files.forget(connection, name, paths)

    def _now(self) -> float:
        """A clock that leaps ahead must not make every spectrum look old, unless it stays there."""
        now, steady = time.time(), time.monotonic()
        lasted = steady - self._clock_believed_at > _LEAP_BELIEVED_AFTER_SECONDS
        if lasted or abs(now - steady - self._clock_lead) < 60:
            self._clock_lead, self._clock_believed_at = now - steady, steady
        return min(now, steady + self._clock_lead)

    def _step(self) -> None:
        if time.monotonic() - self._began > _QUIET_START_SECONDS:
            self._log_changes()
        if self._service.store.problem:
            # Without this, an idle daemon would go on reporting a disk that has long had room again.
            with self._service.store.writing() as connection:
                meta.put(connection, "probed_at", time.time())
        if time.monotonic() >= self._next_retention:
            self.apply_retention(seconds=1.0)

    def _log_changes(self) -> None:
        status = self._service.status()
        for name, view in status.channels.items():
            found = conditions(view)
            causes = [condition.cause for condition in found]
            if self._told.get(name, []) != causes:
                self._told[name] = causes
                state = state_of(found)
                tell = log.info if state in ("normal", "function_check") else log.warning
                tell("state", channel=name, state=state, reasons=[condition.reason for condition in found])
