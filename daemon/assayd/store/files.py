"""The files that each channel has read: stamps, which save reading them again, and traces, which stay."""

import posixpath
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from itertools import product

from assayd.store import measurements, meta, renames
from assayd.store.database import Database
from assayd.store.statements import insert_rows, slots
from assayd.support.clock import unix_time
from assayio.sources.base import FileStamp, FileTrace, Reading

_PAGE = 5000
_FEW = 16
_STAMPS = "SELECT path, size, modified_ns FROM files WHERE channel = ?"
_TRACES = "SELECT folder, name, fingerprint, size, modified_ns, first_path, progress FROM file_traces"
_ALIKE = "channel = :channel AND fingerprint = :fingerprint"
# A frozen instrument leaves any number that are alike, so each of these is one short look into an index.
_CANDIDATES = " UNION ALL ".join(
    f"SELECT * FROM ({_TRACES} {search} LIMIT {_FEW}) WHERE {kept}"
    for search, kept in (
        (f"WHERE {_ALIKE}", ":older OR modified_ns > :modified_ns"),
        (f"WHERE {_ALIKE} AND name = :name AND folder = :folder", "TRUE"),
        (f"WHERE {_ALIKE} AND name = :name", "TRUE"),
        (f"INDEXED BY traces_by_time WHERE {_ALIKE} AND modified_ns = :modified_ns", "TRUE"),
    )
)
_UNTRACED = "SELECT source, received_at FROM measurements WHERE channel = ? AND id <= ?"
_KINDS = "'process', 'check', 'standard', 'background', 'dark'"


def remember(connection: sqlite3.Connection, channel: str, stamps: Iterable[FileStamp]) -> None:
    listed = list(stamps)
    insert_rows(
        connection,
        "INSERT OR REPLACE INTO files VALUES {}",
        ((channel, stamp.path, stamp.size, _storable(stamp.changed_ns)) for stamp in listed),
    )
    insert_rows(
        connection,
        "INSERT OR REPLACE INTO file_traces VALUES {}",
        ((channel, *_row(stamp.trace)) for stamp in listed if stamp.trace),
    )


def count(connection: sqlite3.Connection, channel: str) -> int:
    return int(connection.execute("SELECT count(*) FROM files WHERE channel = ?", (channel,)).fetchone()[0])


def forget(connection: sqlite3.Connection, channel: str, paths: Sequence[bytes]) -> None:
    """Their stamps. That costs nothing but reading a file again, should it come back."""
    query = f"DELETE FROM files WHERE channel = ? AND path IN ({slots(len(paths))})"
    connection.execute(query, (channel, *paths))


class ChannelHistory:
    """See `assayio.sources.base.History`. ``time_zone`` is that of the instrument's own times."""

    def __init__(self, database: Database, channel: str, time_zone: str | None = None) -> None:
        self._database, self._channel, self._time_zone = database, channel, time_zone
        self._untraced: list[tuple[str, int]] | None = None
        """The name that the channel had under version 0.1, and the last id that this recorded."""

    def stamps(self) -> Iterator[FileStamp]:
        query = f"{_STAMPS} AND path > ? ORDER BY path LIMIT ?"
        after = b""
        while True:
            with self._database.reading() as connection:
                rows = connection.execute(query, (self._channel, after, _PAGE)).fetchall()
            yield from (FileStamp(*row) for row in rows)
            if len(rows) < _PAGE:
                return
            after = rows[-1][0]

    def traces_like(self, trace: FileTrace, *, older: bool) -> list[FileTrace]:
        folder, _, name = trace.path.rpartition(b"/")
        wanted = {"channel": self._channel, "fingerprint": trace.fingerprint, "older": older}
        wanted |= {"folder": folder, "name": name, "modified_ns": _storable(trace.modified_ns)}
        with self._database.reading() as connection:
            return list(map(_trace, connection.execute(_CANDIDATES, wanted).fetchall()))

    def newest_trace(self) -> FileTrace | None:
        query = f"{_TRACES} WHERE channel = ? ORDER BY modified_ns DESC LIMIT 1"
        with self._database.reading() as connection:
            row = connection.execute(query, (self._channel,)).fetchone()
        return None if row is None else _trace(row)

    def has_untraced(self) -> bool:
        if self._untraced is None:
            with self._database.reading() as connection:
                last = meta.get(connection, "untraced_through") or 0
                names = renames.names_of(connection, self._channel)
                query = f"{_UNTRACED} LIMIT 1"
                self._untraced = [(n, last) for n in names if connection.execute(query, (n, last)).fetchone()]
        return bool(self._untraced)

    def untraced_like(self, trace: FileTrace, first: Reading) -> list[FileTrace]:
        """The files that gave a measurement of its sample or time, and its own path less some folders."""
        times = [trace.modified_ns / 1e9]
        if first.spectrum and (stated := first.spectrum.measured_at) and 1971 <= stated.year < 2200:
            times.append(unix_time(stated, self._time_zone, near=times[0]))
        sample = first.sample.encode("utf-8", "backslashreplace").decode()
        searches: dict[str, Sequence[object]] = {
            "sample = ? COLLATE NOCASE ORDER BY id DESC": [sample],
            f"kind IN ({_KINDS}) AND measured_at IN ({slots(len(times))})": times,
        }
        parts = trace.path.split(b"/")
        shortened = (parts[:cut] + parts[end:] for end in range(len(parts)) for cut in range(end))
        read_by = {b"/".join(path): trace.modified_ns for path in shortened}
        with self._database.reading() as connection:
            for untraced, (term, values) in product(self._untraced or (), searches.items()):
                found = connection.execute(f"{_UNTRACED} AND {term} LIMIT {_FEW}", (*untraced, *values))
                read_by.update((source.encode(), int(received_at * 1e9)) for source, received_at in found)
            query = f"{_STAMPS} AND path IN ({slots(len(read_by))})"
            stamps = {path: rest for path, *rest in connection.execute(query, (self._channel, *read_by))}
        looks = {path: stamps.get(path) or (trace.size, time) for path, time in read_by.items()}
        return [FileTrace(path, trace.fingerprint, size, time, path) for path, (size, time) in looks.items()]

    def recorded(self, identities: Sequence[bytes]) -> set[bytes]:
        with self._database.reading() as connection:
            return measurements.already_recorded(connection, self._channel, identities)


def _row(trace: FileTrace) -> tuple[object, ...]:
    folder, _, name = trace.path.rpartition(b"/")
    first_path = None if trace.first_path == trace.path else trace.first_path
    return (
        trace.fingerprint,
        name,
        folder,
        trace.size,
        _storable(trace.modified_ns),
        first_path,
        trace.progress,
    )


def _trace(row: tuple[bytes, bytes, int, int, int, bytes | None, bytes]) -> FileTrace:
    folder, name, fingerprint, size, modified_ns, first_path, progress = row
    path = posixpath.join(folder, name)
    return FileTrace(path, fingerprint, size, modified_ns, first_path or path, progress)


def _storable(time_ns: int) -> int:
    """A share can report a time that overflows SQLite's integers."""
    return max(-(2**63), min(time_ns, 2**63 - 1))
