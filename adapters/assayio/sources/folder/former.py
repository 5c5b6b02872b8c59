"""Keeps a file that version 0.1 recorded from being recorded again, where it is decoded differently today."""

from assaycal.errors import AssayError
from assayio.formats import Decoded, former_entries
from assayio.sources.base import FileTrace, History, Reading
from assayio.sources.folder import identity
from assayio.sources.folder.names import printable


class FormerReading:
    """What that version made of a file's bytes: other spectra, more or fewer of them, or a refusal."""

    def __init__(self, history: History, path: bytes, data: bytes, today: Decoded | AssayError) -> None:
        self._history, self._path, self._data = history, path, data
        differs = isinstance(today, AssayError) or today.revised
        self.entries = former_entries(data, printable(path)) if differs else ()
        self._grows = isinstance(today, Decoded) and today.bookmark is not None

    def first_identities(self, first_path: bytes) -> list[bytes]:
        """Those of which one begins the file's record, if it was read at this path."""
        firsts = [identity.of_entry(entry, 0, self._path, first_path) for entry in self.entries[:1]]
        return [*firsts, identity.of_unreadable(first_path, self._data)]

    def unrecorded(self, readings: list[Reading], first_path: bytes) -> list[Reading]:
        """Today's readings of the file, less those that stand for what was recorded then."""
        if self._was_refused(first_path):
            return []
        if not self.entries:
            return readings
        known = [identity.of_entry(each, at, self._path, first_path) for at, each in enumerate(self.entries)]
        recorded = self._history.recorded(known)
        if self._grows and len(known) == len(readings):
            return [reading for reading, was in zip(readings, known, strict=True) if was not in recorded]
        # One would not do: a column such as the reference scan is the same in the file that replaces this.
        return [] if len(recorded) == len(known) else readings

    def _was_refused(self, first_path: bytes) -> bool:
        """A later refusal leaves a trace. Such a file is taken, for `column` may have been set since."""
        if not self._history.recorded([identity.of_unreadable(first_path, self._data)]):
            return False
        look = FileTrace(first_path, identity.fingerprint(self._data), len(self._data), 0, first_path)
        return all(trace.first_path != first_path for trace in self._history.traces_like(look, older=True))
