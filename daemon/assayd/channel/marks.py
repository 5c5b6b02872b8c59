"""An operator's word on what the next measurements are.

Only the daemon writes to the database, so `assayd mark` leaves a file in the state folder. The channel takes
it in with the first measurement that follows, and removes it once that is recorded.
"""

import hashlib
import json
import time
import uuid
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import structlog

from assayd.support.files import write_durably

log = structlog.get_logger()

CANCEL = "process"
# Some instruments give their time in whole minutes, and a file system's clock lags by a timer tick.
_INSTRUMENT_SLACK_SECONDS = 60.0
_FILE_SLACK_SECONDS = 0.02


class Mark(NamedTuple):
    id: str
    kind: str
    """A kind of measurement, a check standard's name, or `CANCEL`."""
    remaining: int
    made_at: float
    expires_at: float

    def covers(self, measured_at: float, written_at: float) -> bool:
        return (
            self.remaining > 0
            and self.made_at - _FILE_SLACK_SECONDS <= written_at <= self.expires_at
            and self.made_at - _INSTRUMENT_SLACK_SECONDS <= measured_at
        )


class Inbox:
    def __init__(self, state_dir: Path, channel: str) -> None:
        self._folder = state_dir / "marks" / hashlib.sha256(channel.encode()).hexdigest()[:16]

    def post(self, kind: str, count: int, lifetime: float) -> Mark:
        now = time.time()
        mark = Mark(uuid.uuid4().hex, kind, count, now, now + lifetime)
        write_durably(self._folder / f"{mark.id}.json", json.dumps(mark._asdict()).encode())
        return mark

    def waiting(self) -> list[Mark]:
        try:
            paths = [path for path in self._folder.iterdir() if path.suffix == ".json"]
        except FileNotFoundError:
            return []
        marks = []
        for path in paths:
            try:
                marks.append(Mark(**json.loads(path.read_bytes())))
            except FileNotFoundError:
                continue
            except (OSError, ValueError, TypeError) as error:
                log.error("a mark can't be read; delete it and mark again", file=str(path), cause=str(error))
        return sorted(marks, key=lambda mark: mark.made_at)

    def discard(self, marks: list[Mark]) -> None:
        for mark in marks:
            with suppress(OSError):
                (self._folder / f"{mark.id}.json").unlink()


def merge(known: tuple[Mark, ...], posted: list[Mark], now: float) -> tuple[Mark, ...]:
    """Marks queue up in order. A spent one is kept for a day, lest its file survive and count twice."""
    posted_ids = {mark.id for mark in posted}
    marks = [mark for mark in known if mark.id in posted_ids or mark.expires_at > now - 86400]
    for mark in posted:
        if any(earlier.id == mark.id for earlier in marks):
            continue
        if mark.kind == CANCEL:
            marks = [earlier._replace(expires_at=min(earlier.expires_at, mark.made_at)) for earlier in marks]
            mark = mark._replace(remaining=0)
        marks.append(mark)
    return tuple(marks)


def spend(
    marks: tuple[Mark, ...], measured_at: float, written_at: float
) -> tuple[str | None, tuple[Mark, ...]]:
    """What this measurement was marked as, if anything, and the marks that remain."""
    for position, mark in enumerate(marks):
        if mark.covers(measured_at, written_at):
            spent = mark._replace(remaining=mark.remaining - 1)
            return mark.kind, (*marks[:position], spent, *marks[position + 1 :])
    return None, marks


def pending(marks: tuple[Mark, ...], now: float) -> list[Mark]:
    return [mark for mark in marks if mark.remaining > 0 and mark.expires_at > now]
