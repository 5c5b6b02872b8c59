"""The audit trail: each entry's hash covers its content and the hash before it."""

import hashlib
import json
import sqlite3
import time
from collections.abc import Iterator
from typing import NamedTuple

from assayd.store import meta
from assayd.support.clock import iso


class Entry(NamedTuple):
    sequence: int
    at: str
    event: str
    channel: str
    detail: str
    previous: str
    hash: str


def append(connection: sqlite3.Connection, event: str, channel: str = "", /, **detail: object) -> str:
    """Add an entry within the caller's transaction, so that it and its event stand or fall together."""
    # The count and head are kept apart from the table, which is how a cut-off end shows.
    sequence, previous = meta.get(connection, "audit_entries") + 1, meta.get(connection, "audit_head")
    content = (sequence, iso(time.time()), event, channel, json.dumps(detail, sort_keys=True), previous)
    head = _hash(content)
    connection.execute("INSERT INTO audit VALUES (?, ?, ?, ?, ?, ?, ?)", (*content, head))
    meta.put(connection, "audit_entries", sequence)
    meta.put(connection, "audit_head", head)
    return head


def entries(connection: sqlite3.Connection) -> Iterator[Entry]:
    return map(Entry._make, connection.execute("SELECT * FROM audit ORDER BY sequence"))


def first_fault(connection: sqlite3.Connection) -> str | None:
    count, head = 0, ""
    for count, entry in enumerate(entries(connection), start=1):
        if entry.sequence != count:
            return f"entry {count} was removed"
        if entry.previous != head or entry.hash != _hash(entry[:-1]):
            return f"entry {count} was altered"
        head = entry.hash
    expected = meta.get(connection, "audit_entries")
    if count < expected:
        return f"entry {count + 1} was removed: the trail had {expected} entries"
    if head != meta.get(connection, "audit_head"):
        return f"the trail doesn't end where it should: entry {count} was altered or added"
    return None


def _hash(content: tuple[object, ...]) -> str:
    return hashlib.sha256(json.dumps(content, default=repr).encode()).hexdigest()
