"""Removing the oldest raw spectra. Results, identities and the audit trail are never removed."""

import math
import sqlite3
from collections.abc import Generator
from contextlib import closing

from assayd.store import meta
from assayd.store.database import Store
from assayd.store.statements import slots

# Few enough that the channels never wait long for the writer.
_SPECTRA_AT_A_TIME = 500


def prune(store: Store, now: float, max_age: float | None, max_bytes: float | None) -> bool:
    """Remove some of what is too old or too much, and return whether there is more to remove.

    Only process spectra without a lab value go. The others are few, and recalibrations and replays need them.
    """
    passed, removed, axes, freed = [], [], set(), 0
    with store.reading() as connection:
        excess = 0.0 if max_bytes is None else meta.get(connection, "spectrum_bytes") - max_bytes
        with closing(_oldest(connection, now)) as oldest:
            for number, received_at, axis, size, removable in oldest:
                if freed >= excess and (max_age is None or received_at >= now - max_age):
                    break
                passed.append(number)
                if removable:
                    removed.append(number)
                    axes.add(axis)
                    freed += size
    if not passed:
        return False
    with store.writing() as connection:
        connection.execute(f"DELETE FROM spectra WHERE measurement IN ({slots(len(removed))})", removed)
        for axis in axes:
            if not connection.execute("SELECT 1 FROM spectra WHERE axis = ? LIMIT 1", (axis,)).fetchone():
                freed += connection.execute("SELECT length(x) FROM axes WHERE id = ?", (axis,)).fetchone()[0]
                connection.execute("DELETE FROM axes WHERE id = ?", (axis,))
        meta.add(connection, "spectrum_bytes", -freed)
        meta.put(connection, "pruned_through", passed[-1])
    return len(passed) == _SPECTRA_AT_A_TIME


def _oldest(
    connection: sqlite3.Connection, now: float
) -> Generator[tuple[int, float, int, int, bool], None, None]:
    """Each spectrum's measurement, time of receipt, axis and bytes, and whether it may go."""
    rows = connection.execute(
        """SELECT id, received_at, axis, length(y) + coalesce(length(times), 0),
                  kind = 'process' AND NOT EXISTS (
                      SELECT 1 FROM lab_values WHERE measurement = m.id AND channel IN (
                          SELECT m.channel UNION ALL
                          SELECT channel FROM former_names WHERE former = m.channel))
           FROM spectra JOIN measurements m ON m.id = spectra.measurement
           WHERE spectra.measurement > ? ORDER BY spectra.measurement LIMIT ?""",
        (meta.get(connection, "pruned_through"), _SPECTRA_AT_A_TIME),
    )
    following = (
        "SELECT id, received_at FROM measurements WHERE id > ? AND received_at <= ? ORDER BY id LIMIT 1"
    )
    next_id = next_at = 0.0
    with closing(rows):
        for number, received_at, axis, size, removable in rows:
            # One that a fast clock dated in the future would hold up all behind it. It is as old as the next.
            if received_at > now and number > next_id:
                next_id, next_at = connection.execute(following, (number, now)).fetchone() or (math.inf,) * 2
            yield number, next_at if received_at > now else received_at, axis, size, removable
