"""When to read a file, how far to trust it then, and how long newer files wait for it."""

from enum import Enum, auto

from assayio.sources.folder.events import Sign
from assayio.sources.folder.stamps import granularity
from assayio.sources.folder.waiting import WaitingFile

_EMPTY_SETTLES = 5
"""Some software creates its file when the measurement begins."""
_RENAME_SETTLE = 0.05
"""A rename publishes a file, but may have been followed by a write whose event is still on its way."""
_LONGEST_HOLD = 1.0
"""How long a file that was closed unfinished keeps newer ones waiting, however long the settle time."""
_STALLED_RECHECK = 10.0
_SHORTEST_PAUSE = 0.02
_READ_AT_ONCE = (Sign.CLOSED, Sign.RENAMED, Sign.MARKED, Sign.OLD)


class Trust(Enum):
    """What may be taken from a file."""

    ROWS = auto()
    """It is being written: only the finished rows that were appended to a table."""
    IF_WHOLE = auto()
    """Its writer has paused or closed it: everything, provided that nothing seems to be missing."""
    FINAL = auto()
    """Nothing more is to come: everything, and what can't be read is rejected."""


class Settling:
    def __init__(self, settle: float) -> None:
        self.settle = settle

    def after_change(self, file: WaitingFile, now: float, *, table: bool) -> None:
        """Set the times of a file that has just been seen to change."""
        settled = self._settled_at(file)
        if not file.size:
            file.due = settled
        elif file.sign in _READ_AT_ONCE or table:
            file.due = now
        else:
            # A table may never stop growing, so it can't be left until it does.
            file.due = min(settled, file.looked_at + max(self.settle, _SHORTEST_PAUSE))
        self._set_hold(file)

    def after_doubt(self, file: WaitingFile, now: float) -> None:
        """Set the times of a file that was read and found unfinished."""
        file.piecemeal, file.looked_at, file.size_when_looked_at = file.sign is not Sign.OPEN, now, file.size
        settled = self._settled_at(file)
        file.due = settled if now < settled else now + _STALLED_RECHECK
        self._set_hold(file)

    def trust(self, file: WaitingFile, now: float) -> Trust:
        if now >= self._settled_at(file):
            return Trust.IF_WHOLE if file.sign is Sign.OPEN else Trust.FINAL
        return Trust.IF_WHOLE if file.sign in _READ_AT_ONCE else Trust.ROWS

    def _settled_at(self, file: WaitingFile) -> float:
        if file.sign is Sign.MARKED:
            return file.since
        if not file.size:
            return file.since + _EMPTY_SETTLES * self.settle
        if file.sign is Sign.RENAMED:
            return file.since + min(self.settle, _RENAME_SETTLE)
        # Read any sooner, a file could be overwritten unnoticed with the same size and time.
        return file.since + max(self.settle, granularity(file.changed_ns))

    def _set_hold(self, file: WaitingFile) -> None:
        """A file that is empty or open will be finished later than any that is whole now."""
        if not file.size or file.sign is Sign.OPEN:
            file.holds_until = 0.0
        elif file.sign is Sign.CLOSED:
            file.holds_until = min(self._settled_at(file), file.since + _LONGEST_HOLD)
        else:
            file.holds_until = self._settled_at(file)
