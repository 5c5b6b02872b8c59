"""What every format gives back, and the limits that all of them keep."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from assaycal.errors import AssayError
from assaycal.spectra import Array, Spectrum

MAX_FILE_BYTES = 256 * 2**20


class FormatError(AssayError):
    """A file can't be read."""


@dataclass(frozen=True, slots=True)
class BadEntry:
    """A measurement that can't be read, in a file whose others can."""

    sample: str
    reason: str


@dataclass(frozen=True, slots=True)
class Bookmark:
    """How far a table has been read."""

    size: int


@dataclass(frozen=True, slots=True)
class Decoded:
    """The measurements of one file, in its order."""

    format: str
    entries: tuple[Spectrum | BadEntry, ...]
    references: Mapping[str, Array] = field(default_factory=dict)
    first_position: int = 0
    bookmark: Bookmark | None = None
    held_back: bool = False
    proves_complete: bool = False
