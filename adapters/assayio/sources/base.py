"""What every source offers to the channel that reads it."""

import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import ClassVar, Protocol

from assaycal.spectra.spectrum import Spectrum
from assayio.settings import Settings


class SourceSettings(Settings):
    """A channel's source table, and what can be said of the source without opening it."""

    redelivers: ClassVar[bool] = False
    """Whether what was not acknowledged waits for the next start, as files do and frames don't."""

    @property
    def where(self) -> str:
        """The folder or port, for messages."""
        raise NotImplementedError

    @property
    def hold_seconds(self) -> float:
        """How long a measurement that has arrived may be held to see whether it is complete."""
        return 0.0

    def missing(self) -> str | None:
        """The key that names something which isn't there, with the remedy. It opens no port."""
        return None

    def takes_all_in(self, folder: Path) -> bool:
        """Whether any file in this folder would be taken for a spectrum."""
        return False


@dataclass(frozen=True, slots=True)
class Reading:
    """One measurement as it arrived: a spectrum, or the reason why there is none."""

    origin: str
    """A file's path relative to the folder, with forward slashes, or a port's URL. Always valid UTF-8."""
    sample: str
    spectrum: Spectrum | None
    error: str = ""
    identity: bytes | None = None
    """16 bytes that are equal when this measurement is delivered again; None if it never can be."""
    written_at: float | None = None
    """Unix time: a file's modification time, or the moment a frame was complete."""
    full_scale: float | None = None
    """The reading of a saturated detector, where the source knows it."""
    position: int = 0
    """How many measurements come before it in its file."""
    noticed_at: float = field(default_factory=time.time)
    """This machine's Unix time when the source first saw all of it, however long it then waited."""
    absent_at: float | None = None
    """This machine's Unix time when it was last known not to be there, so it arrived between the two.

    None for what was already there at the start, or after an outage.
    """


@dataclass(frozen=True, slots=True)
class FileTrace:
    """What a file is known by when it turns up under another path."""

    path: bytes
    fingerprint: int
    """Of its first measurement. The files of a frozen instrument all have the same."""
    size: int
    modified_ns: int
    first_path: bytes
    """Where it was first read. The identities of its measurements are made from this path."""
    progress: bytes = b""
    """How far a long table has been read."""


@dataclass(frozen=True, slots=True)
class FileStamp:
    """How a file looked when it was read. It saves reading the file again."""

    path: bytes
    """Relative to the folder, in the file system's own encoding."""
    size: int
    """Less than the file's while a part of it is still to be read."""
    changed_ns: int
    trace: FileTrace | None = None


@dataclass(frozen=True, slots=True)
class Delivery:
    """Readings to record, and the stamp to remember once all of them are."""

    readings: Sequence[Reading]
    stamp: FileStamp | None = None


class History(Protocol):
    """What the channel has recorded of a source's deliveries. The source asks on its own thread."""

    def stamps(self) -> Iterable[FileStamp]:
        """The latest of each path, without its trace."""

    def traces_like(self, trace: FileTrace, *, older: bool) -> Sequence[FileTrace]:
        """A few with its fingerprint, among them any of its path, and some of its name and of its time.

        Older ones of other names are wanted only with ``older``.
        """

    def newest_trace(self) -> FileTrace | None:
        """That of the file with the latest modification time."""

    def has_untraced(self) -> bool:
        """Whether anything was recorded by version 0.1, which kept no traces."""

    def untraced_like(self, trace: FileTrace, first: Reading) -> Sequence[FileTrace]:
        """Guesses at what traces version 0.1 would have kept of this file, given its first measurement."""

    def recorded(self, identities: Sequence[bytes]) -> set[bytes]:
        """Those of them that are."""


@dataclass(frozen=True, slots=True)
class SourceHealth:
    up: bool
    reason: str = ""
    """Why it is down, with the remedy."""
    backlog: int = 0
    """Files or frames that wait, those delivered but not yet acknowledged included."""
    dropped_frames: int = 0


class PresentFiles(Protocol):
    """The paths of `FileStamp`."""

    def __contains__(self, path: bytes, /) -> bool: ...

    def __len__(self) -> int: ...


class Source(Protocol):
    """A source does its I/O on threads of its own, so none of these calls hangs with a share or a port."""

    def start(self) -> None:
        """Begin to collect. A folder or port that is missing shows in `health`; it raises nothing."""

    def poll(self, timeout: float) -> Sequence[Delivery]:
        """What is ready, oldest first and bounded in size, waiting at most ``timeout`` seconds for it."""

    def acknowledge(self, deliveries: Sequence[Delivery]) -> None:
        """The last poll's deliveries are recorded. The channel polls again only after this."""

    def health(self) -> SourceHealth:
        """Cheap, and safe to call from any thread."""

    def drained(self) -> bool:
        """Whether all that waited at the start has been acknowledged; ends ``run --once``."""

    def present_files(self) -> PresentFiles | None:
        """The stamped files that still exist, for any thread to look up; None unless that is known."""

    def alive(self) -> bool:
        """False once a thread of the source has died, so that the source must be built anew."""

    def close(self) -> None:
        """Stop, and wake a waiting `poll`. Returns within about a second, even if the I/O hangs."""
