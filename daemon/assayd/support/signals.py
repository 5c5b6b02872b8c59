"""Signals, turned into flags. A handler can interrupt code that holds any lock, so it must take none."""

import signal
from dataclasses import dataclass

from assayd.support import parent


@dataclass
class Requests:
    stop: bool = False
    reload: bool = False


def listen() -> Requests:
    """Call this early, so that a stop during start-up is a clean one too."""
    requests = Requests()
    for name, flag in {"SIGINT": "stop", "SIGTERM": "stop", "SIGBREAK": "stop", "SIGHUP": "reload"}.items():
        if hasattr(signal, name):

            def handle(*_: object, flag: str = flag) -> None:
                setattr(requests, flag, True)

            signal.signal(getattr(signal, name), handle)
    if parent.is_host():
        parent.when_stdin_ends(lambda: setattr(requests, "stop", True))
    return requests
