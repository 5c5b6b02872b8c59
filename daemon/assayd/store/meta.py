"""Single values that belong to the database as a whole."""

import sqlite3
from typing import Any


def get(connection: sqlite3.Connection, key: str) -> Any:
    row = connection.execute("SELECT value FROM meta WHERE key = ?", (key,)).fetchone()
    return None if row is None else row[0]


def put(connection: sqlite3.Connection, key: str, value: int | float | str) -> None:
    connection.execute("INSERT OR REPLACE INTO meta VALUES (?, ?)", (key, value))


def add(connection: sqlite3.Connection, key: str, amount: int) -> None:
    connection.execute("UPDATE meta SET value = value + ? WHERE key = ?", (amount, key))
