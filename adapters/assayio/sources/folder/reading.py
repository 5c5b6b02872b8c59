"""Turns a file's bytes into readings, and judges whether its writer has finished."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import PurePosixPath
from typing import NamedTuple

import structlog

from assaycal.errors import AssayError
from assaycal.spectra.spectrum import Spectrum
from assayio.formats import MAX_FILE_BYTES, BadEntry, Decoded, decode, decode_added
from assayio.sources.base import FileStamp, FileTrace, Reading
from assayio.sources.folder import identity, tables
from assayio.sources.folder.former import FormerReading
from assayio.sources.folder.moves import Moves
from assayio.sources.folder.names import printable
from assayio.sources.folder.settling import Trust
from assayio.sources.folder.tables import Progress, Read
from assayio.sources.folder.waiting import WaitingFile

_REMEMBERED_FILES = 256


@dataclass(frozen=True, slots=True)
class Outcome:
    readings: list[Reading]
    finished: bool
    """Whether all of the file, as it now is, has been dealt with."""
    stamp: FileStamp | None = None
    more: bool = False
    """Whether another piece of it can be read at once."""


class _Piece(NamedTuple):
    data: bytes
    decoded: Decoded | AssayError
    last: bool = True


@dataclass(slots=True)
class _Memory:
    trace: FileTrace | None = None
    progress: Progress | None = None
    changed_ns: int = 0
    delivered: dict[int, tuple[int, bytes]] = field(default_factory=dict)
    """By position, the length and the identity of a spectrum that was taken for whole."""


def rejection(file: WaitingFile, reason: str, content: bytes, first_path: bytes | None = None) -> Reading:
    """A whole file's rejection, which is recorded again only when ``content`` differs."""
    entry = BadEntry(PurePosixPath(printable(file.path)).stem, reason)
    return _reading(file, entry, 0, identity.of_unreadable(first_path or file.path, content))


