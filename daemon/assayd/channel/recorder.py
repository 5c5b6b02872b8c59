"""Recording each delivery exactly once, in one transaction, before anything of it is published."""

from __future__ import annotations

import bisect
import sqlite3
import time
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import structlog

from assayd.channel import check_records, stored_memory
from assayd.channel.marks import Inbox
from assayd.channel.memory import Memory
from assayd.channel.originals import Originals
from assayd.channel.pipeline import Outcome, measure
from assayd.channel.steps.draft import Arrival, Context
from assayd.channel.timeline import times_to_last
from assayd.measurement import Measurement
from assayd.store import audit, files, measurements
from assayd.store.database import Store
from assayd.support.clock import iso
from assayio.sources.base import Delivery, FileStamp, Reading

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
            self.recorded = Recorded(stored_memory.load(connection, channel))

    def record(self, context: Context, deliveries: Sequence[Delivery]) -> None:
        """Raises StoreError. Called again with the same deliveries, it records what is still missing.

        Without deliveries it only takes in the marks that wait.
        """
        zone = context.setup.settings.instrument.time_zone
        with self._store.reading() as connection:
            parts = list(self._new_readings(connection, deliveries, zone)) or [[]]
            originals = Originals(
                connection, self._channel, (each for part in parts for each, _ in part), zone
            )
        for part in parts:
            began, posted = time.perf_counter(), self.inbox.waiting()
            memory, outcomes = self.recorded.memory.taking_in(posted, time.time()), []
            for number, (reading, followed_for) in enumerate(part, start=-len(part)):
                arrival = Arrival(
                    reading, number, time.time(), time.monotonic(), followed_for, originals.of(reading)
                )
                outcome, memory = measure(arrival, memory, context)
                outcomes.append(outcome)
                originals.add(outcome.evidence.measurement)
            stamps = [each.stamp for each in deliveries if each.stamp] if part is parts[-1] else []
            with self._store.writing() as connection:
                memory = self._write(connection, outcomes, memory, stamps)
            made = [outcome.evidence.measurement for outcome in outcomes]
            self.recorded = self.recorded.after(memory, made, time.perf_counter() - began)
            self.inbox.discard(posted)
            self._log(made)

    def _write(
        self,
        connection: sqlite3.Connection,
        outcomes: Sequence[Outcome],
        memory: Memory,
        stamps: list[FileStamp],
    ) -> Memory:
        """Returns the memory as it is stored, with the ids that its measurements got."""
        before, first_free = self.recorded.memory, measurements.newest_id(connection) + len(outcomes) + 1
        measurements.insert(connection, [outcome.evidence.numbered(first_free) for outcome in outcomes])
        memory = stored_memory.numbered(memory, first_free)
        if verdicts := [outcome.verdict for outcome in outcomes if outcome.verdict]:
            memory = memory._replace(
                checks=check_records.insert(connection, verdicts, memory.checks, first_free)
            )
        for change in memory.products if memory.products is not before.products else ():
            if change not in before.products:
                told = {"product": change.product, "by": change.by, "since": iso(change.at)}
                audit.append(connection, "product_changed", self._channel, **told)
        stored_memory.save(connection, self._channel, memory, before)
        files.remember(connection, self._channel, stamps)
        return memory

    def _new_readings(
        self, connection: sqlite3.Connection, deliveries: Sequence[Delivery], zone: str | None
    ) -> Iterator[list[tuple[Reading, float]]]:
        """Each with its `Arrival.followed_for`."""
        identities = [each.identity for delivery in deliveries for each in delivery.readings if each.identity]
        seen = measurements.already_recorded(connection, self._channel, identities)
        new = []
        for delivery in deliveries:
            for reading, followed_for in zip(
                delivery.readings, times_to_last(delivery.readings, zone), strict=True
            ):
                if reading.identity not in seen:
                    new.append((reading, followed_for))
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
