"""Reading a table of any length: a piece at a time, and only what has been added."""

import struct
import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace

from assayio.formats import Bookmark

Read = Callable[[int, int], bytes]
"""Gives so many bytes of one file, from a start."""

PIECE_BYTES = 4 << 20
_EDGE_BYTES = 16 << 10
_STORED = struct.Struct("<QQQII")


@dataclass(frozen=True, slots=True)
class Progress:
    """How far a table has been read, and a check that it is still that table.

    The check covers the two ends of what was read. A table that is begun anew differs at one, and an edit
    that adds or removes anything shifts the other.
    """

    bookmark: Bookmark
    edges: int

    @classmethod
    def at(cls, bookmark: Bookmark, read: Read) -> "Progress":
        return cls(bookmark, _edges(bookmark.size, read))

    @classmethod
    def restored(cls, stored: bytes, start: Bookmark) -> "Progress":
        """``start`` is any bookmark in the same table."""
        size, lines, entries, checksum, edges = _STORED.unpack(stored)
        return cls(replace(start, size=size, lines=lines, entries=entries, checksum=checksum), edges)

    def stored(self) -> bytes:
        """Empty for a table that is read again in one piece anyway."""
        mark = self.bookmark
        if mark.size < PIECE_BYTES // 2:
            return b""
        return _STORED.pack(mark.size, mark.lines, mark.entries, mark.checksum, self.edges)

    def holds(self, size: int, read: Read, *, rewritten: bool = False) -> bool:
        """Whether a file of this size goes on from here. ``rewritten``: it has changed and not grown."""
        mark = self.bookmark
        if not mark.entries or size < mark.size:
            return False
        if rewritten and mark.size <= PIECE_BYTES:
            return zlib.crc32(read(0, mark.size)) == mark.checksum
        return _edges(mark.size, read) == self.edges


def _edges(size: int, read: Read) -> int:
    if size <= 2 * _EDGE_BYTES:
        return zlib.crc32(read(0, size))
    return zlib.crc32(read(size - _EDGE_BYTES, _EDGE_BYTES), zlib.crc32(read(0, _EDGE_BYTES)))