class Interpreter:
    def __init__(
        self, moves: Moves, usable: Callable[[Spectrum], bool] | None, column: str | None = None
    ) -> None:
        self._moves, self._usable, self._column = moves, usable, column
        self._usual_axes = b""
        self._memories: dict[bytes, _Memory] = {}

    def is_table(self, path: bytes) -> bool:
        return path in self._memories and self._memories[path].progress is not None

    def interpret(self, file: WaitingFile, read: Read, trust: Trust) -> Outcome:
        """Whatever ``read`` raises passes through, and leaves everything as it was."""
        memory = self._memories.get(file.path) or _Memory()
        added = _added_piece(file, read, trust, memory)
        data, decoded, last = added or _first_piece(file, read, trust, self._column)
        if isinstance(decoded, AssayError):
            return self._rejected(file, decoded, data) if trust is Trust.FINAL else Outcome([], False)
        if not self._may_take(decoded, file, trust):
            return Outcome([], finished=False)
        progress = Progress.at(decoded.bookmark, read) if decoded.bookmark else None
        former = None if added else self._former(file, decoded, data)
        trace = memory.trace if added else self._trace(file, decoded, data, former)
        if progress and trace and trace.progress and not last and not added:
            stored = Progress.restored(trace.progress, progress.bookmark)
            if stored.holds(file.size, read):
                self._remember(file.path, _Memory(trace, stored, file.changed_ns))
                return Outcome([], finished=False, more=True)
        if trace:
            stored_progress = progress.stored() if progress else b""
            trace = FileTrace(
                file.path, trace.fingerprint, file.size, file.modified_ns, trace.first_path, stored_progress
            )
            self._moves.note(trace)
        readings = self._readings(file, decoded, trace.first_path if trace else file.path, memory)
        if former and trace:
            readings = former.unrecorded(readings, trace.first_path)
        self._remember(file.path, _Memory(trace, progress, file.changed_ns, memory.delivered))
        finished = last and not decoded.held_back
        size = file.size if finished else progress.bookmark.size if progress else 0
        stamp = FileStamp(file.path, size, file.changed_ns, trace) if finished or readings else None
        return Outcome(readings, finished, stamp, more=not last)

    def _remember(self, path: bytes, memory: _Memory) -> None:
        self._memories.pop(path, None)
        self._memories[path] = memory
        if len(self._memories) > _REMEMBERED_FILES:
            del self._memories[next(iter(self._memories))]

    def _former(self, file: WaitingFile, decoded: Decoded | AssayError, data: bytes) -> FormerReading | None:
        history = self._moves.history
        return FormerReading(history, file.path, data, decoded) if history.has_untraced() else None

    def _earlier(
        self,
        file: WaitingFile,
        trace: FileTrace,
        first: Callable[[], Reading],
        identify: Callable[[bytes], bytes],
        former: FormerReading | None,
        table: bool = False,
    ) -> FileTrace | None:
        def identities(path: bytes) -> list[bytes]:
            return [identify(path), *(former.first_identities(path) if former else ())]

        if former and former.entries:
            first = partial(
                _reading, file, former.entries[0], 0
            )  # It is looked for by its id and time of then.
        return self._moves.earlier(trace, first, identities, table=table)

    def _rejected(self, file: WaitingFile, error: AssayError, data: bytes) -> Outcome:
        trace = FileTrace(file.path, identity.fingerprint(data), file.size, file.modified_ns, file.path)
        first, former = partial(rejection, file, str(error), data), self._former(file, error, data)
        if was := self._earlier(file, trace, first, partial(identity.of_unreadable, content=data), former):
            trace = replace(trace, first_path=was.first_path)
        self._moves.note(trace)
        readings = [rejection(file, str(error), data, trace.first_path)]
        stamp = FileStamp(file.path, file.size, file.changed_ns, trace)
        return Outcome(former.unrecorded(readings, trace.first_path) if former else readings, True, stamp)

    def _trace(
        self, file: WaitingFile, decoded: Decoded, data: bytes, former: FormerReading | None
    ) -> FileTrace | None:
        """The one that the file has left earlier, else a new one. None for a table without rows."""
        if not (entries := decoded.entries):
            return None
        position = next((at for at, entry in enumerate(entries) if isinstance(entry, Spectrum)), 0)
        first = entries[position]
        if isinstance(first, Spectrum) and decoded.bookmark:
            fingerprint = identity.fingerprint_of_row(first, position, file.path)
        else:
            fingerprint = identity.fingerprint(first if isinstance(first, Spectrum) else data)
        trace = FileTrace(file.path, fingerprint, file.size, file.modified_ns, file.path)
        identify = partial(identity.of_entry, first, position, file.path)
        table = decoded.bookmark is not None and len(entries) > 1
        reading = partial(_reading, file, first, position)
        return self._earlier(file, trace, reading, identify, former, table) or trace

    def _may_take(self, decoded: Decoded, file: WaitingFile, trust: Trust) -> bool:
        table = decoded.bookmark is not None
        if trust is Trust.ROWS:
            # A table that is overwritten in place holds old and new numbers in one row for a while.
            return table and (decoded.first_position > 0 or file.size > file.size_when_looked_at)
        return table or trust is Trust.FINAL or self._seems_whole(decoded, file)

    def _seems_whole(self, decoded: Decoded, file: WaitingFile) -> bool:
        if decoded.proves_complete:
            return True
        last = decoded.entries[-1]
        if decoded.held_back or isinstance(last, BadEntry):
            return False
        # Text that is cut at the end of a line reads well. Only its axis can tell.
        axes = identity.axes(last)
        if self._usual_axes.startswith(axes):
            return len(axes) == len(self._usual_axes)
        return not file.piecemeal and self._usable is not None and self._usable(last)

    def _readings(
        self, file: WaitingFile, decoded: Decoded, first_path: bytes, memory: _Memory
    ) -> list[Reading]:
        may_be_cut = decoded.bookmark is None and not decoded.proves_complete
        readings = []
        for position, entry in enumerate(decoded.entries, decoded.first_position):
            identify = partial(identity.of_entry, position=position, path=file.path, first_path=first_path)
            if may_be_cut and isinstance(entry, Spectrum):
                known_as = self._lasting_identity(entry, position, identify, memory)
            else:
                known_as = identify(entry)
            readings.append(_reading(file, entry, position, known_as))
        return readings

    def _lasting_identity(
        self, spectrum: Spectrum, position: int, identify: Callable[[Spectrum], bytes], memory: _Memory
    ) -> bytes:
        """Learn the usual axis. A usable spectrum that later gains lines stays the same measurement."""
        axes, own = identity.axes(spectrum), identify(spectrum)
        if axes != self._usual_axes:
            if self._usable is not None and not self._usable(spectrum):
                return own
            self._usual_axes = axes
        if position in memory.delivered:
            length, earlier = memory.delivered[position]
            if identify(_first_lines(spectrum, length)) == earlier:
                return earlier
        if self._usable is not None:
            memory.delivered[position] = len(spectrum.y), own
        return own


