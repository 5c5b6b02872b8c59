"""Keeps events and rescans pointed at the folder, and tells the intake what they turn up."""

import os
import posixpath
import threading
import time
from collections.abc import Callable

import structlog

from assayio.sources.folder.events import Sign, Watch
from assayio.sources.folder.intake import Intake
from assayio.sources.folder.names import Names
from assayio.sources.folder.rescan import Rescanner
from assayio.sources.folder.settings import FolderSettings
from assayio.sources.folder.stamps import StampBook, changed_ns, granularity, is_coarse
from assayio.sources.folder.tree import Tree
from assayio.sources.folder.waiting import Arrival

_AWAITED_MARKERS = 2048
_CALM = 100


class Discovery:
    """Its methods raise FolderError when the folder as a whole fails."""

    def __init__(
        self, settings: FolderSettings, tree: Tree, book: StampBook, intake: Intake, wake: threading.Event
    ) -> None:
        self._settings, self._tree, self._book, self._intake, self._wake = settings, tree, book, intake, wake
        self._names = Names(settings)
        self.rescanner = Rescanner(tree, self._names, book, settings.rescan, self._found)
        self._watch: Watch | None = None
        self._unmarked: dict[bytes, bytes] = {}
        """For a marker that has yet to appear, the file that waits for it."""
        self._initial = False
        self._flooded = False
        """Events are off until the queue is short again: in a flood they cost more than listings do."""

    @property
    def awaits_initial(self) -> bool:
        """Whether files that waited at the start have yet to join the queue."""
        return self._initial and self.rescanner.listed.absent_at is None and bool(self.rescanner.listed)

    def attach(self, *, initial: bool, proceed: Callable[[], bool], flooded: bool = False) -> None:
        """Listen to the folder, then find all that it holds. ``proceed`` is asked between slices."""
        self.detach()
        self._initial, self._flooded = initial, flooded
        if self._settings.events and not flooded:
            try:
                self._watch = Watch(self._tree.root, self._settings.recursive, self._wake)
            except OSError as error:
                structlog.get_logger().warning(
                    "no file events, so rescans alone find new files",
                    folder=self._tree.name,
                    cause=str(error),
                )
        self._intake.distrust_events()
        for _ in self.rescanner.survey(watched=self._watch is not None):
            if not proceed():
                return

    def detach(self) -> None:
        self.rescanner.reset()
        if self._watch is not None:
            self._watch.close()
            self._watch = None

    @property
    def deaf(self) -> bool:
        return self._watch is not None and not self._watch.alive()

    def listen(self, proceed: Callable[[], bool]) -> None:
        """Act on the events since the last call."""
        if self._flooded and not self.rescanner.listed and len(self._intake) < _CALM:
            self.attach(initial=False, proceed=proceed)
        if (watch := self._watch) is None:
            return
        hints = watch.take()
        for folder in hints.folders:
            self.rescanner.note_event(posixpath.dirname(folder))
            if self._names.wants_folder(folder):
                self.rescanner.request_listing(folder)
        for path, sign in hints.files.items():
            if watch.swamped or not proceed():
                break
            if self._names.wants_folder(folder := posixpath.dirname(path)):
                self.rescanner.note_event(folder)
                try:
                    self._heard(path, sign, hints.began)
                except OSError:
                    self.rescanner.request_listing(folder)
        if watch.swamped or self._intake.overrun:
            self.attach(initial=self.awaits_initial, proceed=proceed, flooded=True)

    def _heard(self, path: bytes, sign: Sign, heard_at: float) -> None:
        if path in self._unmarked:
            path, sign = self._unmarked.pop(path), Sign.FOUND
        if not self._names.wants_file(path):
            return
        status = self._tree.look(path)
        if status is None:
            self._intake.drop(path)
            return
        # An overwrite leaves the stamp as it was if it comes within the granularity of the file's time.
        may_hide = path in self.rescanner.recent or is_coarse(changed_ns(status))
        if (may_hide and sign in (Sign.CLOSED, Sign.RENAMED)) or not self._book.confirm(path, status):
            self._notice(path, status, sign, self.rescanner.arrival_since(heard_at))

    def _found(self, path: bytes, status: os.stat_result, arrival: Arrival, surveyed: bool) -> bool:
        # A file that appears while the folder is observed is fresh, whatever its time claims.
        age = time.time() - status.st_mtime
        old = surveyed and age > self._settings.settle + granularity(status.st_mtime_ns)
        return self._notice(
            path, status, Sign.OLD if old else Sign.FOUND, arrival, initial=surveyed and self._initial
        )

    def _notice(
        self, path: bytes, status: os.stat_result, sign: Sign, arrival: Arrival, *, initial: bool = False
    ) -> bool:
        if markers := self._names.markers_of(path):
            # A marker that is older than its file was left by an earlier measurement of that name.
            looks = filter(None, map(self._tree.look, markers))
            if not any(marker.st_mtime_ns >= status.st_mtime_ns for marker in looks):
                self._await_marker(path, markers)
                return False
            sign = Sign.OPEN if sign is Sign.OPEN else Sign.MARKED
        news = self._intake.notice(path, status, sign, arrival, initial=initial)
        if news:
            self.rescanner.note_change(path)
        return news

    def _await_marker(self, path: bytes, markers: tuple[bytes, ...]) -> None:
        self._intake.drop(path)
        self.rescanner.note_change(path)
        self._unmarked.update(dict.fromkeys(markers, path))
        while len(self._unmarked) > _AWAITED_MARKERS:
            del self._unmarked[next(iter(self._unmarked))]
