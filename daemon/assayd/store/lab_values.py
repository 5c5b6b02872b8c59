"""Lab values that are matched to measurements. The lab's file is the record; these follow it."""

import math
import sqlite3
from bisect import bisect_left
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from assayd.store import measurements, renames
from assayd.store.statements import insert_rows

# The instrument's own time is the more exact, unless its clock is wrong. Some give only whole minutes.
_TIME = "(CASE WHEN abs(made_at - measured_at) > 61 THEN made_at ELSE measured_at END)"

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


def latest(
    connection: sqlite3.Connection, channel: str, product: str, calibration: str, name: str, count: int
) -> dict[int, float]:
    """The lab's values of a property, by the id of the process measurement."""
    rows = connection.execute(
        "SELECT id, value FROM lab_values CROSS JOIN measurements ON id = measurement "
        "WHERE lab_values.channel = ? AND property = ? AND kind = 'process' AND product = ? "
        "AND calibration = ? ORDER BY measurement DESC LIMIT ?",
        (channel, name, product, calibration, count),
    )
    return dict(rows)


def named(connection: sqlite3.Connection, channel: str, sample: str) -> list[Candidate]:
    """The latest thousand with this sample id, newest first."""
    usable = "status != 'rejected' AND kind IN ('process', 'standard')"
    clause = "sample = ? COLLATE NOCASE ORDER BY id DESC LIMIT 1000"
    return sorted(_candidates(connection, channel, usable, clause, sample), reverse=True)


def nearest(
    connection: sqlite3.Connection, channel: str, sample: str | None, at: float, window: float
) -> Candidate | None:
    """The process or idle measurement nearest to a time, among those with this sample id if one is given."""
    clause = (
        "kind IN ('process', 'idle') AND measured_at BETWEEN ? AND ? AND status != 'rejected' "
        f"AND coalesce(+sample = ? COLLATE NOCASE, 1) ORDER BY abs({_TIME} - ?), id DESC LIMIT 1"
    )
    # The index has the instrument's times, so it is searched where that clock stood.
    found = [
        each
        for told in {at, at + _offset_at(connection, channel, at)}
        for each in _candidates(
            connection, channel, "kind = 'process'", clause, told - window, told + window, sample, at
        )
        if abs(each.at - at) <= window
    ]
    return min(found, key=lambda each: (abs(each.at - at), -each.id), default=None)


def _offset_at(connection: sqlite3.Connection, channel: str, at: float) -> float:
    """How far ahead the channel's clock was, by the first measurement to arrive from then on."""

    def arrived(number: int) -> float:
        query = "SELECT received_at FROM measurements WHERE id >= ? ORDER BY id LIMIT 1"
        return float(connection.execute(query, (number,)).fetchone()[0])

    first = bisect_left(range(measurements.newest_id(connection) + 1), at, key=arrived, lo=1)
    for clause in ("id >= ? ORDER BY id", "id < ? ORDER BY id DESC"):
        for name in renames.names_of(connection, channel):
            query = f"SELECT measured_at - {_TIME} FROM measurements WHERE channel = ? AND {clause} LIMIT 1"
            if row := connection.execute(query, (name, first)).fetchone():
                return float(row[0])
    return 0.0


def _candidates(
    connection: sqlite3.Connection, channel: str, usable: str, clause: str, *parameters: object
) -> Iterator[Candidate]:
    """Under each name that the channel has had. Another channel may have taken one of them since."""
    query = f"SELECT id, {_TIME}, {usable} FROM measurements WHERE channel = ? AND +id <= ? AND {clause}"
    former = connection.execute("SELECT former, through FROM former_names WHERE channel = ?", (channel,))
    for name, through in [(channel, math.inf), *former.fetchall()]:
        yield from map(Candidate._make, connection.execute(query, (name, through, *parameters)))


def recorded_since(connection: sqlite3.Connection, channel: str, after: int | None) -> Recorded:
    """With ``after`` None, only how far the record goes."""
    if after is None:
        return Recorded(measurements.newest_id(connection))
    query = f"SELECT id, sample, {_TIME} FROM measurements WHERE channel = ? AND id > ?"
    if not (rows := connection.execute(query, (channel, after)).fetchall()):
        return Recorded(after)
    ids, samples, times = zip(*rows, strict=True)
    return Recorded(max(ids), frozenset(map(str.lower, samples)), min(times), max(times))