def _first_piece(file: WaitingFile, read: Read, trust: Trust, column: str | None) -> _Piece:
    """The whole file, unless it is a long table."""
    origin = printable(file.path)
    if file.size > tables.PIECE_BYTES:
        data = read(0, tables.PIECE_BYTES)
        start = _decoded(origin, partial(decode, data, origin, column=column, growing=True))
        if isinstance(start, Decoded) and start.bookmark and start.bookmark.entries:
            return _Piece(data, start, last=False)
    if file.size > MAX_FILE_BYTES:
        remedy = "export fewer spectra to a file, or narrow the pattern"
        return _Piece(
            b"", AssayError(f"{origin}: larger than {MAX_FILE_BYTES >> 20} MB, so it is not read; {remedy}")
        )
    if not (data := read(0, file.size)):
        return _Piece(data, AssayError(f"{origin}: the file is empty; export it again"))
    return _Piece(
        data, _decoded(origin, partial(decode, data, origin, column=column, growing=trust is not Trust.FINAL))
    )


def _added_piece(file: WaitingFile, read: Read, trust: Trust, memory: _Memory) -> _Piece | None:
    """The next rows of a table; None if the file has to be read from its start."""
    if memory.progress is None or memory.trace is None:
        return None
    mark, origin = memory.progress.bookmark, printable(file.path)
    rewritten = file.size == mark.size and file.changed_ns != memory.changed_ns
    if not memory.progress.holds(file.size, read, rewritten=rewritten):
        return None
    rest, count = file.size - mark.size, tables.PIECE_BYTES
    while True:
        data, last = read(mark.size, min(rest, count)), rest <= count
        growing = trust is not Trust.FINAL or not last
        decoded = _decoded(origin, partial(decode_added, data, origin, mark, growing=growing))
        if last or isinstance(decoded, AssayError) or (decoded.bookmark or mark).size > mark.size:
            return _Piece(data, decoded, last)
        count *= 2  # a line is longer than a piece; the format's limit on bytes ends this


def _decoded(origin: str, decoding: Callable[[], Decoded]) -> Decoded | AssayError:
    try:
        decoded = decoding()
    except AssayError as error:
        return error
    except Exception as error:
        # A reader's own fault would otherwise stop the channel at this file, after every restart.
        structlog.get_logger().exception("a file's reader failed", file=origin)
        return AssayError(f"{origin}: its reader failed with {error!r}; please report this file")
    if not decoded.entries and decoded.bookmark is None:
        return AssayError(f"{origin}: the file holds no spectrum; export it again")
    return decoded


def _reading(
    file: WaitingFile, entry: Spectrum | BadEntry, position: int, known_as: bytes | None = None
) -> Reading:
    spectrum, error = (entry, "") if isinstance(entry, Spectrum) else (None, entry.reason)
    lead, (absent_at, seen_at) = time.time() - time.monotonic(), file.arrival
    return Reading(
        printable(file.path),
        entry.sample,
        spectrum,
        error,
        known_as,
        written_at=file.modified_ns / 1e9,
        position=position,
        noticed_at=seen_at + lead,
        absent_at=None if absent_at is None else absent_at + lead,
    )


def _first_lines(spectrum: Spectrum, count: int) -> Spectrum:
    if spectrum.times is None:
        return replace(spectrum, x=spectrum.x[:count], y=spectrum.y[:count])
    return replace(spectrum, times=spectrum.times[:count], y=spectrum.y[:count])
