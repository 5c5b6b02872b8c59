"""Spectra and reference values from files on disk."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

from assaycal.spectra import SampleSet, Spectrum
from assayio.formats import BadEntry, Decoded, FormatError, _references, decode
from assayio.formats.cells import Cells, read_cells

__all__ = ["Cells", "read_cells", "read_entries", "read_samples", "read_spectra"]


def _read(path: Path) -> Decoded:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise FormatError(f"{path}: {error.strerror}") from error
    if not data.startswith(b"file"):
        return decode(data, str(path))
    header, *rows = read_cells(data, str(path)).rows
    entries = tuple(_read(path.parent / row.cells[0]).entries[0] for row in rows)
    return Decoded("list", entries, _references(header.cells, rows, len(header.cells)))


def _spectra(decoded: Decoded) -> tuple[Spectrum, ...]:
    for entry in decoded.entries:
        if isinstance(entry, BadEntry):
            raise FormatError(entry.reason)
    return tuple(entry for entry in decoded.entries if isinstance(entry, Spectrum))


def read_entries(path: str | PathLike[str]) -> Sequence[Spectrum | BadEntry]:
    return _read(Path(path)).entries


def read_spectra(path: str | PathLike[str]) -> tuple[Spectrum, ...]:
    return _spectra(_read(Path(path)))


def read_samples(*paths: str | PathLike[str], properties: Sequence[str] | None = None) -> SampleSet:
    total = SampleSet(())
    for path in paths:
        decoded = _read(Path(path))
        total += SampleSet(_spectra(decoded), decoded.references)
    if properties is None:
        return total
    for name in properties:
        if name not in total.references:
            raise FormatError(f"{paths[0]}: no column {name!r}")
    return SampleSet(total.spectra, {name: total.references[name] for name in properties})
