"""What each input's value was at any time, on the daemon's clock."""

import sqlite3
from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from dataclasses import dataclass
from operator import attrgetter
from typing import NamedTuple, Self

from assayd.store import meta
from assayio.inputs.base import Change
from assayio.inputs.values import same_value

NOT_WATCHED = "assayd was not reading it"

# Five weeks of a belt that starts or stops every 2.5 minutes. A measurement from before finds no value.
_CHANGES_IN_MEMORY = 20_000
_START = attrgetter("start")


class _Stretch(NamedTuple):
    start: float
    problem: str | None
    """Why the value is unknown in this stretch. The other fields then tell of the last one that was known."""
    value: str | None
    changed_at: float | None
    previous: str | None


_UNREAD = _Stretch(float("-inf"), "it had not been read yet", None, None, None)


@dataclass(frozen=True, slots=True)
class InputHistory:
    stretches: tuple[_Stretch, ...] = ()

    @property
    def value(self) -> str | None:
        """The present value; None while the input is lost or stale."""
        return self.value_at(float("inf"))

    @property
    def problem(self) -> str | None:
        """Why there is no present value, with the remedy."""
        return self._last.problem

    @property
    def last_known(self) -> str | None:
        return self._last.value

    @property
    def since(self) -> float | None:
        """When the input last changed, was lost or returned."""
        return self._last.start if self.stretches else None

    def value_at(self, at: float) -> str | None:
        stretch = self._at(at)
        return None if stretch.problem else stretch.value

    def presumed_at(self, at: float) -> str | None:
        """Where it was not being read: the value from before, provided that it had one before and after."""
        index = bisect_right(self.stretches, at, key=_START)
        if not index or self.stretches[index - 1].problem != NOT_WATCHED:
            return None
        sides = reversed(self.stretches[:index]), self.stretches[index:]
        before, after = (next((s for s in side if s.problem != NOT_WATCHED), _UNREAD) for side in sides)
        return None if before.problem or after.problem else before.value

    def as_last_read(self) -> Self:
        """Without the time since the daemon stopped."""
        stretches = list(self.stretches)
        while stretches and stretches[-1].problem == NOT_WATCHED:
            stretches.pop()
        return type(self)(tuple(stretches))

    def problem_at(self, at: float) -> str | None:
        return self._at(at).problem

    def changed_at(self, at: float) -> float | None:
        """When the value in force at that time began. A gap with that value on both sides is no change."""
        stretch = self._at(at)
        return None if stretch.problem else stretch.changed_at

    def previous_at(self, at: float) -> str | None:
        """What the value in force at that time replaced; None if it is the first that was ever seen."""
        stretch = self._at(at)
        return None if stretch.problem else stretch.previous

    def left_at(self, value: str) -> float | None:
        """When the input last changed from this value to another; None if it never has."""
        leaving = (each for each in reversed(self.stretches) if same_value(each.previous, value))
        return next((each.changed_at for each in leaving), None)

    def after(self, changes: Iterable[Change]) -> Self:
        stretches = list(self.stretches)
        for change in changes:
            last = stretches[-1] if stretches else _UNREAD
            # Stretches that start later can only be from before the clock was put back.
            del stretches[bisect_left(stretches, change.at, key=_START) :]
            if change.value is None:
                stretches.append(last._replace(start=change.at, problem=change.problem or NOT_WATCHED))
            elif same_value(change.value, last.value) and last.changed_at is not None:
                began = min(last.changed_at, change.at)
                stretches.append(_Stretch(change.at, None, change.value, began, last.previous))
            else:
                stretches.append(_Stretch(change.at, None, change.value, change.at, last.value))
        return type(self)(tuple(stretches[-_CHANGES_IN_MEMORY:]))

    @property
    def _last(self) -> _Stretch:
        return self.stretches[-1] if self.stretches else _UNREAD

    def _at(self, at: float) -> _Stretch:
        index = bisect_right(self.stretches, at, key=_START)
        return self.stretches[index - 1] if index else _UNREAD


def append(connection: sqlite3.Connection, name: str, change: Change) -> None:
    connection.execute(
        "INSERT INTO input_changes (input, at, value, problem) VALUES (?, ?, ?, ?)",
        (name, change.at, change.value, change.problem),
    )


def note_watched(connection: sqlite3.Connection, name: str, until: float) -> None:
    """Nothing is known of an input after the last such note, however the daemon ended."""
    meta.put(connection, f"input_watched:{name}", until)


def load(connection: sqlite3.Connection, name: str) -> InputHistory:
    """The stored changes, and a gap from when the input was last watched."""
    if (watched := meta.get(connection, f"input_watched:{name}")) is None:
        return InputHistory()
    rows = connection.execute(
        "SELECT at, value, problem FROM input_changes WHERE input = ? ORDER BY id DESC LIMIT ?",
        (name, _CHANGES_IN_MEMORY),
    ).fetchall()
    end = Change(max(watched, rows[0][0]) if rows else watched, None, NOT_WATCHED)
    return InputHistory().after([*(Change(*row) for row in reversed(rows)), end])
