"""Where a simulated instrument can be reached. Once the client has left, I/O raises OSError."""

import errno
import os
import select
import socket
import sys
import time
from pathlib import Path
from typing import Protocol

from assaycal.errors import AssayError
from assayio.connections.waiting import is_ready

_CHUNK = 4096


class Endpoint(Protocol):
    url: str

    def accept(self, timeout: float) -> bool:
        """Whether a client has come."""

    def receive(self, timeout: float) -> bytes: ...

    def send(self, data: bytes, timeout: float) -> int:
        """How many of the bytes were sent."""

    def close(self) -> None: ...


class TcpPort:
    """Plays a device server, on the loopback interface only."""

    def __init__(self, port: int) -> None:
        try:
            self._server = socket.create_server(("127.0.0.1", port))
        except OSError as error:
            raise AssayError(f"port {port} can't be used: {error.strerror}; choose another") from error
        self._client = socket.socket()
        self.url = f"socket://127.0.0.1:{self._server.getsockname()[1]}"

    def accept(self, timeout: float) -> bool:
        self._client.close()
        if not is_ready(self._server.fileno(), timeout):
            return False
        self._client, _ = self._server.accept()
        self._client.setblocking(False)
        self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return True

    def receive(self, timeout: float) -> bytes:
        if not is_ready(self._client.fileno(), timeout):
            return b""
        if received := self._client.recv(_CHUNK):
            return received
        raise ConnectionResetError

    def send(self, data: bytes, timeout: float) -> int:
        writable = is_ready(self._client.fileno(), timeout, read=False, write=True)
        return self._client.send(data) if writable else 0

    def close(self) -> None:
        self._client.close()
        self._server.close()


class PseudoTerminal:
    """Plays a serial port. Its name changes each time, so a symbolic link gives it one that stays."""

    def __init__(self, link: Path) -> None:
        if sys.platform == "win32":
            raise AssayError("Windows has no pseudo-terminals; use a TCP port")
        import tty

        if link.is_symlink() and link.readlink().match("/dev/pts/*"):
            link.unlink()  # left by a simulator that was killed
        if os.path.lexists(link) or not link.parent.is_dir():
            raise AssayError(f"{link}: this already exists, or its folder doesn't; choose another name")
        self._master, slave = os.openpty()
        tty.setraw(slave)
        link.symlink_to(os.ttyname(slave))
        os.close(slave)
        os.set_blocking(self._master, False)
        self._link = link
        self.url = str(link.absolute())

    def accept(self, timeout: float) -> bool:
        if self._events(select.POLLIN, 0) & select.POLLHUP:
            time.sleep(timeout)
            return False
        return True

    def receive(self, timeout: float) -> bytes:
        return os.read(self._master, _CHUNK) if self._events(select.POLLIN, timeout) else b""

    def send(self, data: bytes, timeout: float) -> int:
        events = self._events(select.POLLOUT, timeout)
        if events & select.POLLHUP:
            raise OSError(errno.EIO, "nobody has the terminal open")
        return os.write(self._master, data) if events else 0

    def _events(self, wanted: int, timeout: float) -> int:
        poll = select.poll()
        poll.register(self._master, wanted)
        return sum(events for _, events in poll.poll(timeout * 1000))

    def close(self) -> None:
        self._link.unlink(missing_ok=True)
        os.close(self._master)
