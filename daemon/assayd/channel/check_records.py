"""What a batch's checks leave in the store: their chart points, and the audit trail's account of them."""

import json
import sqlite3
from collections.abc import Mapping, Sequence
from dataclasses import replace

from assayd.channel.steps.checks import CheckState, Verdict
from assayd.store import audit, incidents
from assayd.store.incidents import InDoubt
from assayd.support.clock import iso


def insert(
    connection: sqlite3.Connection,
    verdicts: Sequence[Verdict],
    checks: Mapping[str, CheckState],
    first_free: int,
) -> Mapping[str, CheckState]:
    """Call this after inserting the measurements. Returns ``checks`` with what each failure put in doubt."""
    for verdict in (each for each in verdicts if each.counts):
        check, state = verdict.measurement.numbered(first_free), verdict.after
        point = {
            "failure": state.failure,
            "drifting": bool(state.warnings),
            "baseline": state.baseline_from.numbered(first_free).id,
            "properties": {name: each.as_json() for name, each in state.points.items()},
            "spectrum": state.spectrum and state.spectrum._asdict(),
        }
        connection.execute(
            "INSERT INTO checks VALUES (?, ?, ?, ?, ?)",
            (check.channel, check.standard, check.id, json.dumps(point), verdict.highest_rank),
        )
        in_doubt = (
            incidents.in_doubt(connection, check) if state.first_failed is verdict.measurement else None
        )
        if in_doubt and (final := checks[check.standard]).first_failed == check:
            checks = {**checks, check.standard: replace(final, in_doubt=in_doubt)}
        _audit(connection, verdict, check.id, in_doubt)
    return checks


def history(
    connection: sqlite3.Connection, channel: str, standard: str, limit: int
) -> list[dict[str, object]]:
    """The latest checks of a standard, oldest first."""
    rows = connection.execute(
        "SELECT id, measured_at, verdict FROM checks JOIN measurements ON id = measurement "
        "WHERE checks.channel = ? AND checks.standard = ? ORDER BY measurement DESC LIMIT ?",
        (channel, standard, limit),
    ).fetchall()
    return [
        {"id": number, "measured_at": iso(at), **json.loads(point)} for number, at, point in reversed(rows)
    ]


def _audit(connection: sqlite3.Connection, verdict: Verdict, number: int, in_doubt: InDoubt | None) -> None:
    check, state = verdict.measurement, verdict.after

    def tell(event: str, **detail: object) -> None:
        audit.append(connection, event, check.channel, standard=check.standard, measurement=number, **detail)

    if state.baseline_from is check and verdict.before:
        tell("baseline_started", cause=state.baseline_cause)
    if state.failure:
        tell("check_failed", failure=state.failure, in_doubt=in_doubt and in_doubt.as_json())
    elif state.cleared_by is check:
        tell("check_passed_again")
