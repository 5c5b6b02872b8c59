"""Looking at a value again and again, and dating what is seen.

A change happened between two looks. Unless the source tells when, it is dated at the earlier one: a
measurement that came before that look keeps its answer, and none made after the change gets the old value.
"""

import math
import threading
import time
from collections.abc import Sequence
from typing import Any

from assayio.connections.worker import Worker
from assayio.inputs.base import Change
from assayio.inputs.reader import Reader, Seen
from assayio.inputs.values import NoValue, same_value


class PolledInput(Worker):
    """See `assayio.inputs.base.Input`. It keeps its times on the monotonic clock, which nobody can set."""

    def __init__(self, name: str, reader: Reader[Any]) -> None:
        super().__init__(f"input {name}")
        self._reader = reader
        self._timeout: float = reader.settings.timeout
        self._state = threading.Condition()
        self._wanted = threading.Event()
        self._changes: list[Change] = []
        self._last: Change | None = None
        self._connected = False
        self._looked_at = time.monotonic()
        """When the last finished look began."""
        self._busy_since: float | None = self._looked_at
        self._version: float | None = None
        self._fresh_from = -math.inf

    def refresh(self) -> None:
        asked_at = time.monotonic()
        self._wanted.set()
        with self._state:
            # One that is known to be out of reach is not waited for.
            while self._looked_at < asked_at and (self._connected or self._last is None):
                left = (self._busy_since or asked_at) + self._timeout - time.monotonic()
                if left <= 0 or self._closing.is_set():
                    return
                self._state.wait(left)

    def changes(self) -> Sequence[Change]:
        with self._state:
            if self._busy_since is not None and time.monotonic() - self._busy_since >= self._timeout:
                self._overdue()
            changes, self._changes = self._changes, []
        return changes

    def watched_until(self) -> float:
        return _unix(self._looked_at)

    def close(self) -> None:
        self._closing.set()
        self._wanted.set()
        super().close()

    def _serve(self) -> None:
        if self._last is not None:
            self._looked_at = time.monotonic()  # nobody has looked while it was out of reach
        with self._reader.connect() as look:
            self._report_up()
            while not self._closing.is_set():
                self._wanted.clear()
                self._busy_since = began = time.monotonic()
                found: Seen | NoValue
                try:
                    found = look()
                except NoValue as problem:
                    found = problem
                with self._state:
                    if isinstance(found, Seen):
                        self._take(found)
                    else:
                        self._lose(str(found), self._looked_at)
                    self._looked_at, self._busy_since, self._connected = began, None, True
                    self._state.notify_all()
                self._wanted.wait(self._reader.interval)

    def _report_down(self, problem: str) -> None:
        super()._report_down(problem)
        with self._state:
            self._lose(problem, self._looked_at)
            self._busy_since, self._connected = None, False
            self._state.notify_all()

    def _take(self, seen: Seen) -> None:
        now, first = time.monotonic(), self._last is None
        # A look that hung says nothing about the time for which it did.
        since = max(self._looked_at, now - self._timeout - self._reader.interval)
        if seen.version != self._version:
            written = since if seen.written_at is None else now - (time.time() - seen.written_at)
            # A time outside the two looks is another machine's, or that of a file which was moved here.
            since = written if self._looked_at <= written <= now else since
            self._fresh_from = min(written, now) if self._version is None else since
            self._version = seen.version
        stale_after = self._reader.stale_after
        if stale_after is not None and now > self._fresh_from + stale_after:
            self._lose(
                f"{self._reader.source} has not been written for {stale_after:g} s; "
                "check what writes it, or raise `stale_after`",
                max(self._fresh_from + stale_after, self._looked_at),
            )
        elif self._last is None or not same_value(seen.value, self._last.value):
            self._add(Change(_unix(since), seen.value, held_since=seen.written_at if first else None))

    def _overdue(self) -> None:
        self._lose(
            f"{self._reader.source} gives no answer within {self._timeout:g} s; "
            "check it and the network, or raise `timeout`",
            self._looked_at,
        )

    def _lose(self, problem: str, since: float) -> None:
        if self._last is None or problem != self._last.problem:
            self._add(Change(_unix(since), None, problem))

    def _add(self, change: Change) -> None:
        self._changes.append(change)
        self._last = change


def _unix(monotonic: float) -> float:
    return time.time() - (time.monotonic() - monotonic)
