"""Shows, from another thread, that a call to the file system has not come back."""

import time

HUNG_SECONDS = 10.0


class Pulse:
    def __init__(self) -> None:
        self._last: float | None = None

    def beat(self) -> None:
        """Calls to the file system follow."""
        self._last = time.monotonic()

    def rest(self) -> None:
        """What follows may take long, but waits for no file system."""
        self._last = None

    @property
    def hung(self) -> bool:
        last = self._last
        return last is not None and time.monotonic() - last > HUNG_SECONDS
