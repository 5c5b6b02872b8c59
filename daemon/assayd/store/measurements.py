"""Recording measurements with their raw spectra, and finding them again."""

import json
import sqlite3
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import get_args

from assayd.measurement import Adjustment, Evidence, Kind, Measurement, Result
from assayd.store import renames, spectra, trends
from assayd.store.database import Database
from assayd.store.statements import insert_rows, slots

# Schema 1 had one notion of time for both.
MADE_AT = "coalesce(made_at, min(measured_at, received_at))"
RANK = "coalesce(rank, min(measured_at, received_at))"

_FIELDS = ", ".join(Measurement._fields[:-1])
_STORED_FIELDS = _FIELDS.replace("made_at", MADE_AT).replace("rank", RANK)
_RESULT_FIELDS = ", ".join(Result._fields)
_PAGE = 1000


def insert(connection: sqlite3.Connection, batch: Sequence[Evidence]) -> None:
    """The measurements bring their ids, which follow `newest_id`."""
    insert_rows(
        connection,
        f"INSERT OR FAIL INTO measurements ({_FIELDS}, status, identity, background, dark) VALUES {{}}",
        map(_measurement_row, batch),
    )
    insert_rows(
        connection,
        f"INSERT OR FAIL INTO results (measurement, position, {_RESULT_FIELDS}) VALUES {{}}",
        (
            (evidence.measurement.id, position, *result[:-4], ";".join(result.flags), *result[-3:])
            for evidence in batch
            for position, result in enumerate(evidence.measurement.results)
        ),
    )
    spectra.insert(connection, {e.measurement.id: e.spectrum for e in batch if e.spectrum is not None})
    trends.add(connection, (evidence.measurement for evidence in batch))


def _measurement_row(evidence: Evidence) -> tuple[object, ...]:
    made = evidence.measurement
    return (
        *(*made[:-2], json.dumps(made.adjustments) if made.adjustments else "", made.status),
        evidence.identity,
        *(None if used is None else used.measurement.id for used in (evidence.background, evidence.dark)),
    )


def newest_id(connection: sqlite3.Connection) -> int:
    return int(connection.execute("SELECT coalesce(max(id), 0) FROM measurements").fetchone()[0])


def already_recorded(connection: sqlite3.Connection, channel: str, identities: Sequence[bytes]) -> set[bytes]:
    found: set[bytes] = set()
    for name in renames.names_of(connection, channel) if identities else ():
        for start in range(0, len(identities), _PAGE):
            part = identities[start : start + _PAGE]
            query = (
                f"SELECT identity FROM measurements WHERE channel = ? AND identity IN ({slots(len(part))})"
            )
            found.update(identity for (identity,) in connection.execute(query, (name, *part)))
    return found


def alike(connection: sqlite3.Connection, channel: str, wanted: set[tuple[float, str]]) -> list[Measurement]:
    """Those with one of these times of measuring and digests, in the order of recording."""
    names, times, numbers = renames.names_of(connection, channel), list({at for at, _ in wanted}), []
    for start in range(0, len(times), _PAGE):
        part = times[start : start + _PAGE]
        rows = connection.execute(
            f"SELECT id, measured_at, digest FROM measurements INDEXED BY by_time WHERE channel IN "
            f"({slots(len(names))}) AND kind IN {get_args(Kind)} AND measured_at IN ({slots(len(part))}) "
            "LIMIT ?",  # a clock that has stopped leaves any number
            (*names, *part, _PAGE),
        )
        numbers += [number for number, *key in rows if tuple(key) in wanted]
    return [found for number in sorted(numbers) if (found := get(connection, number))]


def select(connection: sqlite3.Connection, clause: str, *parameters: object) -> list[Measurement]:
    """The measurements that ``clause`` picks, with their results. Values go in ``parameters`` only."""
    query = f"SELECT {_STORED_FIELDS}, rank IS NULL FROM measurements {clause}"
    rows = {row[0]: row for row in connection.execute(query, parameters)}
    numbers = list(rows)
    results: dict[int, list[Result]] = {number: [] for number in numbers}
    for start in range(0, len(numbers), _PAGE):
        part = numbers[start : start + _PAGE]
        query = (
            f"SELECT measurement, {_RESULT_FIELDS} FROM results "
            f"WHERE measurement IN ({slots(len(part))}) ORDER BY measurement, position"
        )
        for number, *figures, flags, model_value, correction, lesson in connection.execute(query, part):
            of_schema_1, raised = rows[number][-1], tuple(flags.split(";")) if flags else ()
            model_value = figures[1] if of_schema_1 else model_value
            results[number].append(Result._make((*figures, raised, model_value, correction, lesson)))
    return [
        Measurement._make((*row[:-2], _adjustments(row[-2]), tuple(results[number])))
        for number, row in rows.items()
    ]


@lru_cache(maxsize=16)
def _adjustments(stored: str) -> tuple[Adjustment, ...]:
    return tuple(map(Adjustment._make, json.loads(stored or "[]")))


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
    until: float | None = None,
) -> list[Measurement]:
    """The next measurements in the order of recording."""
    # A time that was printed, and so rounded to microseconds, must still name its own measurement.
    since, until = (None if bound is None else bound - 0.6e-6 for bound in (since, until))
    # The unary plus keeps SQLite off the index by time, which would sort the whole history for each page.
    filters = {
        "channel = ?": channel,
        "+kind = ?": kind,
        "+measured_at >= ?": since,
        "+measured_at < ?": until,
    }
    used = {"id > ?": after} | {term: value for term, value in filters.items() if value is not None}
    return select(connection, f"WHERE {' AND '.join(used)} ORDER BY id LIMIT ?", *used.values(), limit)


def history(
    database: Database,
    channel: str | None = None,
    since: float | None = None,
    until: float | None = None,
    kind: str | None = None,
) -> Iterator[Measurement]:
    """Page by page, so that a slow consumer holds no transaction open."""
    after = 0
    while True:
        with database.reading() as connection:
            found = page(connection, after, _PAGE, channel=channel, kind=kind, since=since, until=until)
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
