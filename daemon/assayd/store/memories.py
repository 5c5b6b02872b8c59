"""What a channel remembers across a restart, as small JSON documents."""

import json
import sqlite3
import zlib
from typing import Any

from assayd.store.database import Damage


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


def forget(connection: sqlite3.Connection, channel: str, topic: str) -> None:
    connection.execute("DELETE FROM memories WHERE channel = ? AND topic = ?", (channel, topic))


def _checksum(topic: str, text: str) -> int:
    return zlib.crc32(f"{topic} {text}".encode())
