"""Telling a copy of an earlier export: the same values, with the same time of measuring inside."""

import sqlite3
from collections.abc import Iterable

from assayd.channel.steps.recognition import digest_of
from assayd.channel.timeline import stated_time
from assayd.measurement import Measurement
from assayd.store import measurements
from assayio.sources.base import Reading

_Key = tuple[float, str]


class Originals:
    """For one batch of readings. A file that states no time can't be told from a new measurement."""

    def __init__(
        self, connection: sqlite3.Connection, channel: str, readings: Iterable[Reading], zone: str | None
    ) -> None:
        self._keys: dict[int, _Key] = {
            id(each): (time, digest_of(each.spectrum))
            for each in readings
            if each.spectrum and each.identity and (time := stated_time(each, zone)) is not None
        }
        found = measurements.alike(connection, channel, set(self._keys.values())) if self._keys else []
        self._known = {(each.measured_at, each.digest): each for each in reversed(found)}

    def of(self, reading: Reading) -> Measurement | None:
        key = self._keys.get(id(reading))
        return None if key is None else self._known.get(key)

    def add(self, made: Measurement) -> None:
        if self._keys:
            self._known.setdefault((made.measured_at, made.digest), made)
