"""Finds the changes that raised no event, at a cost that does not grow with the folder.

A *glance* checks the folders' own times and the files that changed last. A folder that has changed gets a
*listing*, which looks only at names that are new. A *sweep* looks at every file, a slice at a time and within
a fixed share of a core, and so finds an old name that was overwritten.
"""

import heapq
import math
import os
import posixpath
import struct
import time
from collections import deque
from collections.abc import Callable, Iterator
from itertools import islice

from assayio.sources.folder.names import Names
from assayio.sources.folder.stamps import StampBook, changed_ns, granularity
from assayio.sources.folder.tree import Tree
from assayio.sources.folder.waiting import Arrival

_SLICE = 200
"""Files looked at before events get their turn again: about a millisecond on a local disk."""
_SWEEP_SHARE = 0.0025
_SWEEP_SHARE_BESIDE_EVENTS = 0.001
_LISTING_SHARE = 0.2
_RECENT_FILES = 64
_FOLDERS_A_GLANCE = 100
_AGE_AND_LENGTH = struct.Struct(">QI")
"""Put before a path, so that it sorts by age, and run9 before run10."""
_EPOCH = 2**63

Steps = Iterator[bool]
"""Yields True for each file or folder that it has dealt with."""


def _advance(steps: Steps) -> bool:
    """Do one slice, and say whether there may be more."""
    return sum(islice(steps, _SLICE)) == _SLICE


class Listed:
    """What a listing has found. Add all, sort, then take them: oldest first, then by name.

    A file takes a tenth of the memory here that it would in the queue, and Python seldom gives memory back.
    """

    def __init__(self, absent_at: float | None = None) -> None:
        self.absent_at = absent_at
        """When none of them was there yet; None if they were before the folder was observed."""
        self.made_at = 0.0
        self._keys: list[bytes] = []

    def __len__(self) -> int:
        return len(self._keys)

    def add(self, path: bytes, modified_ns: int) -> None:
        self._keys.append(_AGE_AND_LENGTH.pack((modified_ns + _EPOCH) % 2**64, len(path)) + path)

    def sort(self) -> None:
        self._keys.sort(reverse=True)
        self.made_at = time.monotonic()

    def take(self) -> tuple[bytes, float]:
        """The next path, and its modification time when it was listed."""
        modified_ns = self.oldest_ns
        return self._keys.pop()[_AGE_AND_LENGTH.size :], modified_ns

    @property
    def oldest_ns(self) -> float:
        """The modification time of the next one."""
        return _AGE_AND_LENGTH.unpack_from(self._keys[-1])[0] - _EPOCH if self._keys else math.inf


