"""Spectra and their reference values, from tables, lists and spectrum files on disk."""

import difflib
import stat
import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path, PureWindowsPath

from assaycal.spectra.spectrum import Array, SampleSet, Spectrum
from assayio.formats import (
    MAX_FILE_BYTES,
    BadEntry,
    Cells,
    Decoded,
    FileList,
    FormatError,
    References,
    check_limit,
    clean_name,
    decode,
    read_cells,
    read_list,
    reading,
    titles_of,
)

__all__ = ["Cells", "read_cells", "read_decoded", "read_entries", "read_samples", "read_spectra"]


def read_spectra(path: str | PathLike[str]) -> tuple[Spectrum, ...]:
    """The measurements in a spectrum file, table or list, with their values as stored.

    Raises:
        FormatError: If the file, or any measurement in it, can't be read.
    """
    return _all_spectra(read_decoded(path))


def read_samples(*paths: str | PathLike[str], properties: Sequence[str] | None = None) -> SampleSet:
    """The spectra of tables, lists or spectrum files, with their reference values.

    ``properties`` picks columns, whatever their letter case; by default every numeric column is taken. A
    property is unknown (NaN) for an empty cell, and for a file that lacks its column.

    Raises:
        FormatError: If a measurement can't be read, or a wanted property is in no file or holds text.
    """
    properties = [properties] if isinstance(properties, str) else properties
    files = [(str(path), read_decoded(path)) for path in paths]
    total = _joined(files, properties)
    for wanted in properties or ():
        if wanted not in total.references:
            raise _no_such_column(wanted, files)
    return (
        total
        if properties is None
        else replace(total, references={p: total.references[p] for p in properties})
    )


def read_samples_for(properties: Sequence[str], *paths: str | PathLike[str]) -> SampleSet:
    """As `read_samples` with a calibration's properties, but one that no file has is left out."""
    return _joined([(str(path), read_decoded(path)) for path in paths], properties)


def _joined(files: list[tuple[str, Decoded]], properties: Sequence[str] | None) -> SampleSet:
    total = SampleSet(())
    for name, decoded in files:
        references = decoded.references
        if properties is not None:
            columns = {wanted: _column(decoded, wanted, name) for wanted in properties}
            references = {wanted: values for wanted, values in columns.items() if values is not None}
        total += SampleSet(_all_spectra(decoded), references)
    return total


def read_entries(path: str | PathLike[str]) -> Sequence[Spectrum | BadEntry]:
    """As `read_spectra`, but a row or listed file that can't be read is kept as a `BadEntry`."""
    return read_decoded(path).entries


def read_decoded(path: str | PathLike[str]) -> Decoded:
    """All that a file on disk holds. A list gives the spectra of the files that it names."""
    data, name = _read_bytes(Path(path)), str(path)
    listed = read_list(data, name)
    decoded = _follow(listed, name, Path(path).parent) if listed else decode(data, name)
    if not decoded.entries:
        raise FormatError(f"{name}: it has a header but no rows; add one row a sample")
    return decoded


def _read_bytes(path: Path) -> bytes:
    with reading(str(path)):
        try:
            status = path.stat()
            if stat.S_ISDIR(status.st_mode):
                raise FormatError("it is a folder; give the files in it")
            check_limit(status.st_size, MAX_FILE_BYTES, "bytes")
            with path.open("rb") as stream:
                # A pipe has no size, so the read itself is bounded.
                data = stream.read() if stat.S_ISREG(status.st_mode) else stream.read(MAX_FILE_BYTES + 1)
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", None) or error
            raise FormatError(f"it can't be read ({cause}); check the path and its permissions") from error
        check_limit(len(data), MAX_FILE_BYTES, "bytes")
        return data


def _follow(listed: FileList, name: str, folder: Path) -> Decoded:
    """Read the files of a list. All spectra of one file are replicates, with its stem as their id."""
    references = References(listed.names, listed.mark)
    entries: list[Spectrum | BadEntry] = []
    for item in listed.items:
        path = _find(folder, item.path)
        sample = item.sample or clean_name(path.stem)
        found: Sequence[Spectrum | BadEntry]
        try:
            found = decode(_read_bytes(path), str(path)).entries
            if not found:
                raise FormatError(f"{path}: it has a header but no rows; export it again")
        except FormatError as error:
            found = [BadEntry(sample, f"{name}: line {item.line}: {error}")]
        for entry in found:
            entries.append(replace(entry, sample=sample))
            references.add(item.cells, f"line {item.line}")
    return Decoded("list", tuple(entries), references.numeric, references.text_columns, references.texts)


def _find(folder: Path, listed: str) -> Path:
    """The listed file, also where the list was made on a system with other separators, case or accents."""

    def key(name: str) -> str:
        return unicodedata.normalize("NFC", name).casefold()

    path = folder / listed
    try:
        if path.exists():
            return path
        path = folder / PureWindowsPath(listed).as_posix()
        alike = [other for other in path.parent.iterdir() if key(other.name) == key(path.name)]
    except (OSError, ValueError):
        return path  # Reading it will say what is wrong.
    return alike[0] if len(alike) == 1 else path


def _all_spectra(decoded: Decoded) -> tuple[Spectrum, ...]:
    bad = [entry for entry in decoded.entries if isinstance(entry, BadEntry)]
    if bad:
        raise FormatError(bad[0].reason + (f" ({len(bad) - 1} more can't be read)" if bad[1:] else ""))
    return tuple(entry for entry in decoded.entries if isinstance(entry, Spectrum))


def _column(decoded: Decoded, wanted: str, file_name: str) -> Array | None:
    matches = titles_of(wanted, [*decoded.references, *decoded.text_columns])
    if len(matches) > 1:
        raise FormatError(
            f"{file_name}: {wanted!r} may be {' or '.join(map(repr, matches))}; give the full name"
        )
    if matches and matches[0] in decoded.text_columns:
        raise FormatError(f"{file_name}: column {matches[0]!r}: {decoded.text_columns[matches[0]]}")
    return decoded.references[matches[0]] if matches else None


def _no_such_column(wanted: str, files: list[tuple[str, Decoded]]) -> FormatError:
    where = ", ".join(name for name, _ in files[:3]) + (", ..." if files[3:] else "")
    known = list(dict.fromkeys(name for _, decoded in files for name in decoded.references))
    if not known:
        remedy = "give a table (sample,<properties>,<axis values>) or a list (file,<properties>) that has it"
    elif near := difflib.get_close_matches(wanted, known, 1):
        remedy = f"did you mean {near[0]!r}? The properties are {', '.join(known[:30])}"
    else:
        remedy = f"choose from {', '.join(known[:30])}"
    return FormatError(f"{where}: there is no column {wanted!r}; {remedy}")
