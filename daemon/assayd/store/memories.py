"""What a channel remembers across a restart: small JSON documents, and the files that it has read."""

import json
import sqlite3
import zlib
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from assayd.store.database import Damage, Database
from assayd.store.statements import insert_rows, slots
from assayio.sources.base import FileStamp

_PAGE = 5000


def recall(connection: sqlite3.Connection, channel: str) -> dict[str, Any]:
    """SQLite doesn't notice a changed character, which here could clear a failed check."""
    query, found = "SELECT topic, content, checksum FROM memories WHERE channel = ?", {}
    for topic, content, checksum in connection.execute(query, (channel,)).fetchall():
        if checksum != _checksum(topic, content):
            raise Damage(f"what channel {channel} remembers fails its checksum")
        found[topic] = json.loads(content)
    return found


def remember(connection: sqlite3.Connection, channel: str, topic: str, content: object) -> None:
    text = json.dumps(content)
    row = channel, topic, text, _checksum(topic, text)
    connection.execute("INSERT OR REPLACE INTO memories VALUES (?, ?, ?, ?)", row)


def _checksum(topic: str, text: str) -> int:
    return zlib.crc32(f"{topic} {text}".encode())


def remember_files(connection: sqlite3.Connection, channel: str, stamps: Iterable[FileStamp]) -> None:
    insert_rows(
        connection,
        "INSERT OR REPLACE INTO files VALUES {}",
        # A share can report a time that overflows SQLite's integers; such a file is merely read again.
        ((channel, s.path, s.size, s.modified_ns) for s in stamps if abs(s.modified_ns) < 1 << 63),
    )


def count_files(connection: sqlite3.Connection, channel: str) -> int:
    return int(connection.execute("SELECT count(*) FROM files WHERE channel = ?", (channel,)).fetchone()[0])


def forget_files(connection: sqlite3.Connection, channel: str, paths: Sequence[bytes]) -> None:
    """That costs nothing but reading a file again, should it come back."""
    query = f"DELETE FROM files WHERE channel = ? AND path IN ({slots(len(paths))})"
    connection.execute(query, (channel, *paths))


def known_files(database: Database, channel: str) -> Iterator[FileStamp]:
    query = "SELECT path, size, modified_ns FROM files WHERE channel = ? AND path > ? ORDER BY path LIMIT ?"
    after = b""
    while True:
        with database.reading() as connection:
            rows = connection.execute(query, (channel, after, _PAGE)).fetchall()
        yield from (FileStamp(*row) for row in rows)
        if len(rows) < _PAGE:
            return
        after = rows[-1][0]