class Rescanner:
    """Calls ``found`` with each file that is not in the book as it now looks. Raises FolderError."""

    def __init__(
        self,
        tree: Tree,
        names: Names,
        book: StampBook,
        period: float,
        found: Callable[[bytes, os.stat_result, Arrival, bool], bool],
    ) -> None:
        """``found`` is also told whether a survey found the file, and says whether it was news."""
        self._tree, self._names, self._book, self._period, self._found = tree, names, book, period, found
        self.listed = Listed()
        """Those of the last listing that are yet to be reported. The next listing or sweep waits for it."""
        self.troubles: dict[bytes, str] = {}
        """Why a subfolder can't be read in full."""
        self.recent: dict[bytes, None] = {}
        """The files that changed last, the newest at the end."""
        self._folders: dict[bytes, int | None] = {}
        """Each folder's time when it was listed; None if that listing may have missed something."""
        self._names_known_at: dict[bytes, float] = {}
        """When each folder last held no name that was still to be reported."""
        self._glanced_at = self._swept_at = self._sweep_began = 0.0
        """When the last glance, the last whole sweep and the present one began."""
        self._glance_turns: deque[bytes] = deque()
        self._heard: set[bytes] = set()
        self._unlisted: set[bytes] = set()
        self._listing: Steps | None = None
        self._sweep: Steps | None = None
        self._sweep_share = _SWEEP_SHARE
        self._listing_began = self._next_listing = self._next_sweep = 0.0

    @property
    def horizon(self) -> float:
        """The modification time, in ns, up to which every file has been reported."""
        return self.listed.oldest_ns if self._listing is None else -math.inf

    @property
    def due(self) -> float:
        """The monotonic time at which `work` has something to do."""
        if self.listed:
            return math.inf
        if self._listing is not None:
            return 0.0
        return min(self._next_sweep, self._next_listing) if self._unlisted else self._next_sweep

    def reset(self) -> None:
        self._folders.clear()
        self._names_known_at.clear()
        self._unlisted.clear()
        self.troubles.clear()
        self.listed, self._listing, self._sweep = Listed(), None, None

    def survey(self, *, watched: bool) -> Iterator[None]:
        """Look at everything without pause, yielding after each slice."""
        self.reset()
        beside_events = watched and self._tree.on_local_disk
        self._sweep_share = _SWEEP_SHARE_BESIDE_EVENTS if beside_events else _SWEEP_SHARE
        self._glanced_at = self._swept_at = time.monotonic()
        newest: list[tuple[int, bytes]] = []

        def note(path: bytes, status: os.stat_result) -> None:
            keep = heapq.heappush if len(newest) < _RECENT_FILES else heapq.heappushpop
            keep(newest, (changed_ns(status), path))

        steps = self._list([b""], None, everything=True, note=note)
        while _advance(steps):
            yield
        self.recent = {path: None for _, path in sorted(newest)}
        self._next_sweep = time.monotonic() + self._period

    def note_change(self, path: bytes) -> None:
        """A file that has just changed is the likeliest to change again."""
        self.recent.pop(path, None)
        self.recent[path] = None
        if len(self.recent) > _RECENT_FILES:
            del self.recent[next(iter(self.recent))]

    def note_event(self, folder: bytes) -> None:
        """Events explain why this folder's time has moved, so that it needs no listing."""
        self._heard.add(folder)

    def request_listing(self, folder: bytes) -> None:
        self._unlisted.add(folder)

    def glance(self) -> None:
        now = time.monotonic()
        if not self._glance_turns:
            self._glance_turns.extend(self._folders)
        turns = [self._glance_turns.popleft() for _ in range(min(_FOLDERS_A_GLANCE, len(self._glance_turns)))]
        for folder in {b"", *turns, *map(posixpath.dirname, self.recent)} & self._folders.keys():
            try:
                changed = changed_ns(self._tree.look_at_folder(folder))
            except OSError:
                changed = -1
            if folder in self._heard and folder not in self.troubles:
                self._folders[folder] = changed
            elif changed != self._folders[folder] or folder in self.troubles:
                self._unlisted.add(folder)
            if folder not in self._unlisted and self._listing is None:
                self._names_known_at[folder] = now
        self._heard.clear()
        absent_at, self._glanced_at = self._glanced_at, now
        for path in list(self.recent):
            self._check_again(path, self.arrival_since(absent_at))

    def arrival_since(self, absent_at: float) -> Arrival:
        """Of a change that is seen now. A file that is yet to be reported may have older ones, too."""
        if self.listed:
            earlier = self.listed.absent_at
            return Arrival(None if earlier is None else min(earlier, absent_at), time.monotonic())
        return Arrival(absent_at, time.monotonic())

    def report(self) -> None:
        """Pass on one slice of what was listed."""
        for _ in range(min(_SLICE, len(self.listed))):
            path, modified_ns = self.listed.take()
            self._check_again(path, Arrival(self.listed.absent_at, self.listed.made_at), modified_ns)

    def work(self, now: float) -> None:
        """Do one slice of the listing or the sweep, if one is due."""
        if self.listed:
            return
        if self._listing is None and self._unlisted and now >= self._next_listing:
            folders, self._unlisted = list(self._unlisted), set()
            absent_at = min(map(self._known_at, folders))
            self._listing, self._listing_began = self._list(folders, absent_at, everything=False), now
        if self._listing is not None:
            if not _advance(self._listing):
                self._listing = None
                self._next_listing = (
                    self._listing_began + (time.monotonic() - self._listing_began) / _LISTING_SHARE
                )
        elif now >= self._next_sweep:
            spent = time.thread_time()
            if self._sweep is None:
                self._sweep, self._sweep_began = (
                    self._visit([b""], self._check_in_sweep, everything=True),
                    now,
                )
            more = _advance(self._sweep)
            rest = (time.thread_time() - spent) / self._sweep_share
            if not more:
                self._sweep, self._swept_at, rest = None, self._sweep_began, max(rest, self._period)
            self._next_sweep = time.monotonic() + rest

    def _known_at(self, folder: bytes) -> float:
        """A subfolder that is new was absent when its parent's names were known."""
        while folder and folder not in self._names_known_at:
            folder = posixpath.dirname(folder)
        return self._names_known_at.get(folder, self._swept_at)

    def _check(self, path: bytes, arrival: Arrival, modified_ns: float | None = None) -> bool:
        """A listed file comes with its modification time of then. If that has moved, it is seen only now."""
        status = self._tree.look(path)
        if status is None or self._book.confirm(path, status):
            return False
        if status.st_mtime_ns != modified_ns:
            arrival = Arrival(arrival.absent_at, time.monotonic())
        return self._found(path, status, arrival, modified_ns is not None and arrival.absent_at is None)

    def _check_again(self, path: bytes, arrival: Arrival, modified_ns: float | None = None) -> None:
        try:
            self._check(path, arrival, modified_ns)
        except OSError:
            self._folders[posixpath.dirname(path)] = None

    def _check_in_sweep(self, path: bytes) -> None:
        folder = posixpath.dirname(path)
        if path not in self._book and self._awaits_listing(folder):
            # A sweep meets new files in any order, and they could settle before the listing sorts them.
            self._unlisted.add(folder)
        elif self._check(path, self.arrival_since(self._swept_at)):
            # Older files may have come with it, and must go first.
            self._unlisted.add(folder)
            self._names_known_at[folder] = self._swept_at

    def _awaits_listing(self, folder: bytes) -> bool:
        changed = changed_ns(self._tree.look_at_folder(folder))
        return folder in self._unlisted or changed != self._folders.get(folder)

    def _list(
        self,
        folders: list[bytes],
        absent_at: float | None,
        *,
        everything: bool,
        note: Callable[[bytes, os.stat_result], None] = lambda *_: None,
    ) -> Steps:
        listed = Listed(absent_at)

        def collect(path: bytes) -> None:
            if status := self._tree.look(path):
                note(path, status)
                if not self._book.confirm(path, status):
                    listed.add(path, status.st_mtime_ns)

        yield from self._visit(folders, collect, everything=everything)
        listed.sort()
        self.listed = listed

    def _visit(self, folders: list[bytes], check: Callable[[bytes], None], *, everything: bool) -> Steps:
        """Check the new files in these folders and their new subfolders, or ``everything`` below them."""
        if everything:
            self._book.begin_round()
        while folders:
            folder = folders.pop()
            try:
                began, changed = time.monotonic(), changed_ns(self._tree.look_at_folder(folder))
                racy = abs(time.time() - changed / 1e9) < granularity(changed)
                failure = None
                for path, is_folder in self._tree.entries(folder):
                    if is_folder:
                        if (everything or path not in self._folders) and self._names.wants_folder(path):
                            folders.append(path)
                    elif (everything or path not in self._book) and self._names.wants_file(path):
                        try:
                            check(path)
                        except OSError as error:
                            failure = self._tree.failure(error, path)
                    yield True
            except OSError as error:
                self._note_unreadable(folder, error)
                continue
            # A sweep takes too long to vouch for a folder's time: it would hide what came meanwhile.
            if not everything or folder not in self._folders:
                self._folders[folder] = None if racy else changed
                self._names_known_at[folder] = began
            if failure:
                self.troubles[folder] = str(failure)
            else:
                self.troubles.pop(folder, None)
            yield True
        if everything:
            self._book.forget_unseen()

    def _note_unreadable(self, folder: bytes, error: OSError) -> None:
        if not folder:
            raise self._tree.failure(error) from error
        if isinstance(error, FileNotFoundError | NotADirectoryError):
            self._folders.pop(folder, None)
            self._names_known_at.pop(folder, None)
            self.troubles.pop(folder, None)
        else:
            self._folders[folder] = None
            self.troubles[folder] = str(self._tree.failure(error, folder))
