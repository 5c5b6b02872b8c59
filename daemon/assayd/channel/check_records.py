"""What a batch's checks leave in the store: their chart points, and the audit trail's account of them."""

import json
import sqlite3
from dataclasses import replace
from typing import Any

from assayd.channel.batch import Batch
from assayd.channel.checks import CheckState, Verdict
from assayd.store import audit
from assayd.support.clock import iso, iso_or_none

_NAMED_RESULTS = 20


def insert(connection: sqlite3.Connection, batch: Batch) -> None:
    """Call this once the batch's measurements are inserted, and before its memory is saved."""
    for verdict in batch.verdicts:
        if verdict.after is verdict.before:
            continue
        check, state = verdict.measurement, verdict.after
        point = {
            "failure": state.failure,
            "drifting": bool(state.warnings),
            "baseline": state.baseline_from.id,
            "properties": state.points,
            "spectrum": state.spectrum,
        }
        connection.execute(
            "INSERT INTO checks VALUES (?, ?, ?, ?)",
            (check.channel, check.standard, check.id, json.dumps(point)),
        )
        in_doubt = _in_doubt(connection, state) if state.first_failed is check else None
        if in_doubt and (final := batch.memory.checks[check.standard]).first_failed is check:
            batch.memory.checks = {**batch.memory.checks, check.standard: replace(final, in_doubt=in_doubt)}
        _audit(connection, verdict, in_doubt)


def history(connection: sqlite3.Connection, channel: str, standard: str, limit: int) -> list[dict[str, Any]]:
    """The latest checks of a standard, oldest first."""
    rows = connection.execute(
        "SELECT id, measured_at, verdict FROM checks JOIN measurements ON id = measurement "
        "WHERE checks.channel = ? AND checks.standard = ? ORDER BY measurement DESC LIMIT ?",
        (channel, standard, limit),
    ).fetchall()
    return [
        {"id": number, "measured_at": iso(at), **json.loads(point)} for number, at, point in reversed(rows)
    ]


def _in_doubt(connection: sqlite3.Connection, state: CheckState) -> dict[str, Any]:
    """The process measurements since the last good check. Those after the failure carry a flag instead."""
    good, failed = state.last_good, state.last
    between = (
        "FROM measurements INDEXED BY by_channel WHERE channel = ? AND id > ? AND id < ? AND kind = 'process'"
    )
    bounds = (failed.channel, good.id if good else 0, failed.id)
    count, first, last = connection.execute(f"SELECT count(*), min(id), max(id) {between}", bounds).fetchone()
    latest = connection.execute(
        f"SELECT id, sample {between} ORDER BY id DESC LIMIT ?", (*bounds, _NAMED_RESULTS)
    )
    return {
        "count": count,
        "first_id": first,
        "last_id": last,
        "since": iso_or_none(good.measured_at if good else None),
        "until": iso(failed.measured_at),
        "latest": [{"id": number, "sample": sample} for number, sample in latest][::-1],
    }


def _audit(connection: sqlite3.Connection, verdict: Verdict, in_doubt: dict[str, Any] | None) -> None:
    check, state = verdict.measurement, verdict.after

    def tell(event: str, **detail: object) -> None:
        audit.append(
            connection, event, check.channel, standard=check.standard, measurement=check.id, **detail
        )

    if state.baseline_from is check and verdict.before:
        tell("baseline_started", cause=state.baseline_cause)
    if state.failure:
        tell("check_failed", failure=state.failure, in_doubt=in_doubt)
    elif state.cleared_by is check:
        tell("check_passed_again")
