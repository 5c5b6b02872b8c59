"""Recording each delivery exactly once, in one transaction, before anything of it is published."""

from __future__ import annotations

import bisect
import time
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import structlog

from assayd.channel import check_records
from assayd.channel.batch import Batch
from assayd.channel.marks import Inbox
from assayd.channel.memory import Memory
from assayd.channel.setup import Setup
from assayd.measurement import Measurement
from assayd.store import files, measurements
from assayd.store.database import Store
from assayio.sources.base import Delivery, Reading

log = structlog.get_logger()

PROCESSING_BUCKETS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1.0, 5.0)
# A table of any length is recorded in parts, so that the other channels never wait long for the writer.
_READINGS_A_TRANSACTION = 500


@dataclass(frozen=True)
class Recorded:
    """What is safely stored. The counts, since this process began, travel with the values that they count."""

    memory: Memory
    statuses: Mapping[str, int] = field(default_factory=dict)
    durations: Mapping[int, int] = field(default_factory=dict)
    """How many measurements fell into each of `PROCESSING_BUCKETS`, by its position."""
    seconds: float = 0.0

    def after(self, memory: Memory, made: Sequence[Measurement], seconds: float) -> Recorded:
        bucket = bisect.bisect_left(PROCESSING_BUCKETS, seconds)
        return Recorded(
            memory,
            Counter(self.statuses) + Counter(measurement.status for measurement in made),
            Counter(self.durations) + Counter({bucket: len(made)}),
            self.seconds + seconds * len(made),
        )


class Recorder:
    def __init__(self, store: Store, channel: str) -> None:
        self._store, self._channel = store, channel
        self.inbox = Inbox(store.folder, channel)
        with store.reading() as connection:
            self.recorded = Recorded(Memory.load(connection, channel))

    def record(self, setup: Setup, deliveries: Sequence[Delivery]) -> None:
        """Raises StoreError. Called again with the same deliveries, it records what is still missing."""
        parts = list(self._new_readings(deliveries)) or [[]]
        for part in parts:
            began, posted = time.perf_counter(), self.inbox.waiting()
            batch = Batch(setup, self.recorded.memory, posted)
            for reading in part:
                batch.add(reading)
            with self._store.writing() as connection:
                measurements.insert(connection, batch.evidence)
                check_records.insert(connection, batch)
                batch.memory.save(connection, self._channel, before=self.recorded.memory)
                if part is parts[-1]:
                    files.remember(connection, self._channel, (d.stamp for d in deliveries if d.stamp))
            made = [evidence.measurement for evidence in batch.evidence]
            self.recorded = self.recorded.after(batch.memory, made, time.perf_counter() - began)
            self.inbox.discard(posted)
            self._log(made)

    def _new_readings(self, deliveries: Sequence[Delivery]) -> Iterator[list[Reading]]:
        readings = [reading for delivery in deliveries for reading in delivery.readings]
        identities = [reading.identity for reading in readings if reading.identity]
        with self._store.reading() as connection:
            seen = measurements.already_recorded(connection, self._channel, identities)
        new = []
        for reading in readings:
            if reading.identity not in seen:
                new.append(reading)
                if reading.identity:
                    seen.add(reading.identity)
        # Readings without an identity can't be told from a second try, so they are never split over commits.
        size = _READINGS_A_TRANSACTION if identities else max(len(new), 1)
        return (new[start : start + size] for start in range(0, len(new), size))

    def _log(self, made: Sequence[Measurement]) -> None:
        for measurement in made:
            if measurement.reason:
                log.warning(
                    "rejected", channel=self._channel, source=measurement.source, reason=measurement.reason
                )
        if made and not (last := made[-1]).reason:
            values = {result.property: float(f"{result.value:.5g}") for result in last.results}
            more = {"and_before_it": len(made) - 1} if len(made) > 1 else {}
            log.debug(
                last.status, channel=self._channel, kind=last.kind, sample=last.sample, values=values, **more
            )
