"""The thread on which an input or an output runs, and tries again until it is closed."""

import importlib.util
import logging
import threading
from abc import ABC, abstractmethod

from assaycal.errors import AssayError

_FIRST_RETRY_SECONDS = 0.25
_LAST_RETRY_SECONDS = 10.0
_CLOSE_SECONDS = 2.0


class ConnectionFault(AssayError):
    """An input or an output can't work as configured, or has lost its peer."""


class Worker(ABC):
    """Serves again, with back-off, whenever serving fails."""

    def __init__(self, name: str) -> None:
        self._closing = threading.Event()
        self._problem: str | None = "starting"
        self._retry_seconds = _FIRST_RETRY_SECONDS
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)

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

    def _report_down(self, problem: str) -> None:
        self._problem = problem

    def _run(self) -> None:
        while not self._closing.is_set():
            try:
                self._serve()
            except AssayError as error:
                self._report_down(str(error))
            except BaseException as error:  # asyncio's cancellations are no `Exception`
                problem = f"failed unexpectedly ({error!r}); it is tried again, and the log has the details"
                if problem != self._problem:
                    logging.getLogger(__name__).exception("%s failed", self._thread.name)
                self._report_down(problem)
            self._closing.wait(self._retry_seconds)
            self._retry_seconds = min(2 * self._retry_seconds, _LAST_RETRY_SECONDS)
        self._problem = "closed"


def require_extra(extra: str, library: str) -> None:
    """Finds the library without importing it, which takes a second."""
    if importlib.util.find_spec(library) is None:
        raise ConnectionFault(
            f"the package {library} is missing; "
            f'install the extra, with pip install ".[{extra}]" in the folder of assayd\'s source'
        )
