"""A channel that was renamed. All that is stored of it moves to the new name, except its measurements."""

import sqlite3

_TABLES = ("activations", "recalibrations", "memories", "checks", "lab_values", "files", "file_traces")


def rename(connection: sqlite3.Connection, former: str, channel: str) -> None:
    for table in (*_TABLES, "former_names"):
        connection.execute(f"UPDATE OR REPLACE {table} SET channel = ? WHERE channel = ?", (channel, former))
    connection.execute(
        "INSERT INTO former_names SELECT ?, coalesce(max(id), 0), ? FROM measurements", (former, channel)
    )


def names_of(connection: sqlite3.Connection, channel: str) -> list[str]:
    """The names that its measurements bear, the present one first."""
    former = connection.execute("SELECT former FROM former_names WHERE channel = ?", (channel,))
    return list(dict.fromkeys((channel, *(name for (name,) in former))))


class Owners:
    """The present name of any measurement's channel."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        query = "SELECT former, through, channel FROM former_names ORDER BY rowid"
        self._renames: list[tuple[str, int, str]] = connection.execute(query).fetchall()

    def of(self, name: str, measurement: int) -> str:
        since = (now for former, through, now in self._renames if former == name and measurement <= through)
        return next(since, name)
