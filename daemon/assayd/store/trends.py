"""A property over time, in a bounded number of points however many results are stored.

Thinning would skip the one suspect value or spike that matters. So each value is also counted into a summary
of its ten seconds and of its ten minutes, by product and with suspect ones apart, and a long trend is read
from those. Times are the instrument's.
"""

import math
import sqlite3
from collections.abc import Iterable
from typing import NamedTuple

from assaycal.diagnostics.flags import status_of
from assayd.measurement import Measurement
from assayd.store import renames
from assayd.store.statements import insert_rows, slots

_FINE_SECONDS, _COARSE_SECONDS = 10, 600
_MOST_POINTS = 1000
_MOST_PERIODS = 400
_MOST_LAB_VALUES = 1000

_IDLE = ""


class Point(NamedTuple):
    at: float
    id: int
    sample: str
    value: float
    low: float | None
    high: float | None
    model_value: float | None
    product: str
    suspect: bool
    flags: str


class Period(NamedTuple):
    """The suspect values, or the others, of one product in the step that begins ``at``."""

    at: float
    product: str
    suspect: bool
    size: int
    mean: float
    least: float
    most: float
    id: int
    """The last of them to be recorded."""


class LabValue(NamedTuple):
    at: float
    sample: str
    product: str
    value: float


def add(connection: sqlite3.Connection, made: Iterable[Measurement]) -> None:
    """Call this in the transaction that inserts the measurements, once they have their ids."""
    groups: dict[tuple[str, int, int, str, str, bool], list[float]] = {}
    newest = {}
    for each in made:
        entries = [(_IDLE, "", False, 0.0)] if each.kind == "idle" else []
        for result in each.results if each.kind == "process" else ():
            entries.append((result.property, each.product, status_of(result.flags) != "ok", result.value))
        for width in (_FINE_SECONDS, _COARSE_SECONDS):
            start = int(each.measured_at // width) * width
            for name, product, suspect, value in entries:
                key = (each.channel, width, start, name, product, suspect)
                groups.setdefault(key, []).append(value)
                newest[key] = each.id
    insert_rows(
        connection,
        """INSERT INTO product_trends VALUES {}
           ON CONFLICT (channel, width, start, property, product, suspect) DO UPDATE SET
               size = size + excluded.size, total = total + excluded.total, newest = excluded.newest,
               least = min(least, excluded.least), most = max(most, excluded.most)""",
        (
            (*key, len(values), sum(values), min(values), max(values), newest[key])
            for key, values in groups.items()
        ),
    )


def start_of_latest(connection: sqlite3.Connection, channel: str, count: int) -> float | None:
    """When the first of the latest ``count`` process measurements was made; None if there are none."""
    query = (
        "SELECT measured_at FROM measurements WHERE channel = ? AND kind = 'process' "
        "ORDER BY measured_at DESC LIMIT ?"
    )
    names = renames.names_of(connection, channel)
    times = sorted(at for name in names for (at,) in connection.execute(query, (name, count)))
    return float(times[-count:][0]) if times else None


def points(
    connection: sqlite3.Connection, channel: str, name: str, since: float, until: float
) -> list[Point] | None:
    """Every value in the span, oldest first; None if they are too many, and `periods` must serve."""
    within, bounds = _within(connection, channel, "process", since, until)
    beyond = f"SELECT 1 FROM measurements WHERE {within} LIMIT 1 OFFSET {_MOST_POINTS}"
    if connection.execute(beyond, bounds).fetchone():
        return None
    rows = connection.execute(
        "SELECT channel, measured_at, id, sample, value, low, high, model_value, product, flags "
        f"FROM measurements CROSS JOIN results WHERE {within} AND measurement = id AND property = ? "
        "ORDER BY measured_at, id",
        (*bounds, name),
    )
    owners = renames.Owners(connection)
    return [
        Point._make((*fields, bool(flags) and status_of(flags.split(";")) != "ok", flags))
        for stored_as, *fields, flags in rows
        if owners.of(stored_as, fields[1]) == channel
    ]


def stops(
    connection: sqlite3.Connection, channel: str, since: float, until: float
) -> list[tuple[float, float]]:
    """From each first idle measurement to the next process one. For a span that has `points`."""

    def following(kind: str, at: float) -> float | None:
        within, bounds = _within(connection, channel, kind, at, until)
        query = f"SELECT min(measured_at) FROM measurements WHERE {within}"
        first: float | None = connection.execute(query, bounds).fetchone()[0]
        return first

    found, at = [], since
    while (begins := following("idle", at)) is not None:
        ends = following("process", begins)
        found.append((begins, until if ends is None else ends))
        at = math.nextafter(found[-1][1], math.inf)
    return found


def _within(
    connection: sqlite3.Connection, channel: str, kind: str, since: float, until: float
) -> tuple[str, tuple[object, ...]]:
    names = renames.names_of(connection, channel)
    clause = f"channel IN ({slots(len(names))}) AND kind = ? AND measured_at BETWEEN ? AND ?"
    return clause, (*names, kind, since, until)


def step_for(span: float) -> int:
    """The seconds in each of the `periods` of a span: a whole number of stored summaries."""
    wanted = span / _MOST_PERIODS
    width = _COARSE_SECONDS if wanted > _COARSE_SECONDS / 2 else _FINE_SECONDS
    return width * max(1, math.ceil(wanted / width))


def periods(
    connection: sqlite3.Connection, channel: str, name: str, since: float, until: float, step: int
) -> list[Period]:
    """Oldest first. Every value in the span is in one of them."""
    width = _FINE_SECONDS if step % _COARSE_SECONDS else _COARSE_SECONDS
    first = int(since // step) * step
    names, owners = renames.names_of(connection, channel), renames.Owners(connection)
    summaries = " UNION ALL ".join(
        f"SELECT channel, start, {product}, suspect, size, total, least, most, newest FROM {table} "
        f"WHERE channel IN ({slots(len(names))}) AND width = ? AND start BETWEEN ? AND ? AND property = ?"
        for table, product in (("product_trends", "product"), ("trends", "''"))
    )
    rows = connection.execute(
        f"""SELECT channel, ? + (start - ?) / ? * ? AS period, product, suspect,
                   sum(size), sum(total) / sum(size), min(least), max(most), max(newest) AS last
            FROM ({summaries}) GROUP BY period, product, suspect, channel ORDER BY period, last""",
        (first, first, step, step, *(*names, width, first, until, name) * 2),
    )
    return [
        Period(at, product, bool(suspect), *figures)
        for stored_as, at, product, suspect, *figures in rows
        if owners.of(stored_as, figures[-1]) == channel
    ]


def steps_with_stops(
    connection: sqlite3.Connection, channel: str, since: float, until: float, step: int
) -> list[tuple[float, float]]:
    """The steps of `periods` that hold an idle measurement."""
    return [(each.at, each.at + step) for each in periods(connection, channel, _IDLE, since, until, step)]


def lab_values(
    connection: sqlite3.Connection, channel: str, name: str, since: float, until: float
) -> list[LabValue]:
    """At the times of the process measurements that they were matched to; the latest, if there are many."""
    rows = connection.execute(
        "SELECT measured_at, sample, product, value FROM lab_values "
        "CROSS JOIN measurements ON id = measurement "
        "WHERE lab_values.channel = ? AND property = ? AND kind = 'process' AND measured_at BETWEEN ? AND ? "
        "ORDER BY measurement DESC LIMIT ?",
        (channel, name, since, until, _MOST_LAB_VALUES),
    )
    return list(map(LabValue._make, rows))
