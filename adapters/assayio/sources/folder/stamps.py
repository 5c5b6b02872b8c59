"""A compact memory of how the handled files looked."""

import os
from array import array
from bisect import bisect_left

from assayio.sources.base import FileStamp

_SHELVES = 256
_SECOND_NS = 10**9


def changed_ns(status: os.stat_result) -> int:
    """When a file last changed. A copier can preserve the modification time, but not the inode's."""
    return max(status.st_mtime_ns, status.st_ctime_ns) % 2**63


def is_coarse(time_ns: int) -> bool:
    """Whether a time comes from a file system that keeps whole seconds, such as FAT or an old share."""
    return time_ns % _SECOND_NS == 0


def granularity(time_ns: int) -> float:
    """Seconds during which a further change might leave this file time as it is."""
    return 2.0 if is_coarse(time_ns) else 0.02


class _Shelf:
    __slots__ = ("looks", "paths", "rounds")

    def __init__(self) -> None:
        self.paths, self.looks, self.rounds = array("q"), array("q"), bytearray()


class StampBook:
    """17 bytes a file: hashes of its path and of its stamp, and the round of rescanning that last saw it.

    Two paths with one hash would at worst be read again. The sorted arrays are spread over shelves so that
    an insertion moves little.
    """

    def __init__(self) -> None:
        self._shelves = [_Shelf() for _ in range(_SHELVES)]
        self._round = 0

    def __contains__(self, path: bytes) -> bool:
        return self._locate(path)[2]

    def __len__(self) -> int:
        return sum(len(shelf.paths) for shelf in self._shelves)

    def confirm(self, path: bytes, status: os.stat_result) -> bool:
        """Note that the file still exists, and say whether it was handled as it now looks."""
        shelf, index, present = self._locate(path)
        if not present:
            return False
        shelf.rounds[index] = self._round
        return shelf.looks[index] == hash((status.st_size, changed_ns(status)))

    def remember(self, stamp: FileStamp) -> None:
        shelf, index, present = self._locate(stamp.path)
        look = hash((stamp.size, stamp.changed_ns))
        if present:
            shelf.looks[index], shelf.rounds[index] = look, self._round
        else:
            shelf.paths.insert(index, hash(stamp.path))
            shelf.looks.insert(index, look)
            shelf.rounds.insert(index, self._round)

    def forget(self, path: bytes) -> None:
        shelf, index, present = self._locate(path)
        if present:
            del shelf.paths[index], shelf.looks[index], shelf.rounds[index]

    def begin_round(self) -> None:
        self._round = (self._round + 1) % 256

    def forget_unseen(self) -> None:
        """Drop the files that were neither confirmed nor remembered since the round began."""
        for shelf in self._shelves:
            if shelf.rounds.count(self._round) < len(shelf.rounds):
                kept = [index for index, seen in enumerate(shelf.rounds) if seen == self._round]
                shelf.paths = array("q", [shelf.paths[index] for index in kept])
                shelf.looks = array("q", [shelf.looks[index] for index in kept])
                shelf.rounds = bytearray([self._round]) * len(kept)

    def _locate(self, path: bytes) -> tuple[_Shelf, int, bool]:
        key = hash(path)
        shelf = self._shelves[key % _SHELVES]
        index = bisect_left(shelf.paths, key)
        return shelf, index, key in shelf.paths[index : index + 1]
