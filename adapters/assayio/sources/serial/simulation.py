"""Runs a protocol's simulator behind a loopback TCP port or a pseudo-terminal."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from assaycal.spectra.spectrum import Spectrum
from assayio.sources.serial.driver.link import QUIET
from assayio.sources.serial.endpoints import Endpoint, PseudoTerminal, TcpPort
from assayio.sources.serial.protocols import PROTOCOLS

# A driver trusts a stream's first line only if the port was quiet before it.
_WARM_UP = 3 * QUIET
_TICK = 0.05
_LONGEST_REQUEST = 4096


class Simulation:
    """A simulated instrument, which serves one client at a time from ``with`` until the block ends.

    Args:
        protocol: A name in `PROTOCOLS`.
        x: The axis of every spectrum.
        measure: Called on the simulation's thread for each frame, and only while a client is connected.
            Returning None sends nothing.
        interval: Seconds between frames.
        command: Makes a text instrument answer this command in place of streaming.
        port: The TCP port; 0 takes a free one.
        pty: Serve a pseudo-terminal in place of a TCP port, with a symbolic link to it at this path.
    """

    def __init__(
        self,
        protocol: str,
        x: ArrayLike,
        measure: Callable[[], Spectrum | None],
        *,
        interval: float = 1.0,
        command: str | None = None,
        port: int = 0,
        pty: Path | None = None,
    ) -> None:
        self._protocol = protocol
        self._simulator = PROTOCOLS[protocol].simulator(np.asarray(x, dtype=np.float64), command)
        self._measure = measure
        self._interval = interval
        self._endpoint: Endpoint = TcpPort(port) if pty is None else PseudoTerminal(pty)
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, name=f"{protocol} simulator", daemon=True)

    def source_table(self) -> dict[str, Any]:
        """A channel's source table that reads this instrument."""
        table = {"type": "serial", "url": self._endpoint.url, "protocol": self._protocol}
        if self._simulator.stream() is None:
            table["interval"] = f"{self._interval:f}".rstrip("0").rstrip(".") + "s"
        elif self._interval > 20:
            table["timeout"] = f"{3 * self._interval:.0f}s"
        return table | self._simulator.source_keys()

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._stop.set()
        self._thread.join()
        self._endpoint.close()

    def _run(self) -> None:
        while not self._stop.is_set():
            if self._endpoint.accept(_TICK):
                with suppress(OSError):  # the client has left
                    self._serve()

    def _serve(self) -> None:
        received = bytearray()
        streamed = self._simulator.stream()
        due = time.monotonic() + _WARM_UP
        while not self._stop.is_set():
            wait = min(max(due - time.monotonic(), 0.0), _TICK) if streamed else _TICK
            received += self._endpoint.receive(wait)
            while (reply := self._simulator.respond(received)) is not None:
                if isinstance(reply, bytes):
                    self._send(reply)
                else:
                    self._send_measurement(reply)
            del received[:-_LONGEST_REQUEST]
            if streamed and time.monotonic() >= due:
                due = time.monotonic() + self._interval
                self._send_measurement(streamed)

    def _send_measurement(self, frame: Callable[[Spectrum], bytes]) -> None:
        if (spectrum := self._measure()) is None:
            self._stop.wait(_TICK)
        else:
            self._send(frame(spectrum))

    def _send(self, data: bytes) -> None:
        while data and not self._stop.is_set():
            data = data[self._endpoint.send(data, _TICK) :]
