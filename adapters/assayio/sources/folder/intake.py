"""Takes the files that were noticed through reading to delivery, in the order of their age."""

import heapq
import math
import os
import sys
import time
from collections import deque
from functools import partial

from assayio.sources.folder.deliveries import BATCH, DeliveryQueue, Parcel, pack
from assayio.sources.folder.events import Sign
from assayio.sources.folder.names import printable
from assayio.sources.folder.reading import Interpreter, Outcome, rejection
from assayio.sources.folder.settling import Settling, Trust
from assayio.sources.folder.stamps import StampBook, changed_ns
from assayio.sources.folder.tree import Tree
from assayio.sources.folder.waiting import Arrival, FileQueue, Place, WaitingFile

_SLICE_SECONDS = 0.05
_RETRY_SECONDS = 1.0
_LOCK_SECONDS = 600.0 if sys.platform == "win32" else 0.0
"""Windows denies access to a file for as long as its writer has it open."""
_INITIAL_SETTLES = 30
"""For how many settle times a file that keeps changing counts as having waited at the start."""
_URGENT = 200
_ROOM = 5000
"""Listings fill the queue to this length, and events to twice that."""
_PUBLISHED = (Sign.CLOSED, Sign.RENAMED, Sign.MARKED)


class _Changed(Exception):
    """A file is no longer as it was when its reading began."""

    def __init__(self, status: os.stat_result) -> None:
        self.status = status


