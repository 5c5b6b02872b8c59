"""The daemon's log on stderr: readable on a terminal, JSON otherwise."""

import logging
import queue
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import structlog

_WAITING_LINES = 10_000


class _Outlet:
    """Writes on a thread of its own, so that a full disk or a pipe that nobody reads can't stop a channel."""

    def __init__(self) -> None:
        self._lines: queue.Queue[str | None] = queue.Queue(_WAITING_LINES)
        self._starting = threading.Lock()
        self._start()

    def info(self, line: str | None) -> None:
        with suppress(queue.Full):
            self._lines.put_nowait(line)
        with self._starting:
            if line is not None and not self._thread.is_alive():
                self._start()

    debug = warning = error = critical = exception = info

    def close(self) -> None:
        self.info(None)
        self._thread.join(timeout=2.0)

    def _start(self) -> None:
        self._thread = threading.Thread(target=self._write, name="log", daemon=True)
        self._thread.start()

    def _write(self) -> None:
        while (line := self._lines.get()) is not None:
            with suppress(OSError, ValueError):
                sys.stderr.write(line + "\n")
                sys.stderr.flush()


class _LibraryHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        structlog.get_logger().warning(record.getMessage(), library=record.name, exc_info=record.exc_info)


def _log_death(death: threading.ExceptHookArgs) -> None:
    if death.exc_type is not SystemExit:
        name = death.thread and death.thread.name
        structlog.get_logger().error("a thread died", worker=name, exc_info=death.exc_value)


@contextmanager
def logging_to_stderr(level: int | None = None) -> Iterator[None]:
    """By default a terminal also shows each measurement; a journal doesn't need what the store holds."""
    terminal = sys.stderr.isatty()
    outlet, handler = _Outlet(), _LibraryHandler(logging.WARNING)
    readable = structlog.dev.ConsoleRenderer(colors=sys.platform != "win32", sort_keys=False)
    structlog.configure(
        processors=[
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper(fmt="iso"),
            structlog.processors.format_exc_info,
            readable if terminal else structlog.processors.JSONRenderer(),
        ],
        wrapper_class=structlog.make_filtering_bound_logger(
            level or (logging.DEBUG if terminal else logging.INFO)
        ),
        logger_factory=lambda *_: outlet,
    )
    logging.getLogger().addHandler(handler)
    earlier_hook, threading.excepthook = threading.excepthook, _log_death
    try:
        yield
    finally:
        threading.excepthook = earlier_hook
        logging.getLogger().removeHandler(handler)
        structlog.reset_defaults()
        outlet.close()
