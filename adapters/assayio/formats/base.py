"""What every format gives back, and the limits that all of them keep."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol

from assaycal.errors import AssayError
from assaycal.spectra.spectrum import Array, Spectrum

MAX_FILE_BYTES = 256 * 2**20
MAX_POINTS = 1_000_000
MAX_SPECTRA = 200_000
MAX_VALUES = 50_000_000
MAX_LINES = 2_000_000


class FormatError(AssayError):
    """A file can't be read."""


@dataclass(frozen=True, slots=True)
class BadEntry:
    """A measurement that can't be read, in a file whose others can."""

    sample: str
    reason: str


class GrowingTable(Protocol):
    def read_on(self, added: bytes, name: str, after: "Bookmark", growing: bool) -> "Decoded":
        """The rows in the bytes that follow a bookmark."""


@dataclass(frozen=True, slots=True)
class Bookmark:
    """How far a table has been read: to the end of its last terminated line."""

    table: GrowingTable
    size: int = 0
    checksum: int = 0
    """The CRC-32 of the first ``size`` bytes."""
    lines: int = 0
    entries: int = 0


@dataclass(frozen=True, slots=True)
class Decoded:
    """The measurements of one file, in its order."""

    format: str
    entries: tuple[Spectrum | BadEntry, ...]
    references: Mapping[str, Array] = field(default_factory=dict)
    """The numeric columns beside the spectra: one value an entry, NaN for an empty cell."""
    text_columns: Mapping[str, str] = field(default_factory=dict)
    """The other columns, each with the reason why it can't serve as a property."""
    texts: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The cells of both kinds of column as they are spelt, one an entry."""
    first_position: int = 0
    """How many entries of the file come before these."""
    bookmark: Bookmark | None = None
    held_back: bool = False
    """An unterminated last line was left out."""
    proves_complete: bool = False
    """The format itself shows that the file is whole."""
    revised: bool = False
    """Version 0.1 may have made other axes or values of this file; `former_entries` gives those."""


def cut_short(evidence: str) -> FormatError:
    return FormatError(
        f"the file is incomplete ({evidence}); let it be written to its end, or export it again"
    )


def damaged(evidence: str) -> FormatError:
    return FormatError(f"the file is damaged ({evidence}); export it again")


def check_limit(count: float, limit: int, what: str) -> None:
    if count > limit:
        raise FormatError(
            f"{count:,.0f} {what} are more than the limit of {limit:,}; "
            "split the file, or export it again if it is damaged"
        )


def check_size(points: int, spectra: int = 1) -> None:
    """Refuse what a header claims, before anything is allocated for it."""
    if points < 1 or spectra < 1:
        raise FormatError("the file holds no data points; export the spectrum again")
    check_limit(points, MAX_POINTS, "points in a spectrum")
    check_limit(spectra, MAX_SPECTRA, "spectra in a file")
    check_limit(points * spectra, MAX_VALUES, "values in a file")
