"""Noticing that the process which started this one has gone, or wants it to go: it closes our stdin."""

import os
import sys
import threading
import time
from collections.abc import Callable

_POLL_SECONDS = 0.1


def is_host() -> bool:
    """Whether the parent is the host of the Windows service."""
    return "ASSAYD_HOSTED" in os.environ


def when_stdin_ends(action: Callable[[], object]) -> None:
    def watch() -> None:
        _wait_for_the_end()
        action()

    threading.Thread(target=watch, name="parent", daemon=True).start()


def _wait_for_the_end() -> None:
    if sys.platform == "win32":
        import ctypes
        import msvcrt

        # A blocking read would hang any import of numpy or scipy in another thread (numpy issue 24290).
        pipe = ctypes.c_void_p(msvcrt.get_osfhandle(0))
        while ctypes.windll.kernel32.PeekNamedPipe(pipe, None, 0, None, None, None):
            time.sleep(_POLL_SECONDS)
    else:
        while os.read(0, 1):
            pass
