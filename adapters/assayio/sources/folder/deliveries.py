"""Where the source's thread leaves deliveries for the channel."""

import threading
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from assayio.sources.base import Delivery, FileStamp, Reading

BATCH = 200_000
"""The weight of one poll's deliveries: points of spectra, where a reading counts for at least `_LEAST`."""
_LEAST = 1000


class Parcel(NamedTuple):
    delivery: Delivery
    weight: int
    initial: bool
    """Whether its file waited at the start."""


def pack(readings: Sequence[Reading], stamp: FileStamp | None, initial: bool) -> list[Parcel]:
    """One file's readings in parcels of at most a batch, the last of which has the stamp."""
    parcels, start, weight = [], 0, 0
    for index, reading in enumerate(readings):
        points = max(_LEAST, 0 if reading.spectrum is None else reading.spectrum.y.size)
        if weight and weight + points > BATCH:
            parcels.append(Parcel(Delivery(readings[start:index]), weight, initial))
            start, weight = index, 0
        weight += points
    if readings or stamp:
        parcels.append(Parcel(Delivery(readings[start:], stamp), max(_LEAST, weight), initial))
    return parcels


class DeliveryQueue:
    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._parcels: deque[Parcel] = deque()
        self._weight = self._initial = 0
        self._waiting, self._initial_waiting = 0, True
        self.closed = False

    @property
    def full(self) -> bool:
        """Reading and predicting take turns: side by side they only fight for the interpreter lock."""
        return self._weight >= BATCH // 20

    @property
    def empty(self) -> bool:
        return not self._parcels

    @property
    def backlog(self) -> int:
        with self._changed:
            return self._waiting + len(self._parcels)

    @property
    def drained(self) -> bool:
        with self._changed:
            return not self._initial and not self._initial_waiting

    def put(self, parcels: Sequence[Parcel], waiting: int, initial_waiting: bool) -> None:
        """Add parcels, and in the same step tell what is still to come, so that no file is ever uncounted."""
        with self._changed:
            self._waiting, self._initial_waiting = waiting, initial_waiting
            if parcels:
                self._parcels.extend(parcels)
                self._weight += sum(parcel.weight for parcel in parcels)
                self._initial += sum(parcel.initial for parcel in parcels)
                self._changed.notify_all()

    def peek(self, timeout: float) -> list[Delivery]:
        with self._changed:
            self._changed.wait_for(lambda: self._parcels or self.closed, timeout)
            batch: list[Delivery] = []
            weight = 0
            for parcel in self._parcels:
                weight += parcel.weight
                if batch and weight > BATCH:
                    break
                batch.append(parcel.delivery)
            return batch

    def remove(self, count: int) -> bool:
        """Says whether the source's thread may be waiting for the room."""
        with self._changed:
            was_full = self.full
            for _ in range(count):
                parcel = self._parcels.popleft()
                self._weight -= parcel.weight
                self._initial -= parcel.initial
            return was_full

    def close(self) -> None:
        with self._changed:
            self.closed = True
            self._changed.notify_all()
