"""File events from watchdog, condensed to the latest sign of each file."""

import math
import os
import sys
import threading
import time
from dataclasses import dataclass, field
from enum import Enum, auto

from watchdog import events
from watchdog.observers import Observer
from watchdog.observers.api import BaseObserver

_CLOSE_SECONDS = 0.5
_MOST_HINTS = 1000
_SHOWS_CLOSING = sys.platform == "linux"
_HEARD: list[type[events.FileSystemEvent]] = [
    events.FileCreatedEvent,
    events.FileModifiedEvent,
    events.FileAttribEvent,
    events.FileClosedEvent,
    events.FileMovedEvent,
    events.FileDeletedEvent,
    events.DirCreatedEvent,
    events.DirMovedEvent,
    events.DirDeletedEvent,
    events.EventsLostEvent,
]


class Sign(Enum):
    """The latest that is known of a file's writer."""

    FOUND = auto()
    """It is new or has changed, and nothing more is known."""
    OLD = auto()
    """It was there at the start, and claims to be older than the settle time."""
    CREATED = auto()
    OPEN = auto()
    """Written to and not yet closed."""
    CLOSED = auto()
    """The writer may yet open it again."""
    TOUCHED = auto()
    """Its times or permissions were set."""
    RENAMED = auto()
    MARKED = auto()
    """Its marker file says that it is complete."""


_SIGNS = {
    events.EVENT_TYPE_CREATED: Sign.CREATED if _SHOWS_CLOSING else Sign.FOUND,
    events.EVENT_TYPE_MODIFIED: Sign.OPEN if _SHOWS_CLOSING else Sign.FOUND,
    events.EVENT_TYPE_ATTRIB: Sign.TOUCHED if _SHOWS_CLOSING else Sign.FOUND,
    events.EVENT_TYPE_CLOSED: Sign.CLOSED,
}


@dataclass
class Hints:
    """What was heard since the last time."""

    files: dict[bytes, Sign] = field(default_factory=dict)
    """In the order of each file's latest event."""
    folders: set[bytes] = field(default_factory=set)
    """The subfolders that came or went."""
    began: float = math.inf
    """The monotonic time of the first event."""


def _new_observer() -> BaseObserver:
    if sys.platform != "linux":
        return Observer()
    from watchdog.observers.inotify import InotifyObserver
    from watchdog.observers.inotify_move_event_grouper import InotifyMoveEventGrouper

    # After a file is moved out, watchdog holds every later event for half a second while it waits for the
    # other half of a rename. With full events the halves serve as well as the pair.
    InotifyMoveEventGrouper.delay = 0.001
    return InotifyObserver(generate_full_events=True)


class Watch(events.FileSystemEventHandler):
    """Listens to one folder. Each has an event queue of its own, so that a flood delays no other."""

    def __init__(self, root: bytes, recursive: bool, wake: threading.Event) -> None:
        """Raises OSError where the system has no events to offer, or no watches left."""
        self._root, self._wake = root, wake
        self._lock = threading.Lock()
        self._hints = Hints()
        self.swamped = False
        """Events were lost, or come faster than they are taken."""
        self._observer = _new_observer()
        try:
            self._observer.schedule(self, os.fsdecode(root), recursive=recursive, event_filter=_HEARD)
            self._observer.start()
        except OSError:
            self.close()
            raise

    def take(self) -> Hints:
        with self._lock:
            hints, self._hints = self._hints, Hints()
        return hints

    def alive(self) -> bool:
        """False after the folder was deleted, even if another has taken its name and its inode."""
        # On Linux the emitters outlive the thread that feeds them.
        reader = getattr(self._observer, "_inotify_fd", self._observer)
        return all(thread.is_alive() for thread in (self._observer, reader, *self._observer.emitters))

    def close(self) -> None:
        """It gives up on watchdog's threads if one of them has died with a lock in its hands."""
        stopping = threading.Thread(target=self._stop, name="closing a watch", daemon=True)
        stopping.start()
        stopping.join(_CLOSE_SECONDS)

    def _stop(self) -> None:
        self._observer.stop()
        # watchdog leaves its three descriptors open if it is stopped before its reader has begun to read.
        reader = getattr(self._observer, "_inotify_fd", None)
        if reader is not None and getattr(reader, "_is_reading", False):
            reader._close_resources()

    def dispatch(self, event: events.FileSystemEvent) -> None:
        path, destination = self._inside(event.src_path), self._inside(event.dest_path)
        with self._lock:
            hints = self._hints
            hints.began = min(hints.began, time.monotonic())
            if isinstance(event, events.EventsLostEvent) or len(hints.files) >= _MOST_HINTS:
                self.swamped = True
            elif event.is_directory:
                hints.folders.update(filter(None, (path, destination)))
            elif not event.is_synthetic:
                earlier = hints.files.pop(path, None)
                sign = _SIGNS.get(event.event_type, Sign.FOUND)
                if path:
                    hints.files[path] = earlier if earlier and sign is Sign.TOUCHED else sign
                if destination:
                    hints.files.pop(destination, None)
                    hints.files[destination] = Sign.OPEN if earlier is Sign.OPEN else Sign.RENAMED
        self._wake.set()

    def _inside(self, path: bytes | str) -> bytes:
        relative = os.fsencode(path)[len(self._root) :]
        return relative if os.sep == "/" else relative.replace(b"\\", b"/")