class Intake:
    def __init__(
        self,
        tree: Tree,
        book: StampBook,
        deliveries: DeliveryQueue,
        settle: float,
        interpreter: Interpreter,
    ) -> None:
        self._tree, self._book, self._deliveries = tree, book, deliveries
        self._settling, self._interpreter = Settling(settle), interpreter
        self._queue = FileQueue()
        self._urgent: deque[WaitingFile] = deque()
        """Files to read out of turn, because the instrument may soon overwrite or remove them."""
        self._read: list[tuple[Place, list[Parcel]]] = []
        """What has been read, until no older file is left in the queue."""
        self._read_weight = self._initial_count = 0
        self._initial_until = 0.0
        self._denied: dict[bytes, int] = {}
        """The change time of each file that was rejected for its permissions."""
        self.troubles: dict[bytes, str] = {}
        """Why a file can't be read at present, through no fault of its own."""

    def __len__(self) -> int:
        return len(self._queue) + len(self._read)

    @property
    def awaits_initial(self) -> bool:
        return self._initial_count > 0

    @property
    def overrun(self) -> bool:
        return len(self._queue) >= 2 * _ROOM

    def wants_more(self, horizon: float) -> bool:
        """Whether the queue has room, or can't go on without the files from this modification time."""
        head = self._queue.head(time.monotonic())
        return len(self._queue) < _ROOM or head is None or head.modified_ns > horizon

    def notice(
        self, path: bytes, status: os.stat_result, sign: Sign, arrival: Arrival, *, initial: bool = False
    ) -> bool:
        """Put a file in the queue, or update it there. Says whether that was news."""
        now, file = time.monotonic(), self._queue.get(path)
        size, modified, changed = status.st_size, status.st_mtime_ns, changed_ns(status)
        if file and initial:  # a rescan or an event has told of it before the first listing did
            self._await(file, now)
        if file is None:
            if self._denied.get(path) == changed and not self._tree.can_open(path):
                return False
            file = WaitingFile(
                path,
                size,
                modified,
                changed,
                _next_sign(None, sign, status),
                now,
                now,
                size,
                False,
                arrival,
            )
            if initial:
                self._await(file, now)
            if sign is Sign.OLD and self._tree.on_local_disk:
                file.since -= max(0.0, time.time() - changed / 1e9)
            keeps_its_place = False
        elif (size, changed) == (file.size, file.changed_ns) and sign in (Sign.FOUND, Sign.OLD):
            return False
        else:
            keeps_its_place = size != file.size and modified == file.modified_ns and sign is Sign.FOUND
            file.size, file.modified_ns, file.changed_ns, file.since = size, modified, changed, now
            file.sign = _next_sign(file.sign, sign, status)
            file.arrival = Arrival(file.taken_at or file.arrival.absent_at, now)
        self._settling.after_change(file, now, table=self._interpreter.is_table(path))
        if keeps_its_place:
            # It grows with its time standing still, and would hold up the queue for as long as it does.
            file.holds_until = 0.0
        self._queue.put(file)
        # In a burst, the little room for reading out of turn is kept for names that are being reused.
        if file.sign in _PUBLISHED and not initial and (len(self._urgent) < _URGENT or path in self._book):
            self._urgent.append(file)
        return True

    def drop(self, path: bytes) -> None:
        """The file is gone."""
        self._book.forget(path)
        self._denied.pop(path, None)
        if file := self._queue.get(path):
            self._remove(file)

    def drop_all(self) -> None:
        """The folder is gone. What was read from it is still delivered."""
        self._queue.clear()
        self._urgent.clear()
        self._denied.clear()
        self.troubles.clear()
        self._initial_count = sum(parcels[0].initial for _, parcels in self._read)

    def distrust_events(self) -> None:
        """Events were lost, so a file that seems open may have been closed."""
        for file in [file for file in self._queue if file.sign is Sign.OPEN]:
            file.sign = Sign.FOUND
            self._settling.after_change(file, time.monotonic(), table=False)
            self._queue.put(file)

    def due(self, now: float) -> float:
        """The monotonic time at which `work` has something to do, or else when deliveries have room again."""
        if self._deliveries.full and not self._urgent:
            return math.inf
        return (
            now if self._urgent or self._releasable(self._queue.head(now)) else self._queue.next_change(now)
        )

    def work(self, horizon: float) -> list[Parcel]:
        """Read for a short while, and give what is next. Files newer than ``horizon`` may not be next."""
        now = time.monotonic()
        deadline = now + _SLICE_SECONDS
        while self._urgent and now < deadline:
            file = self._urgent.popleft()
            room = 4 * BATCH if file.path in self._book else 2 * BATCH
            if file.ticket >= 0 and file.due <= now and self._read_weight < room:
                self._examine(file, now)
                now = time.monotonic()
        released: list[Parcel] = []
        weight, deadline = 0, now + _SLICE_SECONDS
        while not self._deliveries.full and weight < BATCH:
            head = self._queue.head(now)
            if self._releasable(head) and self._read[0][0][0] <= horizon:
                parcels = heapq.heappop(self._read)[1]
                released += parcels
                weight += self._count(parcels, -1)
            elif head is not None and head.modified_ns <= horizon and head.due <= now < deadline:
                self._examine(head, now)
                now = time.monotonic()
            else:
                break
        return released

    def _releasable(self, head: WaitingFile | None) -> bool:
        return bool(self._read) and (head is None or self._read[0][0] < (head.modified_ns, head.ticket))

    def _examine(self, file: WaitingFile, now: float) -> None:
        trust = self._settling.trust(file, now)
        try:
            outcome = self._interpreter.interpret(file, partial(self._read_part, file, trust, {}), trust)
        except OSError as error:
            self._failed(file, error, now)
        except _Changed as change:
            self._changed_meanwhile(file, change.status, now)
        else:
            self._conclude(file, outcome, now)
        self._tree.hang_timer.restart()

    def _read_part(
        self, file: WaitingFile, trust: Trust, parts: dict[tuple[int, int], bytes], start: int, count: int
    ) -> bytes:
        """``parts`` collects what one examination has read, by start and count."""
        self._tree.hang_timer.restart()
        data = parts.setdefault((start, count), self._tree.read(file.path, start, count))
        if (status := self._tree.look(file.path)) is None:
            raise FileNotFoundError
        self.troubles.pop(file.path, None)
        self._denied.pop(file.path, None)
        if (status.st_size, changed_ns(status)) != (file.size, file.changed_ns):
            # On a slow share, a busy table gains a row during every read. That does no harm to those before.
            growing = trust is Trust.ROWS and status.st_size > file.size
            if not growing or any(self._tree.read(file.path, *at) != part for at, part in parts.items()):
                raise _Changed(status)
        self._tree.hang_timer.stop()
        return data

    def _changed_meanwhile(self, file: WaitingFile, status: os.stat_result, now: float) -> None:
        self.notice(file.path, status, Sign.FOUND, file.arrival)
        if now > self._initial_until:
            self._stop_awaiting(file)

    def _conclude(self, file: WaitingFile, outcome: Outcome, now: float) -> None:
        if parcels := pack(outcome.readings, outcome.stamp, file.initial):
            heapq.heappush(self._read, ((file.modified_ns, file.ticket), parcels))
            self._count(parcels, +1)
        if outcome.finished:
            if outcome.stamp:
                self._book.remember(outcome.stamp)
            self._remove(file)
            return
        if outcome.more:
            self._queue.put(file)  # with a new ticket, so that this piece is delivered first
            return
        if outcome.stamp:
            file.taken_at = now
        self._settling.after_doubt(file, now)
        if (
            file.sign is Sign.OPEN and now >= file.since + self._settling.settle
        ) or now > self._initial_until:
            self._stop_awaiting(file)
        self._queue.put(file)

    def _failed(self, file: WaitingFile, error: OSError, now: float) -> None:
        try:
            status = self._tree.look(file.path)
        except OSError:
            pass
        else:
            if status is None:
                self.drop(file.path)
                return
            if self.notice(file.path, status, Sign.FOUND, file.arrival):
                return
        if not isinstance(error, PermissionError):
            self.troubles[file.path] = str(self._tree.failure(error, file.path))
            self._stop_awaiting(file)
        elif now >= file.since + max(self._settling.settle, _LOCK_SECONDS) and file.sign is not Sign.OPEN:
            # No stamp is kept: rights can be granted without a trace on the file.
            self._denied[file.path] = file.changed_ns
            reason = f"{printable(file.path)}: no permission to read it; let the daemon's user read the file"
            readings = [rejection(file, reason, b"no permission")]
            self._conclude(file, Outcome(readings, finished=True), now)
            return
        file.due = now + min(_RETRY_SECONDS, max(self._settling.settle, 0.05))
        self._queue.put(file)

    def _count(self, parcels: list[Parcel], direction: int) -> int:
        weight = sum(parcel.weight for parcel in parcels)
        self._read_weight += direction * weight
        self._initial_count += direction * parcels[0].initial
        return weight

    def _await(self, file: WaitingFile, now: float) -> None:
        self._initial_count += not file.initial
        self._initial_until, file.initial = now + _INITIAL_SETTLES * max(self._settling.settle, 1.0), True

    def _stop_awaiting(self, file: WaitingFile) -> None:
        self._initial_count -= file.initial
        file.initial = False

    def _remove(self, file: WaitingFile) -> None:
        self._stop_awaiting(file)
        self.troubles.pop(file.path, None)
        self._queue.remove(file)


def _next_sign(earlier: Sign | None, sign: Sign, status: os.stat_result) -> Sign:
    if sign is Sign.OPEN and status.st_mtime_ns != status.st_ctime_ns:
        # Setting the modification time alone sounds like a write, but no closing will follow.
        return Sign.FOUND
    if sign is Sign.CREATED:
        # A hard link is created whole, and is never closed.
        return Sign.FOUND if status.st_size else Sign.OPEN
    if sign is Sign.TOUCHED:
        # Copiers set the times last.
        return earlier if earlier in (Sign.OPEN, Sign.RENAMED) else Sign.CLOSED
    if sign in (Sign.FOUND, Sign.OLD) and earlier is Sign.OPEN:
        return earlier
    return sign
