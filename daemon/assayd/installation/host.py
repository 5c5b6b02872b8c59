"""The program that Windows starts as the service. It does for the daemon what systemd does on Linux.

It keeps the daemon's log, restarts it when it ends or hangs, and stops it cleanly. Windows has no signal for
that, so the daemon stops when its stdin ends, which also happens if the host is killed. The messages of
sd_notify(3) come back on its stdout.

A virtual environment's python.exe only launches another process, and Windows wants an answer from the one
that it started. So the base Python runs this file, which must import nothing but the standard library:

    python -I host.py NAME LOG_FOLDER COMMAND...
"""

import ctypes
import json
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import IO

READY, ENDED = "the service is ready", "the daemon ended"
_TICK_SECONDS = 0.1


@dataclass(frozen=True)
class Timeouts:
    """Seconds, as in the systemd unit."""

    start: float = 600.0
    watchdog: float = 120.0
    stop: float = 30.0
    restart: float = 5.0


class Log:
    """Files that are never renamed, because Windows refuses that while someone reads them."""

    def __init__(self, folder: Path, file_bytes: int = 10 << 20, kept: int = 8) -> None:
        self._folder, self._file_bytes, self._kept = folder, file_bytes, kept
        self._writing = threading.Lock()

    def files(self) -> list[Path]:
        """The oldest first."""
        return sorted(self._folder.glob("assayd-" + "[0-9]" * 6 + ".log"))

    def write(self, line: bytes) -> None:
        """A full disk loses lines, and stops nothing."""
        with self._writing, suppress(OSError):
            self._folder.mkdir(exist_ok=True)
            files = self.files()
            if not files or files[-1].stat().st_size >= self._file_bytes:
                number = int(files[-1].stem[-6:]) + 1 if files else 1
                files.append(self._folder / f"assayd-{number:06}.log")
            with files[-1].open("ab") as file:
                file.write(line)
            for old in files[: -self._kept]:
                old.unlink()

    def note(self, event: str, level: str, **more: object) -> None:
        now = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%S.%fZ")
        self.write(json.dumps({"event": event, **more, "level": level, "timestamp": now}).encode() + b"\n")


def keep_running(command: Sequence[str], log: Log, stop: threading.Event, timeouts: Timeouts) -> None:
    while not stop.is_set():
        try:
            outcome: object = _run(command, log, stop, timeouts)
        except OSError as error:
            outcome = f"{command[0]}: {error.strerror}"
        log.note(ENDED, "info" if stop.is_set() else "error", status=outcome)
        stop.wait(timeouts.restart)


def _run(command: Sequence[str], log: Log, stop: threading.Event, timeouts: Timeouts) -> int:
    pipe = subprocess.PIPE
    daemon = subprocess.Popen(
        command, stdin=pipe, stdout=pipe, stderr=pipe, env=os.environ | {"ASSAYD_HOSTED": "1"}
    )
    assert daemon.stdin and daemon.stdout and daemon.stderr
    alive = threading.Event()

    def hear(message: bytes) -> None:
        if message.startswith(b"READY=1"):
            log.note(READY, "info", pid=daemon.pid)
        elif message.startswith(b"WATCHDOG=1"):
            alive.set()

    readers = [_each_line(daemon.stdout, hear), _each_line(daemon.stderr, log.write)]
    # Counting ticks, where the clock would jump, keeps a PC that has slept from looking hung.
    left = timeouts.start
    while daemon.poll() is None and left > 0 and not stop.wait(_TICK_SECONDS):
        left -= _TICK_SECONDS
        if alive.is_set():
            alive.clear()
            left = timeouts.watchdog
    if left <= 0:
        log.note("the daemon hangs, and is restarted", "error")
    daemon.stdin.close()
    with suppress(subprocess.TimeoutExpired):
        daemon.wait(timeouts.stop)
    daemon.kill()
    for reader in readers:
        reader.join(timeouts.restart)
    return daemon.wait()


def _each_line(stream: IO[bytes], take: Callable[[bytes], None]) -> threading.Thread:
    def read() -> None:
        with stream:
            for line in stream:
                take(line)

    reader = threading.Thread(target=read, daemon=True)
    reader.start()
    return reader


if sys.platform == "win32":
    from ctypes import wintypes

    _OWN_PROCESS, _STOPPED, _STOP_PENDING, _RUNNING = 0x10, 1, 3, 4
    _CONTROL_STOP, _CONTROL_SHUTDOWN, _ACCEPT_STOP_AND_SHUTDOWN = 1, 5, 0x1 | 0x4
    _Main = ctypes.WINFUNCTYPE(None, wintypes.DWORD, wintypes.LPVOID)
    _Handler = ctypes.WINFUNCTYPE(None, wintypes.DWORD)

    class _TableEntry(ctypes.Structure):
        _fields_ = (("name", wintypes.LPWSTR), ("main", _Main))

    def serve(name: str, log: Log, command: Sequence[str]) -> None:
        """Answer the service control manager until it asks for a stop."""
        api = ctypes.WinDLL("advapi32", use_last_error=True)
        api.RegisterServiceCtrlHandlerW.restype = wintypes.HANDLE
        stop, timeouts, handle = threading.Event(), Timeouts(), wintypes.HANDLE()

        def report(state: int, accepted: int = 0, wait_seconds: float = 0.0) -> None:
            status = (wintypes.DWORD * 7)(_OWN_PROCESS, state, accepted, 0, 0, 0, int(1000 * wait_seconds))
            api.SetServiceStatus(handle, status)

        def control(code: int) -> None:
            if code in (_CONTROL_STOP, _CONTROL_SHUTDOWN):
                report(_STOP_PENDING, wait_seconds=timeouts.stop + 2 * timeouts.restart)
                stop.set()

        def main(*_: object) -> None:
            handle.value = api.RegisterServiceCtrlHandlerW(name, handler)
            report(_RUNNING, _ACCEPT_STOP_AND_SHUTDOWN)
            try:
                keep_running(command, log, stop, timeouts)
            except Exception as error:
                log.note(ENDED, "error", status=f"internal error ({error!r}); please report it")
                os._exit(1)  # Windows restarts a service that dies, but not one that says it has stopped
            report(_STOPPED)

        handler = _Handler(control)
        table = (_TableEntry * 2)(_TableEntry(name, _Main(main)))
        if not api.StartServiceCtrlDispatcherW(table):
            raise ctypes.WinError(ctypes.get_last_error())

    if __name__ == "__main__":
        serve(sys.argv[1], Log(Path(sys.argv[2])), sys.argv[3:])
