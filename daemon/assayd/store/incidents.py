"""What has gone wrong on a channel lately: rejected measurements, and results that a check put in doubt."""

import json
import math
import sqlite3
from bisect import bisect_left
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from assaycal.spectra.spectrum import Array
from assayd.measurement import Measurement
from assayd.store import measurements, renames
from assayd.store.database import Damage
from assayd.store.measurements import RANK
from assayd.store.statements import slots
from assayd.support.clock import iso, iso_or_none

_NAMED_RESULTS = 20

_Place = tuple[float, float]
"""A rank and an id: the order of measuring, with ties in the order of recording."""
_FIRST, _LAST = (-math.inf, 0), (math.inf, 0)


class InDoubt(NamedTuple):
    """The process measurements that were stored without a flag when a check failed."""

    size: int
    first_id: int | None
    last_id: int | None
    since: str | None
    until: str
    latest: tuple[tuple[int, str], ...]
    """The ids and samples of the last few."""

    def as_json(self) -> dict[str, object]:
        named = [{"id": number, "sample": sample} for number, sample in self.latest]
        told = {key: getattr(self, key) for key in ("first_id", "last_id", "since", "until")}
        return {"count": self.size, **told, "latest": named}


class _Check(NamedTuple):
    id: int
    rank: float
    highest_rank: float
    failed: bool
    measured_at: float


class _Period(NamedTuple):
    """From the pass before a failure to the pass after it."""

    begins: _Place
    ends: _Place
    ends_at_id: float
    ends_at_rank: float
    """What was both recorded and made after these is clear, whatever doubt there is about the order."""
    failed_at_rank: float

    def holds(self, made: Measurement) -> bool:
        within = self.begins < (made.rank, made.id) < self.ends
        return within and (made.id < self.ends_at_id or made.rank < self.ends_at_rank)

    def holds_which(self, ids: NDArray[np.int64], ranks: Array) -> NDArray[np.bool_]:
        (first_rank, first_id), (last_rank, last_id) = self.begins, self.ends
        after = (ranks > first_rank) | ((ranks == first_rank) & (ids > first_id))
        before = (ranks < last_rank) | ((ranks == last_rank) & (ids < last_id))
        return np.asarray(after & before & ((ids < self.ends_at_id) | (ranks < self.ends_at_rank)))


def rejections(connection: sqlite3.Connection, channel: str, limit: int) -> list[Measurement]:
    """Newest first."""
    clause = "INDEXED BY rejections WHERE channel = ? AND status = 'rejected' ORDER BY id DESC LIMIT ?"
    return measurements.select(connection, clause, channel, limit)


def doubts(connection: sqlite3.Connection, channel: str, limit: int) -> list[dict[str, object]]:
    """For the page, newest first. A later pass clears the channel, but not the results from before."""
    rows = connection.execute(
        "SELECT detail FROM audit WHERE event = 'check_failed' AND channel = ? "
        "AND json_extract(detail, '$.in_doubt.count') > 0 ORDER BY sequence DESC LIMIT ?",
        (channel, limit),
    )
    failures = (json.loads(detail) for (detail,) in rows)
    return [{"standard": failure["standard"], **failure["in_doubt"]} for failure in failures]


def in_doubt(connection: sqlite3.Connection, failed: Measurement) -> InDoubt:
    """Those made since the last pass before this failure."""
    checks = _checks(connection, failed.channel, failed.standard)
    passes = (
        *(each for each in checks if not each.failed),
        *_late(connection, failed.channel, failed.standard),
    )
    earlier = (each for each in passes if (each.rank, each.id) < (failed.rank, failed.id))
    good = max(earlier, key=lambda each: (each.rank, each.id), default=None)
    names = renames.names_of(connection, failed.channel)
    ours = f"SELECT id FROM measurements INDEXED BY {{}} WHERE channel IN ({slots(len(names))})"
    # No index is by rank. What follows the pass was recorded after it, or is dated after it.
    between = (
        f"FROM measurements WHERE id IN ({ours.format('by_channel')} AND id > ? "
        f"UNION {ours.format('by_time')} AND kind = 'process' AND measured_at >= ?) "
        f"AND kind = 'process' AND ({RANK}, id) > (?, ?) AND (id < ? OR {RANK} < ?)"
    )
    after_id, after_time, after_rank = (
        (good.id, good.measured_at, good.rank) if good else (0, math.inf, -math.inf)
    )
    bounds = (*names, after_id, *names, after_time, after_rank, after_id, failed.id, failed.rank)
    count, first, last = connection.execute(f"SELECT count(*), min(id), max(id) {between}", bounds).fetchone()
    latest = connection.execute(
        f"SELECT id, sample {between} ORDER BY id DESC LIMIT ?", (*bounds, _NAMED_RESULTS)
    )
    since = iso_or_none(good.measured_at if good else None)
    return InDoubt(count, first, last, since, iso(failed.measured_at), tuple(latest)[::-1])


