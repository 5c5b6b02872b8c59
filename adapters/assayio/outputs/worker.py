"""The thread on which an output runs, and tries again until it is closed."""

import logging
import threading
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import ClassVar, Generic, TypeVar

from assaycal.errors import AssayError
from assayio.outputs.base import Feed
from assayio.settings import Settings

PropertiesByChannel = Mapping[str, Sequence[str]]
SettingsT = TypeVar("SettingsT", bound=Settings)

TICK_SECONDS = 0.25
"""The longest an output waits before it looks at the feed again: going stale announces itself to nobody."""

PAUSE_SECONDS = 0.02
"""The shortest wait, so that a flood of results doesn't make the output take the interpreter from them."""

_FIRST_RETRY_SECONDS = 0.25
_LAST_RETRY_SECONDS = 10.0
_CLOSE_SECONDS = 2.0


class OutputError(AssayError):
    """An output can't work as configured, or has lost its peer."""


class Worker(ABC, Generic[SettingsT]):
    """An `Output` that serves again, with back-off, whenever serving fails."""

    library: ClassVar[str]
    """The import name of the extra that it needs."""

    def __init__(self, settings: SettingsT, feed: Feed) -> None:
        self._settings = settings
        self._feed = feed
        self._closing = threading.Event()
        self._problem: str | None = "starting"
        self._retry_seconds = _FIRST_RETRY_SECONDS
        self._thread = threading.Thread(target=self._run, name=type(self).__name__, daemon=True)

    @staticmethod
    @abstractmethod
    def check(settings: SettingsT, properties_by_channel: PropertiesByChannel) -> list[str]:
        """Lines that say where each value is published; an `OutputError` if the settings can't work."""

    @abstractmethod
    def _serve(self) -> None:
        """Call `_report_up` once it works, and return when `_closing` is set."""

    def start(self) -> None:
        self._thread.start()

    def problem(self) -> str | None:
        return self._problem

    def close(self) -> None:
        self._closing.set()
        if self._thread.is_alive():
            self._thread.join(_CLOSE_SECONDS)

    def _report_up(self) -> None:
        self._problem = None
        self._retry_seconds = _FIRST_RETRY_SECONDS

    def _run(self) -> None:
        while not self._closing.is_set():
            try:
                self._serve()
            except AssayError as error:
                self._problem = str(error)
            except BaseException as error:  # asyncio's cancellations are no `Exception`
                problem = f"failed unexpectedly ({error!r}); it is tried again, and the log has the details"
                if problem != self._problem:
                    logging.getLogger(__name__).exception("%s failed", self._thread.name)
                self._problem = problem
            self._closing.wait(self._retry_seconds)
            self._retry_seconds = min(2 * self._retry_seconds, _LAST_RETRY_SECONDS)
        self._problem = "closed"
