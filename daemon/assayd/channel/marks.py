"""An operator's word on what the next measurements are, and on the product that the line makes.

Only the daemon writes to the database, so `assayd mark` and `assayd product` leave a file in the state
folder. The channel takes it into its memory, and removes it once that is stored.
"""

import hashlib
import json
import math
import os
import socket
import time
import uuid
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import structlog

from assayd.channel.timeline import SLACK_SECONDS, Placement, resolution_of
from assayd.errors import StoreError
from assayd.support.files import write_durably
from assayio.sources.base import Reading

log = structlog.get_logger()

FOLDER = "marks"
CANCEL = "process"
# No check standard can have these names, for they are not printable.
PRODUCT = "\0product"
RESTORED = "\0restored"
"""A backup holds this mark: whatever was marked after it was taken is lost."""
# A file system's clock lags by a timer tick.
_FILE_SLACK_SECONDS = 0.02
_KEPT_SECONDS = 86400


class Mark(NamedTuple):
    id: str
    kind: str
    """A kind of measurement, a check standard's name, `CANCEL`, `PRODUCT` or `RESTORED`."""
    remaining: int
    made_at: float
    expires_at: float
    product: str = ""
    """Of `PRODUCT`. `RESTORED` has here the place of the state folder that was backed up."""
    unsure: int = 0
    """How many of those that it fell on are dated before it. They count only if the clock proves slow."""
    delay: float = 0.0
    """How long after its stated time the last of them came. With a slow clock the next ones do so too."""
    leeway: float = 0.0
    """By how much their delay may differ."""
    table: float | None = None
    """The time of a table that waited unread, and whose rows it fell on although they have no times."""


class Marked(NamedTuple):
    kind: str = ""
    in_doubt: bool = False
    """It has no mark but might be what one was meant for, or it has one that might be meant for another."""


class Inbox:
    def __init__(self, state_dir: Path, channel: str) -> None:
        self._folder = state_dir / FOLDER / hashlib.sha256(channel.encode()).hexdigest()[:16]

    def post(self, kind: str, count: int, lifetime: float, product: str = "") -> Mark:
        now = time.time()
        return self.put(Mark(uuid.uuid4().hex, kind, count, now, now + lifetime, product))

    def put(self, mark: Mark) -> Mark:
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


def back_up(state_dir: Path, target: Path, channels: Iterable[str]) -> None:
    """Call this before the database is copied, so that a mark which moves there meanwhile is not missed."""
    for channel in channels:
        copy = Inbox(target, channel)
        for mark in Inbox(state_dir, channel).waiting():
            copy.put(mark)
        copy.post(RESTORED, 0, 0.0, _place(state_dir))


def date_restoring(state_dir: Path, channels: Iterable[str]) -> None:
    """Call this before the folder is touched. What was measured after a restore has lost no mark.

    A folder's ctime tells when it was put in place, except on Windows and for a copy that waited elsewhere.
    """
    for inbox in (Inbox(state_dir, channel) for channel in channels if os.name == "posix"):
        with suppress(OSError, StoreError):
            for mark in inbox.waiting():
                undated = mark.kind == RESTORED and mark.expires_at == mark.made_at
                if undated and mark.product == _place(state_dir) and not state_dir.is_mount():
                    changed = (each.stat().st_ctime for each in (state_dir, *state_dir.iterdir()))
                    inbox.put(mark._replace(expires_at=max(changed)))


def _place(state_dir: Path) -> str:
    return hashlib.sha256(os.fsencode(f"{socket.gethostname()}:{state_dir.resolve()}")).hexdigest()[:16]


def merge(known: tuple[Mark, ...], posted: list[Mark], now: float) -> tuple[Mark, ...]:
    """Marks queue up in order. A spent one is kept for a day, lest its file survive and count twice."""
    posted_ids = {mark.id for mark in posted}
    marks = [mark for mark in known if mark.id in posted_ids or mark.expires_at > now - _KEPT_SECONDS]
    for mark in posted:
        if any(earlier.id == mark.id for earlier in marks):
            continue
        if mark.kind == CANCEL:
            marks = [
                each
                if each.kind == RESTORED
                else each._replace(expires_at=min(each.expires_at, mark.made_at))
                for each in marks
            ]
            mark = mark._replace(remaining=0)
        undated = mark.kind == RESTORED and mark.expires_at <= mark.made_at
        marks.append(mark._replace(expires_at=now) if undated else mark)
    return tuple(marks)


def spend(marks: tuple[Mark, ...], reading: Reading, placement: Placement) -> tuple[Marked, tuple[Mark, ...]]:
    """What this measurement was marked as, and the marks that remain.

    A measurement that is dated before a mark but came after it takes the mark. Should a later one show that
    the clock is not that slow, it was an old file, and the mark still waits. So it does after a backlog whose
    files are dated in the future, for those may all be older than the mark.
    """
    in_doubt, seen_arriving = False, reading.absent_at is not None
    came_at, delay = placement.came_at, placement.came_at - placement.measured_at
    untimed_row = not seen_arriving and not (reading.spectrum and reading.spectrum.measured_at)
    table = reading.written_at if untimed_row else None
    undated = not placement.age_known and (reading.written_at or 0.0) > reading.noticed_at
    for position, mark in enumerate(marks):
        if mark.kind == RESTORED:
            slack = 0.0 if placement.age_known else SLACK_SECONDS
            in_doubt |= not seen_arriving and placement.made_at <= mark.expires_at + slack
            continue
        # A mark that is dated in the future was made before this machine's clock was set back.
        opens_at = (
            mark.made_at - _FILE_SLACK_SECONDS if mark.made_at < reading.noticed_at + SLACK_SECONDS else 0
        )
        dated_before = placement.made_at < opens_at
        if came_at < opens_at or (came_at if dated_before else placement.made_at) > mark.expires_at:
            continue
        if mark.unsure and not undated and abs(delay - mark.delay) > mark.leeway:
            mark = mark._replace(remaining=mark.remaining + mark.unsure, unsure=0)
        if mark.remaining:
            spent = mark._replace(remaining=mark.remaining - 1, table=table)
            if dated_before:
                leeway = (came_at - placement.made_at) / 2 + resolution_of(placement.measured_at)
                spent = spent._replace(unsure=mark.unsure + 1, delay=delay, leeway=leeway)
            elif undated:
                spent = spent._replace(unsure=mark.unsure + 1, delay=math.inf, leeway=SLACK_SECONDS)
            return Marked(mark.kind, spent.leeway > 0), (*marks[:position], spent, *marks[position + 1 :])
        in_doubt |= table is not None and table == mark.table and reading.position > 0
        if mark.unsure and not (dated_before or undated):
            marks = (*marks[:position], mark._replace(unsure=0), *marks[position + 1 :])
    return Marked(in_doubt=in_doubt), marks


def pending(marks: tuple[Mark, ...], now: float) -> list[Mark]:
    return [mark for mark in marks if mark.remaining > 0 and mark.expires_at > now]
