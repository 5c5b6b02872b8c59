"""What a channel recorded over a period of any length, under every name that it has had.

Times are those of this machine's clock, so an instrument's wrong clock moves nothing into another period.
"""

import json
import math
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from assaycal.spectra.spectrum import Array
from assayd.store import measurements, meta, renames
from assayd.store.database import Database
from assayd.store.measurements import MADE_AT, RANK
from assayd.store.statements import slots
from assayd.support.clock import parse_time

# Measurements that are read in one transaction, and held in memory at once.
_BLOCK = 10_000
_IN_BLOCK = "channel = ? AND id > ? AND id <= ? AND +kind IN ('process', 'idle')"


class Label(NamedTuple):
    """What many rows have in common. An idle or rejected measurement has no property."""

    kind: str
    product: str
    property: str | None
    flags: str | None


class Window(NamedTuple):
    """A row for each result, or for a measurement without one, in the order of making.

    Attributes:
        label: Each row's place in ``labels``.
        ends: When the first measurement of the next window was made.
    """

    id: NDArray[np.int64]
    at: Array
    rank: Array
    value: Array
    label: NDArray[np.int64]
    labels: Sequence[Label]
    ends: float


class Event(NamedTuple):
    at: float
    event: str
    detail: Mapping[str, Any]


class Check(NamedTuple):
    at: float
    standard: str
    failure: str
    drifting: bool


class LabPair(NamedTuple):
    """A lab value beside the result as it was published."""

    id: int
    rank: float
    product: str
    property: str
    lab: float
    value: float
    low: float | None
    high: float | None
    flags: str


class _Block(NamedTuple):
    ids: tuple[str, int, int]
    first: float
    last: float


def windows(database: Database, channel: str, since: float, until: float) -> Iterator[Window]:
    """The process and idle measurements, from the last one before ``since`` or a little earlier.

    No index is by the time of making, and a backlog is recorded out of that order. So a first pass notes
    the times in each block of ids, and each window then reads only the blocks that reach into it.
    """
    blocks = list(_blocks(database, channel))
    edges = sorted({at for block in blocks for at in (block.first, block.last)})
    for begins, ends in pairwise([*edges, math.inf]):
        if ends <= since or begins >= until:
            continue
        with database.reading() as connection:
            rows = [
                row
                for block in blocks
                if block.first < ends and block.last >= begins
                for row in connection.execute(
                    f"SELECT id, {MADE_AT} AS at, {RANK}, value, kind, product, property, flags "
                    "FROM measurements LEFT JOIN results "
                    f"ON measurement = id AND reason = '' WHERE {_IN_BLOCK} AND at >= ? AND at < ?",
                    (*block.ids, begins, ends),
                )
            ]
        yield _window(rows, ends)


def _window(rows: list[tuple[Any, ...]], ends: float) -> Window:
    labels: dict[tuple[Any, ...], int] = {}
    label = np.array([labels.setdefault(row[4:], len(labels)) for row in rows])
    number, at, rank, value = (np.array([row[column] for row in rows], float) for column in range(4))
    order = np.lexsort((number, rank, at))
    columns = (number[order].astype(np.int64), at[order], rank[order], value[order], label[order])
    return Window(*columns, list(map(Label._make, labels)), ends)


def _blocks(database: Database, channel: str) -> Iterator[_Block]:
    with database.reading() as connection:
        owners, names = renames.Owners(connection), renames.names_of(connection, channel)
        newest = measurements.newest_id(connection)
        renamed_at = [through for (through,) in connection.execute("SELECT through FROM former_names")]
    query = f"SELECT min({MADE_AT}), max({MADE_AT}) FROM measurements WHERE {_IN_BLOCK}"
    for after, through in pairwise(sorted({*range(0, newest, _BLOCK), *renamed_at, newest})):
        for name in (name for name in names if owners.of(name, through) == channel):
            with database.reading() as connection:
                first, last = connection.execute(query, (name, after, through)).fetchone()
            if first is not None:
                yield _Block((name, after, through), first, last)


def events(connection: sqlite3.Connection, channel: str, *kinds: str) -> list[Event]:
    """The channel's entries of these kinds in the audit trail, oldest first."""
    rows = connection.execute(
        "SELECT at, event, channel, detail FROM audit "
        f"WHERE event IN ('channel_renamed', {slots(len(kinds))}) ORDER BY sequence DESC",
        kinds,
    )
    found = []
    for at, event, name, detail in rows:
        if name == channel and event == "channel_renamed":
            channel = json.loads(detail)["former"]
        elif name == channel:
            found.append(Event(parse_time(at), event, json.loads(detail)))
    return found[::-1]


def input_changes(connection: sqlite3.Connection, name: str) -> Iterator[tuple[float, str | None]]:
    """When it got each value, oldest first. None is no value, as after the input was last watched."""
    at = -math.inf
    query = "SELECT at, value FROM input_changes WHERE input = ? ORDER BY at, id"
    for at, value in connection.execute(query, (name,)):
        yield at, value
    if (watched := meta.get(connection, f"input_watched:{name}")) is not None:
        yield max(watched, at), None


def checks(connection: sqlite3.Connection, channel: str) -> list[Check]:
    """All that were ever made, oldest first."""
    rows = connection.execute(
        f"SELECT {MADE_AT} AS at, checks.standard, json_extract(verdict, '$.failure'), "
        "json_extract(verdict, '$.drifting') FROM checks CROSS JOIN measurements ON id = measurement "
        "WHERE checks.channel = ? ORDER BY at, id",
        (channel,),
    )
    return [Check(at, standard, failure, bool(drifting)) for at, standard, failure, drifting in rows]


def lab_pairs(connection: sqlite3.Connection, channel: str, since: float, until: float) -> list[LabPair]:
    rows = connection.execute(
        f"SELECT id, {RANK}, product, results.property, lab_values.value, results.value, low, high, flags "
        "FROM lab_values CROSS JOIN measurements ON id = lab_values.measurement CROSS JOIN results "
        "ON results.measurement = id AND results.property = lab_values.property "
        f"WHERE lab_values.channel = ? AND kind = 'process' AND {MADE_AT} >= ? AND {MADE_AT} < ?",
        (channel, since, until),
    )
    return list(map(LabPair._make, rows))
