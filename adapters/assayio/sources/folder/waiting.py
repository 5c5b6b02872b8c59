"""The files that wait to be read, oldest first."""

import heapq
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from assayio.sources.folder.events import Sign

Place = tuple[int, int]
"""A file's modification time, and a serial number to order those that share it."""


class Arrival(NamedTuple):
    """The monotonic times between which a file came, or gained what has yet to be taken from it."""

    absent_at: float | None
    """None if it may have been there all along."""
    seen_at: float


@dataclass(slots=True, eq=False)
class WaitingFile:
    """A file as it was last seen. The float times are monotonic, so that no clock jump moves them."""

    path: bytes
    size: int
    modified_ns: int
    changed_ns: int
    sign: Sign
    since: float
    """When it was first seen like this."""
    looked_at: float
    """When it was last read, or else first seen."""
    size_when_looked_at: int
    initial: bool
    """Whether it waited at the start."""
    arrival: Arrival
    taken_at: float | None = None
    """When all its finished rows were last taken."""
    piecemeal: bool = False
    """It was found unfinished though no writer was known to have it open, so closing it proves little."""
    due: float = 0.0
    holds_until: float = 0.0
    """Until when newer files wait for it."""
    ticket: int = -1


class FileQueue:
    """A file that isn't due holds up the newer ones as long as it may, and then steps aside until it is."""

    def __init__(self) -> None:
        self._files: dict[bytes, WaitingFile] = {}
        # Entries whose ticket is no longer their file's are dropped as they come to the top.
        self._by_age: list[tuple[int, int, WaitingFile]] = []
        self._aside: list[tuple[float, int, WaitingFile]] = []
        self._tickets = itertools.count()

    def __len__(self) -> int:
        return len(self._files)

    def __iter__(self) -> Iterator[WaitingFile]:
        return iter(self._files.values())

    def get(self, path: bytes) -> WaitingFile | None:
        return self._files.get(path)

    def put(self, file: WaitingFile) -> None:
        """Add a file, or take note of its new times."""
        self._files[file.path] = file
        file.ticket = next(self._tickets)
        heapq.heappush(self._by_age, (file.modified_ns, file.ticket, file))

    def remove(self, file: WaitingFile) -> None:
        file.ticket = -1
        del self._files[file.path]
        if not self._files:
            self.clear()

    def clear(self) -> None:
        """Also gives back the memory that a backlog took."""
        self._files.clear()
        self._by_age.clear()
        self._aside.clear()

    def head(self, now: float) -> WaitingFile | None:
        """The oldest file that is due or holds up the others."""
        while self._aside and self._aside[0][0] <= now:
            _, ticket, file = heapq.heappop(self._aside)
            if ticket == file.ticket:
                heapq.heappush(self._by_age, (file.modified_ns, ticket, file))
        while self._by_age:
            _, ticket, file = self._by_age[0]
            if ticket == file.ticket:
                if file.due <= now or now < file.holds_until:
                    return file
                heapq.heappush(self._aside, (file.due, ticket, file))
            heapq.heappop(self._by_age)
        return None

    def next_change(self, now: float) -> float:
        """When `head` may next give another answer, or one that is due."""
        head = self.head(now)
        return min(
            min(head.due, head.holds_until if head.due > now else now) if head else math.inf,
            self._aside[0][0] if self._aside else math.inf,
        )
