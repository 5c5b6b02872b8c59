"""Opening a port, and evening out the differences between its kinds."""

import errno
import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, Protocol
from urllib.parse import urlsplit

import serial

from assayio.connections.waiting import is_ready
from assayio.sources.serial.driver.link import QUIET
from assayio.sources.serial.settings import SerialSettings

_CHUNK = 1 << 16
_TIMEOUT = 5.0  # to connect and to write
_KEEPALIVE = {"TCP_KEEPIDLE": 10, "TCP_KEEPINTVL": 5, "TCP_KEEPCNT": 3}
_IN_USE = "another program or channel is using it; stop that one"
_REMEDIES = {
    errno.ENOENT: "there is no such port; check the cable and `url`",
    errno.EACCES: "access is denied; let this user open serial ports (on Linux, the group dialout)",
    errno.EBUSY: _IN_USE,
    errno.EAGAIN: _IN_USE,
}


class PortFault(Exception):
    """The port can't be opened, or is gone. The message gives the cause and the remedy."""


class _Transport(Protocol):
    def receive(self) -> bytes: ...

    def write(self, request: bytes) -> None: ...

    def close(self) -> None: ...


class Port:
    """An open port. pyserial fails with errors of many types, so each call turns any into a `PortFault`."""

    def __init__(self, settings: SerialSettings) -> None:
        scheme = settings.url.lower().rpartition("://")[0]
        self.raises_dtr = scheme != "socket"
        """Opening it has raised the DTR line, which resets an Arduino and boards like it."""
        self._transport: _Transport
        try:
            if scheme == "socket":
                self._transport = _DeviceServer(settings.url)
            elif scheme or os.name != "posix":
                self._transport = _PySerial(settings)
            else:
                self._transport = _Terminal(settings)
        except Exception as error:
            usual = f"{error}; check `url`, and that the device is on and not in use"
            cause = usual if scheme else _REMEDIES.get(getattr(error, "errno", None) or 0, usual)
            raise PortFault(f"the port can't be opened: {cause}") from error

    def receive(self) -> bytes:
        """What has arrived, or nothing after `QUIET` seconds. One read only, so an error loses no bytes."""
        with _as_loss():
            return self._transport.receive()

    def write(self, request: bytes) -> None:
        with _as_loss():
            self._transport.write(request)

    def close(self) -> None:
        with suppress(Exception):  # an unplugged port may fail even in this
            self._transport.close()


class _PySerial:
    def __init__(self, settings: SerialSettings) -> None:
        data_bits, parity, stop_bits = list(settings.framing)
        self._port: Any = serial.serial_for_url(
            settings.url,
            baudrate=settings.baud,
            bytesize=int(data_bits),
            parity=parity,
            stopbits=int(stop_bits),
            rtscts=settings.rtscts,
            timeout=QUIET,
            write_timeout=None if "://" in settings.url else _TIMEOUT,  # rfc2217 takes none
            exclusive=True,
        )

    def receive(self) -> bytes:
        return bytes(self._port.read(min(self._port.in_waiting, _CHUNK) or 1))

    def write(self, request: bytes) -> None:
        self._port.write(request)

    def close(self) -> None:
        self._port.close()


class _Terminal(_PySerial):
    """pyserial only sets it up, because its reads and writes fail with a descriptor past 1,023."""

    def receive(self) -> bytes:
        if not is_ready(self._port.fileno(), QUIET):
            return b""
        try:
            received = os.read(self._port.fileno(), _CHUNK)
        except BlockingIOError:
            return b""
        if not received:
            raise EOFError("the device is gone, or another program reads it too")
        return received

    def write(self, request: bytes) -> None:
        while request:
            if not is_ready(self._port.fileno(), _TIMEOUT, read=False, write=True):
                raise TimeoutError("the port takes no more bytes")
            with suppress(BlockingIOError):
                request = request[os.write(self._port.fileno(), request) :]


class _DeviceServer:
    def __init__(self, url: str) -> None:
        parts = urlsplit(url)
        self._socket = socket.create_connection((parts.hostname, parts.port or 0), _TIMEOUT)
        # Without probes, a device server that has lost power looks like a quiet instrument.
        with suppress(OSError):
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
            for name, value in _KEEPALIVE.items():
                if hasattr(socket, name):
                    self._socket.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)

    def receive(self) -> bytes:
        if not is_ready(self._socket.fileno(), QUIET):
            return b""
        if not (received := self._socket.recv(_CHUNK)):
            raise EOFError("the device server closed it")
        return received

    def write(self, request: bytes) -> None:
        self._socket.sendall(request)

    def close(self) -> None:
        self._socket.close()


@contextmanager
def _as_loss() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        raise PortFault(
            f"the connection was lost ({error}); check the cable and the adapter or device server"
        ) from error