class Doubts:
    """Which process measurements were made between two passes of a standard that failed in between."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._owner = renames.Owners(connection)
        self._periods: dict[str, dict[str, set[_Period]]] = {}
        failed = (
            "SELECT channel, standard FROM checks WHERE json_extract(verdict, '$.failure') IS NOT '' "
            "GROUP BY channel, standard ORDER BY min(measurement)"
        )
        for channel, standard in connection.execute(failed).fetchall():
            periods = set(
                _periods(_checks(connection, channel, standard), _late(connection, channel, standard))
            )
            self._periods.setdefault(channel, {})[standard] = periods

    def about(self, made: Measurement) -> list[str]:
        """The check standards whose failure put it in doubt. One made while it stood has the flag instead."""
        if made.kind != "process":
            return []
        flagged = any("check_failed" in result.flags for result in made.results)
        by_standard = self._periods.get(self._owner.of(made.channel, made.id), {})
        return [
            name
            for name, periods in by_standard.items()
            if (failures := [each.failed_at_rank for each in periods if each.holds(made)])
            and not (flagged and made.rank >= min(failures))
        ]

    def among(self, channel: str, ids: NDArray[np.int64], ranks: Array) -> NDArray[np.bool_]:
        """`about` for many of a channel's process measurements, whose flags are the caller's to heed."""
        doubted, least, most = np.zeros(len(ids), bool), ranks.min(), ranks.max()
        for periods in self._periods.get(channel, {}).values():
            for each in periods:
                if each.begins[0] <= most and least <= each.ends[0]:
                    doubted |= each.holds_which(ids, ranks)
        return doubted


def _checks(connection: sqlite3.Connection, channel: str, standard: str) -> list[_Check]:
    """In the order of recording."""
    rows = connection.execute(
        f"SELECT id, {RANK}, coalesce(highest_rank, {RANK}), json_extract(verdict, '$.failure') != '', "
        "measured_at FROM checks JOIN measurements ON id = measurement "
        "WHERE checks.channel = ? AND checks.standard = ? ORDER BY measurement",
        (channel, standard),
    )
    found = list(map(_Check._make, rows))
    if any(each.failed is None for each in found):
        raise Damage("the record of a check is incomplete")
    return found


def _late(connection: sqlite3.Connection, channel: str, standard: str) -> list[_Check]:
    """Passes that arrived after a later check. They clear nothing, but tell how far back a doubt reaches."""
    names = renames.names_of(connection, channel)
    rows = connection.execute(
        f"SELECT id, {RANK}, {RANK}, 0, measured_at FROM measurements "
        f"WHERE channel IN ({slots(len(names))}) AND kind = 'check' AND standard = ? "
        "AND status != 'rejected' AND id NOT IN (SELECT measurement FROM checks WHERE channel = ?) "
        "AND NOT EXISTS (SELECT 1 FROM results "
        "WHERE measurement = id AND (instr(flags, 'repeated') OR instr(flags, 'check_failed')))",
        (*names, standard, channel),
    )
    return list(map(_Check._make, rows))


def _periods(checks: list[_Check], late: list[_Check]) -> Iterator[_Period]:
    """A failure whose place is in doubt has one for either place."""
    passes = [_FIRST, *sorted((each.rank, each.id) for each in (*checks, *late) if not each.failed), _LAST]
    cleared: _Check | None = None
    for check in reversed(checks):
        if not check.failed:
            cleared = check
            continue
        # While the failure stands, whatever follows it is flagged instead.
        end = (cleared.id, cleared.rank) if cleared else (check.id, check.highest_rank)
        for rank in (check.rank, check.highest_rank):
            following = bisect_left(passes, (rank, check.id))
            yield _Period(passes[following - 1], passes[following], *end, check.rank)
