"""A thread that repeats one step for as long as the daemon runs, and shows whether it still gets anywhere."""

import threading
import time
from collections.abc import Callable

import structlog

from assaycal.errors import AssayError

log = structlog.get_logger()

HUNG_AFTER_SECONDS = 60.0
_PAUSE_AFTER_ERROR_SECONDS = 1.0


class Loop:
    """An error ends a step, not the loop: it shows in `problem` until a step succeeds."""

    def __init__(
        self, name: str, step: Callable[[], None], pause: float = 0.0, *, may_take_long: bool = False
    ) -> None:
        """With ``may_take_long`` it never counts as hung."""
        self.name = name
        self.stopping = threading.Event()
        self._step, self._pause, self._may_take_long = step, pause, may_take_long
        self._error: str | None = None
        self._stepped_at = time.monotonic()
        self._thread: threading.Thread | None = None

    def keep_running(self) -> None:
        """Start the thread, or start it again if it has died."""
        if self.stopping.is_set() or self.running():
            return
        if self._thread:
            log.error("a worker died and is restarted", worker=self.name)
        else:
            self._stepped_at = time.monotonic()
        self._thread = threading.Thread(target=self._run, name=self.name, daemon=True)
        self._thread.start()

    def running(self) -> bool:
        return self._thread is not None and self._thread.is_alive()

    def hung(self) -> bool:
        watched = self._thread is not None and not self._may_take_long
        return watched and time.monotonic() - self._stepped_at > HUNG_AFTER_SECONDS + self._pause

    def problem(self) -> str | None:
        if self.hung():
            return f"{self.name} has made no progress for over {HUNG_AFTER_SECONDS:.0f} s; restart assayd"
        return self._error

    def stop(self, timeout: float = 5.0) -> None:
        self.stopping.set()
        if self._thread:
            self._thread.join(timeout)

    def _run(self) -> None:
        while not self.stopping.is_set():
            pause = self._pause
            try:
                self._step()
                self._error = None
            except Exception as error:
                expected = isinstance(error, AssayError)
                message = (
                    str(error) if expected else f"internal error ({error!r}); please report it with the log"
                )
                if message != self._error:
                    log.error(message, worker=self.name, exc_info=not expected)
                self._error, pause = message, max(pause, _PAUSE_AFTER_ERROR_SECONDS)
            self._stepped_at = time.monotonic()
            if pause:
                self.stopping.wait(pause)
