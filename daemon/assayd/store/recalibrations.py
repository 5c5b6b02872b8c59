"""What became of each recalibration request."""

import json
import sqlite3
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

from assayd.support.clock import iso

Outcome = Literal["running", "accepted", "rejected", "refused", "dry_run"]
BY_REQUEST = "recalibration "
"""With the request's id, the cause of the swaps that it brings."""


class Record(NamedTuple):
    at: float
    request: str
    fingerprint: str
    """A hash of what was asked, which tells a changed request from the one that used the id."""
    outcome: Outcome
    """``refused`` is a changed request under a used id. ``running`` is never stored."""
    reason: str = ""
    report: str = ""
    """A file name in the reports folder."""
    detail: Mapping[str, Any] = {}

    @property
    def failed(self) -> bool:
        return self.outcome in ("rejected", "refused")

    def as_json(self) -> dict[str, object]:
        told = {"id": self.request, "at": iso(self.at), "outcome": self.outcome, "message": self.reason}
        return {**self.detail, **told, "report": self.report or None}


def insert(connection: sqlite3.Connection, channel: str, record: Record) -> None:
    connection.execute(
        "INSERT INTO recalibrations VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?)",
        (channel, *record[:-1], json.dumps(record.detail)),
    )


def history(connection: sqlite3.Connection, channel: str) -> list[Record]:
    """Newest first."""
    rows = connection.execute(
        "SELECT at, request, fingerprint, outcome, reason, report, detail FROM recalibrations "
        "WHERE channel = ? ORDER BY id DESC",
        (channel,),
    )
    return [Record._make((*fields, json.loads(detail))) for *fields, detail in rows]


def has_report(connection: sqlite3.Connection, name: str) -> bool:
    return connection.execute("SELECT 1 FROM recalibrations WHERE report = ?", (name,)).fetchone() is not None
