"""Finding the process measurement that a lab row speaks of. A doubtful pair is no pair."""

import sqlite3
from typing import NamedTuple

from assayd.channel.setup import Setup
from assayd.lab.table import LabRow
from assayd.support.clock import span, unix_time

_CANDIDATES = "SELECT id, measured_at FROM measurements WHERE channel = ? AND status != 'rejected' AND "
_UNUSABLE = "SELECT 1 FROM measurements WHERE channel = ? AND sample = ? COLLATE NOCASE LIMIT 1"


class Match(NamedTuple):
    measurement: int | None
    why_not: str = ""
    open_until: float = 0.0
    """Measurements made up to this time could still change the answer."""
    by_id: bool = False


def match(connection: sqlite3.Connection, row: LabRow, setup: Setup, window: float) -> Match:
    """By sample id where the channel knows that id, else by time."""
    if not row.values and row.fault:
        return Match(None, row.fault)
    zone = setup.settings.instrument.time_zone
    at = None if row.time is None else unix_time(row.time, zone, near=0.0)
    if at is not None and row.time is not None and at != unix_time(row.time, zone, near=at + 7200):
        at, row = (
            None,
            row._replace(fault="its time falls in the change from or to summer time; add the offset"),
        )
    named = (
        row.sample
        and connection.execute(
            _CANDIDATES
            + "sample = ? COLLATE NOCASE AND +kind IN ('process', 'standard') ORDER BY id DESC LIMIT 1000",
            (setup.name, row.sample),
        ).fetchall()
    )
    if row.sample and not named and connection.execute(_UNUSABLE, (setup.name, row.sample)).fetchone():
        return Match(None, "its measurement was rejected, or is not product", open_until=float("inf"))
    if named and max(time for _, time in named) - min(time for _, time in named) <= window:
        return Match(named[0][0], open_until=named[0][1] + window, by_id=True)
    if at is None:
        if named:
            return Match(None, "measurements far apart in time share this id; add the time of sampling")
        absent = (
            "no measurement has this sample id" if row.sample else "it has neither a sample id nor a time"
        )
        return Match(None, row.fault or absent, open_until=float("inf"))
    # With a recurring id, the time chooses among the measurements that bear it.
    nearest = connection.execute(
        _CANDIDATES + "kind = 'process' AND measured_at BETWEEN ? AND ? AND (? OR sample = ? COLLATE NOCASE) "
        "ORDER BY abs(measured_at - ?) LIMIT 1",
        (setup.name, at - window, at + window, not named, row.sample, at),
    ).fetchone()
    if nearest is None:
        return Match(
            None, f"no measurement was made within {span(window)} of its time", open_until=float("inf")
        )
    return Match(nearest[0], open_until=at + window, by_id=bool(named))
