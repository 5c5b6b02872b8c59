"""Lab values that are matched to measurements. The lab's file is the record; these follow it."""

import sqlite3
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from assayd.store.statements import insert_rows, slots

Matched = Mapping[tuple[int, str], float]
"""A measurement's id and a property, with the lab's value."""


class Candidate(NamedTuple):
    """A measurement that a lab row may speak of."""

    id: int
    at: float
    usable: bool


class Recorded(NamedTuple):
    """What a channel has recorded up to the id ``through``: sample ids in lower case, and a span of time."""

    through: int
    samples: frozenset[str] = frozenset()
    first: float = 0.0
    last: float = 0.0


def load(connection: sqlite3.Connection, channel: str) -> Matched:
    rows = connection.execute(
        "SELECT measurement, property, value FROM lab_values WHERE channel = ?", (channel,)
    )
    return {(number, name): value for number, name, value in rows}


def of_measurement(connection: sqlite3.Connection, channel: str, number: int) -> dict[str, float]:
    query = "SELECT property, value FROM lab_values WHERE channel = ? AND measurement = ?"
    return dict(connection.execute(query, (channel, number)))


def replace(connection: sqlite3.Connection, channel: str, old: Matched, new: Matched) -> None:
    connection.executemany(
        "DELETE FROM lab_values WHERE channel = ? AND measurement = ? AND property = ?",
        ((channel, *key) for key in old.keys() - new.keys()),
    )
    insert_rows(
        connection,
        "INSERT OR REPLACE INTO lab_values VALUES {}",
        ((channel, *key, value) for key, value in new.items() if old.get(key) != value),
    )


def named(connection: sqlite3.Connection, channels: Sequence[str], sample: str) -> list[Candidate]:
    """The latest thousand with this sample id, newest first."""
    rows = connection.execute(
        "SELECT id, measured_at, status != 'rejected' AND kind IN ('process', 'standard') FROM measurements "
        f"WHERE channel IN ({slots(len(channels))}) AND sample = ? COLLATE NOCASE "
        "ORDER BY id DESC LIMIT 1000",
        (*channels, sample),
    )
    return list(map(Candidate._make, rows))


def nearest(
    connection: sqlite3.Connection, channels: Sequence[str], sample: str | None, at: float, window: float
) -> Candidate | None:
    """The process or idle measurement nearest to a time, among those with this sample id if one is given."""
    row = connection.execute(
        "SELECT id, measured_at, kind = 'process' FROM measurements "
        f"WHERE channel IN ({slots(len(channels))}) AND kind IN ('process', 'idle') AND status != 'rejected' "
        "AND measured_at BETWEEN ? AND ? AND coalesce(+sample = ? COLLATE NOCASE, 1) "
        "ORDER BY abs(measured_at - ?), id DESC LIMIT 1",
        (*channels, at - window, at + window, sample, at),
    ).fetchone()
    return row and Candidate._make(row)


def recorded_since(connection: sqlite3.Connection, channel: str, after: int | None) -> Recorded:
    """With ``after`` None, only how far the record goes."""
    if after is None:
        return Recorded(connection.execute("SELECT coalesce(max(id), 0) FROM measurements").fetchone()[0])
    query = "SELECT id, sample, measured_at FROM measurements WHERE channel = ? AND id > ?"
    if not (rows := connection.execute(query, (channel, after)).fetchall()):
        return Recorded(after)
    ids, samples, times = zip(*rows, strict=True)
    return Recorded(max(ids), frozenset(map(str.lower, samples)), min(times), max(times))
