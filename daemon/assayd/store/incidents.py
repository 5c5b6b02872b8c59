"""What has gone wrong on a channel lately: rejected measurements, and results that a check put in doubt."""

import json
import sqlite3
from bisect import bisect_right
from typing import Any

from assayd.measurement import Measurement
from assayd.store import measurements
from assayd.store.database import Damage

_DOUBTING = "FROM audit WHERE event = 'check_failed' AND json_extract(detail, '$.in_doubt.count') > 0"


def rejections(connection: sqlite3.Connection, channel: str, limit: int) -> list[Measurement]:
    """Newest first."""
    clause = "INDEXED BY rejections WHERE channel = ? AND status = 'rejected' ORDER BY id DESC LIMIT ?"
    return measurements.select(connection, clause, channel, limit)


def doubts(connection: sqlite3.Connection, channel: str, limit: int) -> list[dict[str, Any]]:
    """Newest first. A later pass clears the channel, but not the results from before the failure."""
    rows = connection.execute(
        f"SELECT detail {_DOUBTING} AND channel = ? ORDER BY sequence DESC LIMIT ?", (channel, limit)
    )
    failures = (json.loads(detail) for (detail,) in rows)
    return [{"standard": failure["standard"], **failure["in_doubt"]} for failure in failures]


class Doubts:
    """Which process measurements lie between a standard's last pass and its failure."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        # One standard's ranges of ids come in rising order, and don't overlap.
        self._ranges: dict[str, dict[str, list[tuple[int, int]]]] = {}
        for channel, found in connection.execute(
            "SELECT channel, json_extract(detail, '$.standard', '$.in_doubt.first_id', '$.in_doubt.last_id') "
            f"{_DOUBTING} ORDER BY sequence"
        ):
            match json.loads(found):
                case [str(standard), int(first), int(last)]:
                    self._ranges.setdefault(channel, {}).setdefault(standard, []).append((first, last))
                case _:
                    raise Damage("the record of a failed check is incomplete")

    def about(self, measurement: Measurement) -> list[str]:
        """The check standards whose failure put it in doubt."""
        if measurement.kind != "process":
            return []
        return [
            standard
            for standard, ranges in self._ranges.get(measurement.channel, {}).items()
            if (begun := bisect_right(ranges, measurement.id, key=lambda ids: ids[0]))
            and measurement.id <= ranges[begun - 1][1]
        ]
