"""Tells a file that was moved, renamed or restored from a new one with the same spectrum.

The new one comes from a frozen instrument or is a stray copy, and the channel must see it to flag it.
"""

import posixpath
from collections import deque
from collections.abc import Callable, Sequence

from assayio.sources.base import FileTrace, History, Reading
from assayio.sources.folder.tree import Tree

_RECENT = 2048
"""More files than can have been read and not yet recorded."""
_RECENT_ALIKE = 16


class Moves:
    def __init__(self, tree: Tree, history: History) -> None:
        self._tree, self.history = tree, history
        self._recent: dict[int, deque[FileTrace]] = {}
        self._last: FileTrace | None = None

    def earlier(
        self,
        file: FileTrace,
        first: Callable[[], Reading],
        identities: Callable[[bytes], Sequence[bytes]],
        *,
        table: bool,
    ) -> FileTrace | None:
        """The trace that this same file has left, here or under another path.

        Args:
            first: Gives its first measurement.
            identities: Those under which that may have been recorded, had the file been at a given path.
            table: Whether it has several rows, and can gain more.
        """
        alike = {trace.path: trace for trace in self.history.traces_like(file, older=table)}
        name = file.path.rpartition(b"/")[2]
        for trace in self._recent.get(file.fingerprint, ()):
            if table or trace.modified_ns >= file.modified_ns or trace.path.endswith(name):
                alike[trace.path] = trace
        if file.path in alike:
            return alike[file.path]
        if self.history.has_untraced():
            if self.history.recorded(identities(file.path)):
                return None
            for guess in self.history.untraced_like(file, first()):
                fits = guess.path not in alike and self._was(file, guess, table)
                if fits and self.history.recorded(identities(guess.path)):
                    return guess
        if not alike:
            return None
        nearest = sorted(alike.values(), key=lambda trace: trace.modified_ns != file.modified_ns)
        return next((trace for trace in nearest if self._was(file, trace, table)), None)

    def note(self, trace: FileTrace) -> None:
        """It is on its way to the history."""
        alike = self._recent.pop(trace.fingerprint, None) or deque(maxlen=_RECENT_ALIKE)
        alike.append(trace)
        self._recent[trace.fingerprint], self._last = alike, trace
        if len(self._recent) > _RECENT:
            del self._recent[next(iter(self._recent))]

    def _was(self, file: FileTrace, earlier: FileTrace, table: bool) -> bool:
        """Whether a file is the earlier one, given that both begin with the same measurement."""
        same_name = posixpath.basename(file.path) == posixpath.basename(earlier.path)
        not_newer = file.modified_ns <= earlier.modified_ns
        if not (same_name or not_newer or table):
            return False
        if same_name and not_newer:
            return True
        self._tree.hang_timer.restart()
        there = self._tree.look(earlier.path)
        self._tree.hang_timer.stop()
        if same_name:
            # Some software gives each run a folder of its own. Frozen, it repeats its last file.
            last = self._last or self.history.newest_trace()
            return there is None or last is None or last.fingerprint != file.fingerprint
        # A table may have gained rows just before it was put aside, or have been copied and then emptied.
        grown = table and file.size > earlier.size
        if there is None:
            return not_newer or grown
        return there.st_mtime_ns > earlier.modified_ns and (
            not_newer or grown or there.st_size < earlier.size
        )
