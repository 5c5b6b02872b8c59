"""The lab's file over time. It is saved in place, so at any moment it may be empty or half written."""

from __future__ import annotations

import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from assaycal.errors import AssayError
from assayd.lab.table import LabRow, read_table
from assayd.support.files import Signature, signature

SAVE_SECONDS = 60.0
"""A table that may be half written is believed once it has stayed the same for this long."""


class Extent(NamedTuple):
    """Enough of a table to tell whether a later one is only its beginning."""

    rows: int = 0
    first: str = ""
    last: Sequence[str] = ()

    @classmethod
    def of(cls, rows: Sequence[LabRow]) -> Extent:
        return cls(len(rows), _key(rows[0]) if rows else "", [_key(row) for row in rows[-2:]])

    def lost_its_end(self, rows: Sequence[LabRow]) -> bool:
        """Taking back the last row is an ordinary edit, and so is a table of other samples."""
        keys = set(map(_key, rows))
        begins_alike = self.first in keys or len(rows) == 1
        return len(rows) < self.rows - 1 and begins_alike and self.last[-1] not in keys


class LabFile:
    def __init__(self, extent: Extent) -> None:
        self.extent = extent
        """Of the last table that was believed."""
        self.rows: list[LabRow] | None = None
        """None while what the file last said has to stand."""
        self.problem = ""
        self._seen: tuple[Path, Signature] | None = None
        self._seen_at = 0.0
        self._read: object = None
        self._in_doubt = False

    def at_rest(self, path: Path) -> bool:
        """Whether it is as it was at the last call."""
        earlier, self._seen = self._seen, (path, signature(path))
        if earlier != self._seen:
            self._seen_at = time.monotonic()
        return earlier == self._seen

    def read(self, path: Path, properties: Sequence[str]) -> bool:
        """Returns whether anything may have changed."""
        self.at_rest(path)
        waited = time.monotonic() - self._seen_at >= SAVE_SECONDS
        if (self._seen, properties) == self._read and not (self._in_doubt and waited):
            return False
        self.rows, self.problem, self._in_doubt = None, "", False
        self._read = self._seen, properties
        try:
            self._take(read_table(path.read_bytes(), str(path), properties), path, waited)
        except OSError as error:
            self.problem = f"{path}: {error.strerror}; check the path and its permissions"
            self._read = None  # A lock, or a share that is back, leaves the signature as it is.
        except AssayError as error:
            self.problem = str(error)
        return True

    def _take(self, rows: list[LabRow], path: Path, waited: bool) -> None:
        shortened = self.extent.lost_its_end(rows)
        open_ended = bool(rows and rows[-1].open_ended and self.extent.rows)
        if self.extent.rows and (not rows or (shortened and open_ended)):
            state = "ends in the middle of a row" if rows else "has no rows"
            self.problem = f"{path}: it {state}, so its earlier values stand; save it again"
        elif (shortened or open_ended) and not waited:
            self._in_doubt = True
        else:
            self.rows, self.extent = rows, Extent.of(rows)


def _key(row: LabRow) -> str:
    return f"{row.sample} {row.time}"
