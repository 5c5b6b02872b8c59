"""Goes through the stored spectra a slice at a time, and keeps a list of those that are damaged."""

import sqlite3

from assayd.store import audit, meta, spectra
from assayd.store.database import Database, Store
from assayd.store.statements import insert_rows, slots

_SLICE_BYTES = 1 << 20
_NAMED_IN_THE_AUDIT = 100


class Round:
    """Once through all spectra. It begins where the last was cut off, so that restarts starve none."""

    def __init__(self, store: Store) -> None:
        self._store = store
        with store.reading() as connection:
            self._place: int = meta.get(connection, "verified_through") or 0
        self._end, self._wrapped = self._place, False
        self.finished = False

    def advance(self) -> list[int]:
        """Verify one slice, and return the measurements whose damage is news."""
        with self._store.reading() as connection:
            through, damaged = spectra.verify(connection, self._place, _SLICE_BYTES)
            news = _unlisted(connection, damaged)
        if news:
            with self._store.writing() as connection:
                insert_rows(connection, "INSERT INTO damaged_spectra VALUES {}", zip(news))
                named = news[:_NAMED_IN_THE_AUDIT]
                audit.append(connection, "spectra_damaged", count=len(news), measurements=named)
        self._place = through or 0
        if through is None:
            self.finished, self._wrapped = self._wrapped or not self._end, True
        else:
            self.finished = self._wrapped and through >= self._end
        return news

    def save_place(self) -> None:
        with self._store.writing() as connection:
            meta.put(connection, "verified_through", self._place)


def first_unlisted_damage(database: Database) -> int | None:
    """A measurement whose spectrum is damaged though no round has found it yet."""
    place: int | None = 0
    while place is not None:
        with database.reading() as connection:
            place, damaged = spectra.verify(connection, place, _SLICE_BYTES)
            if news := _unlisted(connection, damaged):
                return news[0]
    return None


def damaged_count(connection: sqlite3.Connection) -> int:
    """Of those that retention has not yet removed."""
    query = "SELECT count(*) FROM damaged_spectra CROSS JOIN spectra USING (measurement)"
    return int(connection.execute(query).fetchone()[0])


def _unlisted(connection: sqlite3.Connection, damaged: list[int]) -> list[int]:
    query = f"SELECT measurement FROM damaged_spectra WHERE measurement IN ({slots(len(damaged))})"
    return sorted(set(damaged) - {number for (number,) in connection.execute(query, damaged)})
