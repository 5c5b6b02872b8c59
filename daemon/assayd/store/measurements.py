"""Recording measurements with their raw spectra, and finding them again."""

import sqlite3
from collections.abc import Iterator, Sequence

from assayd.measurement import Evidence, Measurement, Result
from assayd.store import spectra, trends
from assayd.store.database import Database
from assayd.store.statements import insert_rows, slots

_FIELDS = "channel, sample, source, kind, measured_at, received_at, calibration, standard, reason"
_PAGE = 1000


def insert(connection: sqlite3.Connection, batch: Sequence[Evidence]) -> None:
    """Store the batch, and give each measurement its id."""
    first = newest_id(connection) + 1
    for number, evidence in enumerate(batch, start=first):
        evidence.measurement.id = number
    insert_rows(
        connection,
        f"INSERT OR FAIL INTO measurements ({_FIELDS}, id, status, identity, background, dark) VALUES {{}}",
        map(_measurement_row, batch),
    )
    insert_rows(
        connection,
        "INSERT OR FAIL INTO results VALUES {}",
        (
            (evidence.measurement.id, position, *result[:-1], ";".join(result.flags))
            for evidence in batch
            for position, result in enumerate(evidence.measurement.results)
        ),
    )
    spectra.insert(connection, {e.measurement.id: e.spectrum for e in batch if e.spectrum is not None})
    trends.add(connection, (evidence.measurement for evidence in batch))


def _measurement_row(evidence: Evidence) -> tuple[object, ...]:
    made = evidence.measurement
    return (
        *(made.channel, made.sample, made.source, made.kind, made.measured_at, made.received_at),
        *(made.calibration, made.standard, made.reason, made.id, made.status, evidence.identity),
        *(None if used is None else used.measurement.id for used in (evidence.background, evidence.dark)),
    )


def newest_id(connection: sqlite3.Connection) -> int:
    return int(connection.execute("SELECT coalesce(max(id), 0) FROM measurements").fetchone()[0])


def already_recorded(connection: sqlite3.Connection, channel: str, identities: Sequence[bytes]) -> set[bytes]:
    found: set[bytes] = set()
    for start in range(0, len(identities), _PAGE):
        part = identities[start : start + _PAGE]
        query = f"SELECT identity FROM measurements WHERE channel = ? AND identity IN ({slots(len(part))})"
        found.update(identity for (identity,) in connection.execute(query, (channel, *part)))
    return found


def select(connection: sqlite3.Connection, clause: str, *parameters: object) -> list[Measurement]:
    """The measurements that ``clause`` picks, with their results. Values go in ``parameters`` only."""
    found = {}
    for number, *fields in connection.execute(f"SELECT id, {_FIELDS} FROM measurements {clause}", parameters):
        found[number] = Measurement(*fields)
        found[number].id = number
    numbers = list(found)
    for start in range(0, len(numbers), _PAGE):
        part = numbers[start : start + _PAGE]
        query = (
            f"SELECT * FROM results WHERE measurement IN ({slots(len(part))}) ORDER BY measurement, position"
        )
        for number, _, *figures, flags in connection.execute(query, part):
            result = Result._make((*figures, tuple(flags.split(";")) if flags else ()))
            found[number].results += (result,)
    return list(found.values())


def get(connection: sqlite3.Connection, number: int | None) -> Measurement | None:
    return next(iter(select(connection, "WHERE id = ?", number)), None)


def page(
    connection: sqlite3.Connection,
    after: int,
    limit: int,
    *,
    channel: str | None = None,
    kind: str | None = None,
    since: float | None = None,
) -> list[Measurement]:
    """The next measurements in the order of recording."""
    # The unary plus keeps SQLite off the index by time, which would sort the whole history for each page.
    filters = {"channel = ?": channel, "+kind = ?": kind, "+measured_at >= ?": since}
    used = {"id > ?": after} | {term: value for term, value in filters.items() if value is not None}
    return select(connection, f"WHERE {' AND '.join(used)} ORDER BY id LIMIT ?", *used.values(), limit)


def history(
    database: Database, channel: str | None = None, since: float | None = None
) -> Iterator[Measurement]:
    """Page by page, so that a slow consumer holds no transaction open."""
    after = 0
    while True:
        with database.reading() as connection:
            found = page(connection, after, _PAGE, channel=channel, since=since)
        yield from found
        if len(found) < _PAGE:
            return
        after = found[-1].id


def evidence_of(connection: sqlite3.Connection, measurement: Measurement) -> Evidence:
    """Its spectrum is None if it couldn't be read, or if retention has removed it."""
    query = "SELECT background, dark FROM measurements WHERE id = ?"
    used = (get(connection, number) for number in connection.execute(query, (measurement.id,)).fetchone())
    background, dark = (None if found is None else evidence_of(connection, found) for found in used)
    return Evidence(
        measurement, spectra.get(connection, measurement.id, measurement.sample), None, background, dark
    )
