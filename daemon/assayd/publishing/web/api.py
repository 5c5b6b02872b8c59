"""The JSON API, which is promised to users: fields may be added, and none is renamed or removed."""

import sqlite3
from typing import get_args

from flask import Blueprint, Response, request
from werkzeug.exceptions import BadRequest, NotFound

from assayd.measurement import Evidence, Kind, Measurement
from assayd.publishing.web.daemon import Daemon
from assayd.publishing.web.replies import LARGEST_ID, accept_only, one_of, reply, whole_number
from assayd.store import calibrations, incidents, measurements
from assayd.support.clock import parse_time

_USUAL_LIMIT, _LARGEST_LIMIT = 100, 1000


def routes(daemon: Daemon) -> Blueprint:
    api = Blueprint("api", __name__, url_prefix="/api/v1")

    @api.get("/status")
    def status() -> Response:
        return reply(daemon.status().as_json())

    @api.get("/results")
    def results() -> Response:
        accept_only("channel", "kind", "since", "limit", "cursor")
        with daemon.store.reading() as connection:
            return reply(_page_of_results(connection))

    @api.get("/spectra/<int:number>")
    def spectrum(number: int) -> Response:
        accept_only()
        with daemon.store.reading() as connection:
            evidence = stored_evidence(connection, number)
            (measurement,) = _in_hindsight(connection, [evidence.measurement])
        return reply({"measurement": measurement, **_raw_spectrum(evidence)})

    return api


def stored_evidence(connection: sqlite3.Connection, number: int) -> Evidence:
    """A measurement that has its spectrum."""
    measurement = measurements.get(connection, number) if number <= LARGEST_ID else None
    if measurement is None:
        raise NotFound(f"there is no measurement {number}; take an id from the results")
    evidence = measurements.evidence_of(connection, measurement)
    if evidence.spectrum is None:
        raise NotFound(
            f"measurement {number} has no spectrum: it was unreadable, or retention has removed it"
        )
    return evidence


def _page_of_results(connection: sqlite3.Connection) -> dict[str, object]:
    newest, limit = measurements.newest_id(connection), whole_number("limit", 1, _LARGEST_LIMIT)
    after, limit = whole_number("cursor", 0, LARGEST_ID) or 0, limit or _USUAL_LIMIT
    if after > newest:
        # Waiting for the ids to catch up would skip every result on the way.
        raise BadRequest(
            f"cursor {after} is beyond the newest measurement, {newest}: it comes from another daemon, "
            "or the state was restored from a backup; start again with since"
        )
    found = measurements.page(
        connection,
        after,
        limit + 1,
        channel=one_of("channel", calibrations.channels(connection)) if "channel" in request.args else None,
        kind=one_of("kind", get_args(Kind)) if "kind" in request.args else None,
        since=_since(),
    )
    more = len(found) > limit
    return {
        "results": _in_hindsight(connection, found[:limit]),
        # At the end it passes what the filters left out, so that the next poll needn't read that again.
        "next_cursor": str(found[limit - 1].id if more else newest),
        "more": more,
    }


def _since() -> float | None:
    if (text := request.args.get("since")) is None:
        return None
    try:
        return parse_time(text)
    except ValueError:
        raise BadRequest(
            f"since is {text!r}; write a time as in 2026-03-01T14:30:00Z, and the + of an offset as %2B"
        ) from None


def _in_hindsight(connection: sqlite3.Connection, found: list[Measurement]) -> list[dict[str, object]]:
    if not found:  # as for most polls, which then needn't read the audit trail
        return []
    doubts = incidents.Doubts(connection)
    return [each.as_json() | {"doubted_by": doubts.about(each)} for each in found]


def _raw_spectrum(evidence: Evidence) -> dict[str, object]:
    return {
        "background_id": evidence.background and evidence.background.measurement.id,
        "dark_id": evidence.dark and evidence.dark.measurement.id,
        **{name: getattr(evidence.spectrum, name) for name in ("x_unit", "y_kind", "x", "times", "y")},
    }
