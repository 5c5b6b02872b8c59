import sys
from contextlib import closing, contextmanager

import pytest

from assayio.sources.serial.settings import SerialSettings
from assayio.sources.serial.source import SerialSource
from tests.support import wait_for

needs_pty = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pseudo-terminals")


@contextmanager
def running(**table):
    with closing(SerialSource(SerialSettings(**{"type": "serial"} | table))) as source:
        source.start()
        yield source


def receive(source, count):
    readings = []

    def enough():
        deliveries = source.poll(0.1)
        readings.extend(reading for delivery in deliveries for reading in delivery.readings)
        source.acknowledge(deliveries)
        return len(readings) >= count

    wait_for(enough, f"{count} readings")
    return readings


def await_fault(source, words):
    wait_for(lambda: words in source.health().reason, f"a fault with {words!r}")
    assert not source.health().up
