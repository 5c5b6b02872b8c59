"""Spectra from a serial port, on a thread that opens the port again whenever it or the instrument fails."""

import re
import threading
import time
from collections import deque
from collections.abc import Sequence
from contextlib import closing, suppress

from assaycal.spectra.spectrum import Spectrum
from assayio.sources.base import Delivery, Reading, SourceHealth
from assayio.sources.serial.driver.base import Driver
from assayio.sources.serial.driver.link import BadFrame, InstrumentFault, Link, Stopped
from assayio.sources.serial.port import Port, PortFault
from assayio.sources.serial.protocols import PROTOCOLS
from assayio.sources.serial.settings import SerialSettings

_MOST_QUEUED_BYTES = 32 << 20
_BYTES_OF_A_READING = 1024
_MOST_IN_A_POLL = 64
_BAD_FRAMES_TO_FAIL = 5
_FIRST_RETRY, _SLOWEST_RETRY = 0.1, 5.0
_SECONDS_BETWEEN_WARNINGS = 10.0
# A board that resets when its port opens hears nothing until it has started. An Arduino needs the first.
_USUAL_START_SECONDS, _LONGEST_START_SECONDS = 2.0, 30.0
_OPENING = "the port is being opened"
# What may come between two answers without being a frame: line ends, a prompt.
_HARMLESS = re.compile(rb"[\t\r\n -/:-~]*")


class SerialSource:
    """See `assayio.sources.base.Source`. A frame can't be read twice, so its reading has no identity."""

    def __init__(self, settings: SerialSettings) -> None:
        self._settings = settings
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, name=f"serial {settings.url}", daemon=True)
        self._changed = threading.Condition()
        self._queue: deque[tuple[Reading, int]] = deque()
        self._queued_bytes = 0
        self._unacknowledged = 0
        self._dropped = 0
        self._bad_in_a_row = 0
        self._next_warning = 0.0
        self._retry_after = _FIRST_RETRY
        # The first lasts until the port is open, the second until a good frame comes.
        self._port_fault = _OPENING
        self._instrument_fault = ""

    def start(self) -> None:
        self._thread.start()

    def poll(self, timeout: float) -> Sequence[Delivery]:
        with self._changed:
            self._changed.wait_for(lambda: self._queue or self._stop.is_set(), timeout)
            self._unacknowledged = min(len(self._queue), _MOST_IN_A_POLL)
            readings = [self._dequeue() for _ in range(self._unacknowledged)]
        return [Delivery(readings)] if readings else []

    def acknowledge(self, deliveries: Sequence[Delivery]) -> None:
        self._unacknowledged = 0

    def health(self) -> SourceHealth:
        with self._changed:
            fault = self._port_fault or self._instrument_fault
            reason = fault and f"{self._settings.url}: {fault}"
            return SourceHealth(not fault, reason, len(self._queue) + self._unacknowledged, self._dropped)

    def drained(self) -> bool:
        return True  # nothing waits at a port before it is opened

    def present_files(self) -> None:
        return None

    def alive(self) -> bool:
        return self._thread.is_alive()

    def close(self) -> None:
        self._stop.set()
        with self._changed:
            self._changed.notify_all()
        if self._thread.is_alive():
            self._thread.join(1.0)

    def _run(self) -> None:
        with suppress(Stopped):
            while True:
                try:
                    # Closed before the wait, or a USB adapter would come back under another name.
                    with closing(Port(self._settings)) as port:
                        self._converse(port)
                except PortFault as fault:
                    self._port_fault = str(fault)
                except (InstrumentFault, BadFrame) as fault:
                    self._instrument_fault, self._port_fault = str(fault), ""
                    if not self._settings.polled:  # a silent stream may resume at any moment
                        self._retry_after = _FIRST_RETRY
                if self._stop.wait(self._retry_after):
                    return
                self._retry_after = min(2 * self._retry_after, _SLOWEST_RETRY)

    def _converse(self, port: Port) -> None:
        settings = self._settings
        link = Link(port.receive, port.write, settings.longest_silence, self._stop)
        driver = PROTOCOLS[settings.protocol].driver(settings, link, self._drop)
        opened = time.monotonic()
        if settings.command and port.raises_dtr:
            link.idle_until(opened + _USUAL_START_SECONDS)
        driver.set_up()
        self._port_fault = ""
        while True:
            started = time.monotonic()
            try:
                self._acquire(driver)
            except InstrumentFault as fault:
                if not settings.command or started > opened + _LONGEST_START_SECONDS:
                    raise
                self._instrument_fault = str(fault)  # ask again: opening anew would reset the board anew
                link.take()
            if settings.polled and not _HARMLESS.fullmatch(link.idle_until(started + settings.interval)):
                self._drop("bytes arrived that had not been asked for")

    def _acquire(self, driver: Driver) -> None:
        try:
            spectra = driver.acquire()
        except BadFrame as damage:
            self._drop(str(damage))
            self._bad_in_a_row += 1
            if self._bad_in_a_row >= _BAD_FRAMES_TO_FAIL:
                self._instrument_fault = f"frame after frame is unusable: {damage}"
                if self._settings.polled:  # start afresh, in case the instrument is out of step
                    raise InstrumentFault(self._instrument_fault) from damage
        except (PortFault, InstrumentFault):
            if self._settings.polled or driver.link.buffer.strip():
                self._drop("a frame broke off, or was asked for and never came")
            raise
        else:
            for spectrum in spectra:
                self._enqueue(spectrum, driver.full_scale)

    def _enqueue(self, spectrum: Spectrum, full_scale: float | None) -> None:
        url, now = self._settings.url, time.time()
        reading = Reading(
            url,
            spectrum.sample,
            spectrum,
            written_at=now,
            full_scale=full_scale,
            noticed_at=now,
            absent_at=now,
        )
        size = spectrum.x.nbytes + spectrum.y.nbytes + len(spectrum.sample) + _BYTES_OF_A_READING
        overflow = 0
        with self._changed:
            self._instrument_fault, self._bad_in_a_row, self._retry_after = "", 0, _FIRST_RETRY
            # The oldest give way, for the plant acts on the newest.
            while self._queue and self._queued_bytes + size > _MOST_QUEUED_BYTES:
                self._dequeue()
                overflow += 1
            self._queue.append((reading, size))
            self._queued_bytes += size
            self._changed.notify_all()
        for _ in range(overflow):
            self._drop("frames come faster than they are recorded; check the storage, or measure less often")

    def _dequeue(self) -> Reading:
        reading, size = self._queue.popleft()
        self._queued_bytes -= size
        return reading

    def _drop(self, reason: str) -> None:
        self._dropped += 1
        if time.monotonic() >= self._next_warning:
            import structlog

            self._next_warning = time.monotonic() + _SECONDS_BETWEEN_WARNINGS
            structlog.get_logger().warning(
                "frame dropped", port=self._settings.url, reason=reason, dropped_so_far=self._dropped
            )
