"""Lab values that are matched to measurements. The lab's file is the record; these follow it."""

import sqlite3
from collections.abc import Mapping

from assayd.store.statements import insert_rows

Matched = Mapping[tuple[int, str], float]
"""A measurement's id and a property, with the lab's value."""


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
