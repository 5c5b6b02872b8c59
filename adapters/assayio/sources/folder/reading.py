"""Turns a file's bytes into readings, and judges whether its writer has finished."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import PurePosixPath

import structlog

from assaycal.errors import AssayError
from assaycal.spectra.spectrum import Spectrum
from assayio.formats import MAX_FILE_BYTES, BadEntry, Bookmark, Decoded, decode
from assayio.sources.base import Reading
from assayio.sources.folder.names import printable
from assayio.sources.folder.settling import Trust
from assayio.sources.folder.waiting import WaitingFile

_REMEMBERED_FILES = 256


@dataclass(frozen=True, slots=True)
class Outcome:
    readings: list[Reading]
    finished: bool
    """Whether all of the file, as it now is, has been dealt with."""


@dataclass(slots=True)
class _Memory:
    bookmark: Bookmark | None = None
    delivered: dict[int, tuple[int, bytes]] = field(default_factory=dict)
    """By position, the length and the identity of a spectrum that was taken for whole."""


def _identity(path: bytes, position: int, kind: bytes, *parts: bytes) -> bytes:
    """Stored for good: a change here would have every file that is read again recorded a second time."""
    digest = hashlib.sha256(b"%b\0%d\0%b\0" % (path, position, kind))
    for part in parts:
        digest.update(part)
    return digest.digest()[:16]


def _axes(spectrum: Spectrum) -> bytes:
    """Laid out so that the axes of a file that was cut short are a prefix of the whole file's."""
    axis = spectrum.x.astype("<f8", copy=False).tobytes()
    return axis if spectrum.times is None else axis + spectrum.times.astype("<f8", copy=False).tobytes()


def _spectrum_identity(path: bytes, position: int, spectrum: Spectrum) -> bytes:
    return _identity(
        path, position, b"spectrum", _axes(spectrum), spectrum.y.astype("<f8", copy=False).tobytes()
    )


def _first_lines(spectrum: Spectrum, count: int) -> Spectrum:
    if spectrum.times is None:
        return replace(spectrum, x=spectrum.x[:count], y=spectrum.y[:count])
    return replace(spectrum, times=spectrum.times[:count], y=spectrum.y[:count])


def rejection(file: WaitingFile, reason: str, content: bytes) -> Reading:
    """A whole file's rejection, which is recorded again only when ``content`` differs."""
    origin = printable(file.path)
    identity = _identity(file.path, 0, b"unreadable", content)
    return Reading(origin, PurePosixPath(origin).stem, None, reason, identity, file.modified_ns / 1e9)


class Interpreter:
    def __init__(self, usable: Callable[[Spectrum], bool] | None) -> None:
        self._usable = usable
        self._usual_axes = b""
        self._memories: dict[bytes, _Memory] = {}

    def is_table(self, path: bytes) -> bool:
        return path in self._memories and self._memories[path].bookmark is not None

    def interpret(self, file: WaitingFile, data: bytes, trust: Trust) -> Outcome:
        memory = self._memories.get(file.path) or _Memory()
        try:
            decoded = self._decode(file, data, trust, memory.bookmark)
        except AssayError as error:
            if trust is not Trust.FINAL:
                return Outcome([], finished=False)
            return Outcome([rejection(file, str(error), data)], finished=True)
        table = decoded.bookmark is not None
        if trust is Trust.ROWS:
            # A table that is overwritten in place holds old and new numbers in one row for a while.
            taken = table and (decoded.first_position > 0 or file.size > file.size_when_looked_at)
        else:
            taken = table or trust is Trust.FINAL or self._seems_whole(decoded, file)
        if not taken:
            return Outcome([], finished=False)
        memory.bookmark = decoded.bookmark
        readings = self._readings(file, decoded, memory)
        self._memories.pop(file.path, None)
        self._memories[file.path] = memory
        if len(self._memories) > _REMEMBERED_FILES:
            del self._memories[next(iter(self._memories))]
        return Outcome(readings, finished=not decoded.held_back)

    @staticmethod
    def _decode(file: WaitingFile, data: bytes, trust: Trust, bookmark: Bookmark | None) -> Decoded:
        origin = printable(file.path)
        if file.size > MAX_FILE_BYTES:
            raise AssayError(
                f"{origin}: larger than {MAX_FILE_BYTES // 2**20} MB, so it is not read; "
                "export fewer spectra to a file, or narrow the pattern"
            )
        if not data:
            raise AssayError(f"{origin}: the file is empty; export it again")
        try:
            decoded = decode(data, origin, growing=trust is not Trust.FINAL, after=bookmark)
        except AssayError:
            raise
        except Exception as error:
            # A reader's own fault would otherwise stop the channel at this file, after every restart.
            structlog.get_logger().exception("a file's reader failed", file=origin)
            raise AssayError(
                f"{origin}: its reader failed with {error!r}; please report this file"
            ) from error
        if not decoded.entries and decoded.bookmark is None:
            raise AssayError(f"{origin}: the file holds no spectrum; export it again")
        return decoded

    def _seems_whole(self, decoded: Decoded, file: WaitingFile) -> bool:
        if decoded.proves_complete:
            return True
        last = decoded.entries[-1]
        if decoded.held_back or isinstance(last, BadEntry):
            return False
        # Text that is cut at the end of a line reads well. Only its axis can tell.
        axes = _axes(last)
        if self._usual_axes.startswith(axes):
            return len(axes) == len(self._usual_axes)
        return not file.piecemeal and self._usable is not None and self._usable(last)

    def _readings(self, file: WaitingFile, decoded: Decoded, memory: _Memory) -> list[Reading]:
        origin, written_at = printable(file.path), file.modified_ns / 1e9
        may_be_cut = decoded.bookmark is None and not decoded.proves_complete
        readings = []
        for position, entry in enumerate(decoded.entries, decoded.first_position):
            if isinstance(entry, BadEntry):
                cause = f"{entry.sample}\0{entry.reason}".encode(errors="backslashreplace")
                identity = _identity(file.path, position, b"bad", cause)
                readings.append(Reading(origin, entry.sample, None, entry.reason, identity, written_at))
                continue
            identity = _spectrum_identity(file.path, position, entry)
            if may_be_cut:
                identity = self._lasting_identity(file.path, position, entry, identity, memory)
            readings.append(Reading(origin, entry.sample, entry, "", identity, written_at))
        return readings

    def _lasting_identity(
        self, path: bytes, position: int, spectrum: Spectrum, identity: bytes, memory: _Memory
    ) -> bytes:
        """Learn the usual axis. A usable spectrum that later gains lines stays the same measurement."""
        axes = _axes(spectrum)
        if axes != self._usual_axes:
            if self._usable is not None and not self._usable(spectrum):
                return identity
            self._usual_axes = axes
        if position in memory.delivered:
            length, earlier = memory.delivered[position]
            if _spectrum_identity(path, position, _first_lines(spectrum, length)) == earlier:
                return earlier
        if self._usable is not None:
            memory.delivered[position] = len(spectrum.y), identity
        return identity
