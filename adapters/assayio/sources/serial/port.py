"""Opening a port with pyserial, and evening out the differences between its kinds."""

import errno
import socket
from contextlib import suppress
from typing import Any

import serial

from assayio.sources.serial.driver.link import QUIET
from assayio.sources.serial.settings import SerialSettings

_CHUNK = 1 << 16
_WRITE_TIMEOUT = 5.0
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


class Port:
    """An open port. pyserial fails with errors of many types, so each call turns any into a `PortFault`."""

    def __init__(self, settings: SerialSettings) -> None:
        scheme = settings.url.lower().rpartition("://")[0]
        self._is_socket = scheme == "socket"
        data_bits, parity, stop_bits = list(settings.framing)
        try:
            self._port: Any = serial.serial_for_url(
                settings.url,
                baudrate=settings.baud,
                bytesize=int(data_bits),
                parity=parity,
                stopbits=int(stop_bits),
                rtscts=settings.rtscts,
                timeout=QUIET,
                write_timeout=None if scheme == "rfc2217" else _WRITE_TIMEOUT,
                exclusive=True,
            )
        except Exception as error:
            usual = f"{error}; check `url`, and that the device is on and not in use"
            cause = _REMEDIES.get(getattr(error, "errno", None) or 0, usual)
            raise PortFault(f"the port can't be opened: {cause}") from error
        if self._is_socket:
            self._keep_alive()

    def _keep_alive(self) -> None:
        """Without probes, a device server that has lost power looks like a quiet instrument."""
        with (
            suppress(OSError),
            socket.fromfd(self._port.fileno(), socket.AF_INET, socket.SOCK_STREAM) as twin,
        ):
            twin.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
            for name, value in _KEEPALIVE.items():
                if hasattr(socket, name):
                    twin.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)

    def receive(self) -> bytes:
        """What has arrived, or nothing after `QUIET` seconds. One read only, so an error loses no bytes."""
        port = self._port
        try:
            waiting = port.in_waiting
            if self._is_socket:  # whose in_waiting says only 0 or 1
                port.timeout = 0 if waiting else QUIET
                waiting *= _CHUNK
            return bytes(port.read(min(waiting, _CHUNK) or 1))
        except Exception as error:
            raise _lost(error) from error

    def write(self, request: bytes) -> None:
        try:
            self._port.write(request)
        except Exception as error:
            raise _lost(error) from error

    def close(self) -> None:
        with suppress(Exception):  # an unplugged port may fail even in this
            self._port.close()


def _lost(error: Exception) -> PortFault:
    return PortFault(f"the connection was lost ({error}); check the cable and the adapter or device server")
