"""A property over time, in a bounded number of points however many results are stored.

Thinning would skip the one suspect value or spike that matters. So each value is also counted into a summary
of its ten seconds and of its ten minutes, suspect ones apart, and a long trend is read from those.
"""

import math
import sqlite3
from collections.abc import Iterable
from typing import NamedTuple

from assaycal.diagnostics.flags import status_of
from assayd.measurement import Measurement
from assayd.store.statements import insert_rows

_FINE_SECONDS, _COARSE_SECONDS = 10, 600
_MOST_POINTS = 1000
_MOST_PERIODS = 400
_MOST_LAB_VALUES = 1000

_PROCESS = "channel = ? AND kind = 'process'"


class Point(NamedTuple):
    at: float
    id: int
    sample: str
    value: float
    low: float | None
    high: float | None
    suspect: bool
    flags: str


class Period(NamedTuple):
    """The suspect values, or the others, that were measured in the step that begins ``at``."""

    at: float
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
    value: float


def add(connection: sqlite3.Connection, made: Iterable[Measurement]) -> None:
    """Call this in the transaction that inserts the measurements, once they have their ids."""
    groups: dict[tuple[str, int, int, str, bool], list[float]] = {}
    newest = {}
    for each in made:
        for result in each.results if each.kind == "process" else ():
            suspect = status_of(result.flags) != "ok"
            for width in (_FINE_SECONDS, _COARSE_SECONDS):
                key = (each.channel, width, int(each.measured_at // width) * width, result.property, suspect)
                groups.setdefault(key, []).append(result.value)
                newest[key] = each.id
    insert_rows(
        connection,
        """INSERT INTO trends VALUES {}
           ON CONFLICT (channel, width, start, property, suspect) DO UPDATE SET
               size = size + excluded.size, total = total + excluded.total, newest = excluded.newest,
               least = min(least, excluded.least), most = max(most, excluded.most)""",
        (
            (*key, len(values), sum(values), min(values), max(values), newest[key])
            for key, values in groups.items()
        ),
    )


def start_of_latest(connection: sqlite3.Connection, channel: str, count: int) -> float | None:
    """When the first of the latest ``count`` process measurements was made; None if there are none."""
    latest = f"SELECT measured_at FROM measurements WHERE {_PROCESS} ORDER BY measured_at DESC LIMIT ?"
    (start,) = connection.execute(f"SELECT min(measured_at) FROM ({latest})", (channel, count)).fetchone()
    return None if start is None else float(start)


def points(
    connection: sqlite3.Connection, channel: str, name: str, since: float, until: float
) -> list[Point] | None:
    """Every value in the span, oldest first; None if they are too many, and `periods` must serve."""
    within, bounds = f"{_PROCESS} AND measured_at BETWEEN ? AND ?", (channel, since, until)
    beyond = f"SELECT 1 FROM measurements WHERE {within} LIMIT 1 OFFSET {_MOST_POINTS}"
    if connection.execute(beyond, bounds).fetchone():
        return None
    rows = connection.execute(
        "SELECT measured_at, id, sample, value, low, high, flags FROM measurements CROSS JOIN results "
        f"WHERE {within} AND measurement = id AND property = ? ORDER BY measured_at, id",
        (*bounds, name),
    )
    return [
        Point._make((*fields, bool(flags) and status_of(flags.split(";")) != "ok", flags))
        for *fields, flags in rows
    ]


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
    rows = connection.execute(
        """SELECT :first + (start - :first) / :step * :step AS period, suspect,
                  sum(size), sum(total) / sum(size), min(least), max(most), max(newest)
           FROM trends
           WHERE channel = :channel AND width = :width AND start BETWEEN :first AND :until
             AND property = :name
           GROUP BY period, suspect ORDER BY period""",
        {"channel": channel, "name": name, "width": width, "step": step, "first": first, "until": until},
    )
    return [Period(at, bool(suspect), *figures) for at, suspect, *figures in rows]


def lab_values(
    connection: sqlite3.Connection, channel: str, name: str, since: float, until: float
) -> list[LabValue]:
    """At the times of the process measurements that they were matched to; the latest, if there are many."""
    rows = connection.execute(
        "SELECT measured_at, sample, value FROM lab_values CROSS JOIN measurements ON id = measurement "
        "WHERE lab_values.channel = ? AND property = ? AND kind = 'process' AND measured_at BETWEEN ? AND ? "
        "ORDER BY measurement DESC LIMIT ?",
        (channel, name, since, until, _MOST_LAB_VALUES),
    )
    return list(map(LabValue._make, rows))
