"""Which calibration a channel ran when, and why."""

import sqlite3
from typing import NamedTuple

from assayd.store import calibrations, recalibrations


class Period(NamedTuple):
    """Times are Unix seconds. From ``request`` on, the fields are empty unless a request brought the swap."""

    channel: str
    product: str
    calibration: str
    since: float
    until: float | None
    cause: str
    request: str = ""
    method: str = ""
    operator: str = ""
    reason: str = ""
    message: str = ""
    report: str = ""


def periods(connection: sqlite3.Connection, channel: str) -> list[Period]:
    """Oldest first."""
    accepted = {
        f"{recalibrations.BY_REQUEST}{record.request}": record
        for record in recalibrations.history(connection, channel)
        if record.outcome == "accepted"
    }
    found, next_start = [], dict[str, float]()
    for each in calibrations.activations(connection, channel):
        # What a channel ran before it had products ends when they begin, and the other way round.
        ends = [at for name, at in next_start.items() if name == each.product or not (name and each.product)]
        period = Period(channel, each.product, each.calibration, each.at, min(ends, default=None), each.cause)
        if record := accepted.get(each.cause):
            declared = {key: record.detail.get(key, "") for key in ("method", "operator", "reason")}
            period = period._replace(
                request=record.request, message=record.reason, report=record.report, **declared
            )
        found.append(period)
        next_start[each.product] = each.at
    return found[::-1]
