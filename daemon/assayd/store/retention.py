"""Removing the oldest raw spectra. Results, identities and the audit trail are never removed."""

from assayd.store import meta
from assayd.store.database import Store

# Few enough that the channels never wait long for the writer.
_SPECTRA_AT_A_TIME = 500


def prune(store: Store, received_before: float | None, max_bytes: float | None) -> bool:
    """Remove some of what is too old or too much, and return whether there is more to remove.

    Only process spectra without a lab value go. The others are few, and recalibrations and replays need them.
    """
    with store.reading() as connection:
        excess = 0.0 if max_bytes is None else meta.get(connection, "spectrum_bytes") - max_bytes
        oldest = connection.execute(
            """SELECT id, received_at, axis, length(y) + coalesce(length(times), 0),
                      kind = 'process' AND NOT EXISTS (
                          SELECT 1 FROM lab_values WHERE channel = m.channel AND measurement = m.id)
               FROM spectra JOIN measurements m ON m.id = spectra.measurement
               WHERE spectra.measurement > ? ORDER BY spectra.measurement LIMIT ?""",
            (meta.get(connection, "pruned_through"), _SPECTRA_AT_A_TIME),
        ).fetchall()
    passed, removed, axes, freed = [], [], set(), 0
    for number, received_at, axis, size, removable in oldest:
        if freed >= excess and (received_before is None or received_at >= received_before):
            break
        passed.append(number)
        if removable:
            removed.append((number,))
            axes.add(axis)
            freed += size
    if not passed:
        return False
    with store.writing() as connection:
        connection.executemany("DELETE FROM spectra WHERE measurement = ?", removed)
        for axis in axes:
            if not connection.execute("SELECT 1 FROM spectra WHERE axis = ? LIMIT 1", (axis,)).fetchone():
                freed += connection.execute("SELECT length(x) FROM axes WHERE id = ?", (axis,)).fetchone()[0]
                connection.execute("DELETE FROM axes WHERE id = ?", (axis,))
        meta.add(connection, "spectrum_bytes", -freed)
        meta.put(connection, "pruned_through", passed[-1])
    return len(passed) == _SPECTRA_AT_A_TIME
