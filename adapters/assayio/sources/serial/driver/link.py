"""The bytes to and from an open port."""

import threading
import time
from collections.abc import Callable

QUIET = 0.2
"""Seconds without a byte that separate frames: more than USB adapters and device servers hold bytes back."""

WRONG_BAUD = "a wrong baud rate is a likely cause"

_LONGEST_GAP = 2.0
_MOST_DRAINED = 1 << 20


class BadFrame(Exception):
    """A frame is lost. The message says what was wrong with it."""


class InstrumentFault(Exception):
    """The instrument is silent or can't be set up. The message gives the cause and the remedy."""


class Stopped(Exception):
    """The source is closing."""


class Link:
    """A receive buffer whose every wait ends on silence or on a stop. Whoever fills it keeps it bounded.

    Args:
        receive: Returns what has arrived, or nothing once the port has been quiet for `QUIET` seconds.
        timeout: The seconds of silence after which the instrument counts as gone.
    """

    def __init__(
        self,
        receive: Callable[[], bytes],
        write: Callable[[bytes], object],
        timeout: float,
        stop: threading.Event,
    ) -> None:
        self.buffer = bytearray()
        self._receive = receive
        self._write = write
        self._timeout = timeout
        self._stop = stop
        self._active_at = time.monotonic()

    def send(self, request: bytes, busy_for: float = 0.0) -> None:
        """Send a request, after which the instrument may be silent for ``busy_for`` seconds more."""
        self._write(request)
        self._active_at = time.monotonic() + busy_for

    def listen(self) -> bool:
        """Add what arrives to the buffer; False if the port stays quiet."""
        if self._stop.is_set():
            raise Stopped
        received = self._receive()
        if received:
            self.buffer += received
            self._active_at = max(self._active_at, time.monotonic())
        return bool(received)

    def fill(self) -> bool:
        """Like `listen`, where bytes are due: silence beyond the timeout is a fault."""
        if self.listen():
            return True
        if time.monotonic() - self._active_at > self._timeout:
            raise InstrumentFault(
                f"the instrument has been silent for {self._timeout:g} s; check its power, the cable and the "
                "baud rate, or raise `timeout` if it is that slow"
            )
        return False

    def take(self, count: int | None = None) -> bytes:
        """Remove bytes from the front of the buffer; all of them by default."""
        taken = bytes(self.buffer[:count])
        del self.buffer[:count]
        return taken

    def await_reply(self) -> None:
        while not self.buffer:
            self.fill()

    def read(self, count: int) -> bytes:
        """The next bytes of a frame that has begun."""
        gap = 0.0
        while len(self.buffer) < count:
            gap = 0.0 if self.listen() else gap + QUIET
            if gap >= min(_LONGEST_GAP, self._timeout):
                raise BadFrame(f"the frame broke off {count - len(self.buffer)} bytes early")
        return self.take(count)

    def drain(self) -> bytes:
        """Everything up to the next quiet moment, after which the next byte starts a frame."""
        deadline = time.monotonic() + max(self._timeout, 30.0)
        while self.listen():
            if len(self.buffer) > _MOST_DRAINED or time.monotonic() > deadline:
                raise InstrumentFault(
                    f"the instrument keeps sending without being asked; check `protocol` and `command`; "
                    f"failing that, {WRONG_BAUD}"
                )
        return self.take()

    def idle_until(self, moment: float) -> bytes:
        """Wait for a time on the monotonic clock, noticing an unplugging. Returns what came unasked."""
        unasked = b""
        while (left := moment - time.monotonic()) > 0:
            if left > QUIET:
                unasked = (unasked + (self.drain() if self.listen() else b""))[:_MOST_DRAINED]
            elif self._stop.wait(left):
                raise Stopped
        # Cutting off what is still arriving could leave a tail that passes for a frame.
        return unasked + (self.drain() if self.buffer.strip() else self.take())
