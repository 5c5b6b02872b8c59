"""What has gone wrong on a channel lately: rejected measurements, and results that a check put in doubt."""

import json
import sqlite3
from typing import Any

from assayd.measurement import Measurement
from assayd.store import measurements


def rejections(connection: sqlite3.Connection, channel: str, limit: int) -> list[Measurement]:
    """Newest first."""
    clause = "INDEXED BY rejections WHERE channel = ? AND status = 'rejected' ORDER BY id DESC LIMIT ?"
    return measurements.select(connection, clause, channel, limit)


def doubts(connection: sqlite3.Connection, channel: str, limit: int) -> list[dict[str, Any]]:
    """Newest first. A later pass clears the channel, but not the results from before the failure."""
    rows = connection.execute(
        "SELECT detail FROM audit WHERE channel = ? AND event = 'check_failed' "
        "AND json_extract(detail, '$.in_doubt.count') > 0 ORDER BY sequence DESC LIMIT ?",
        (channel, limit),
    )
    failures = (json.loads(detail) for (detail,) in rows)
    return [{"standard": failure["standard"], **failure["in_doubt"]} for failure in failures]
