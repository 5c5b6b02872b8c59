"""What every source offers to the channel that reads it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from assaycal.spectra.spectrum import Spectrum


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


@dataclass(frozen=True, slots=True)
class FileStamp:
    """How a file looked when it was read. It only saves reading the file again; it identifies nothing."""

    path: bytes
    """Relative to the folder, in the file system's own encoding."""
    size: int
    modified_ns: int


@dataclass(frozen=True, slots=True)
class Delivery:
    """Readings to record, and the stamp to remember once all of them are."""

    readings: Sequence[Reading]
    stamp: FileStamp | None = None


@dataclass(frozen=True, slots=True)
class SourceHealth:
    up: bool
    reason: str = ""
    """Why it is down, with the remedy."""
    backlog: int = 0
    """Files or frames that wait, those delivered but not yet acknowledged included."""
    dropped_frames: int = 0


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

    def alive(self) -> bool:
        """False once a thread of the source has died, so that the source must be built anew."""

    def close(self) -> None:
        """Stop, and wake a waiting `poll`. Returns within about a second, even if the I/O hangs."""
