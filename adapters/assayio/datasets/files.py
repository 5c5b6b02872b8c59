"""One file on disk: a spectrum file, a table, or a list with the files that it names."""

import stat
import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path, PureWindowsPath

from assaycal.spectra.spectrum import Spectrum
from assayio.formats import (
    MAX_FILE_BYTES,
    BadEntry,
    Decoded,
    FileList,
    FormatError,
    References,
    check_limit,
    clean_name,
    decode,
    read_list,
    reading,
)


def read_spectra(path: str | PathLike[str], *, column: str | None = None) -> tuple[Spectrum, ...]:
    """The measurements in a spectrum file, table or list, with their values as stored.

    ``column`` names the values to take, where a text file has several columns of them beside its axis.

    Raises:
        FormatError: If the file, or any measurement in it, can't be read.
    """
    return all_spectra(read_decoded(path, column))


def read_entries(path: str | PathLike[str], column: str | None = None) -> Sequence[Spectrum | BadEntry]:
    """As `read_spectra`, but a row or listed file that can't be read is kept as a `BadEntry`."""
    return read_decoded(path, column).entries


def read_decoded(path: str | PathLike[str], column: str | None = None) -> Decoded:
    """All that a file on disk holds. A list gives the spectra of the files that it names."""
    data, name = read_bytes(Path(path)), str(path)
    listed = read_list(data, name)
    decoded = (
        _follow(listed, name, Path(path).parent, column) if listed else decode(data, name, column=column)
    )
    if not decoded.entries:
        raise FormatError(f"{name}: it has a header but no rows; add one row a sample")
    return decoded


def read_bytes(path: Path) -> bytes:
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


def _follow(listed: FileList, name: str, folder: Path, column: str | None) -> Decoded:
    """Read the files of a list. All spectra of one file are replicates, with its stem as their id."""
    references = References(listed.names, listed.mark)
    entries: list[Spectrum | BadEntry] = []
    for item in listed.items:
        path = _find(folder, item.path)
        sample = item.sample or clean_name(path.stem)
        found: Sequence[Spectrum | BadEntry]
        try:
            found = decode(read_bytes(path), str(path), column=column).entries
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
            spelt = path.resolve().name  # Windows finds a file in any letter case
            return path.with_name(spelt) if key(spelt) == key(path.name) else path
        path = folder / PureWindowsPath(listed).as_posix()
        alike = [other for other in path.parent.iterdir() if key(other.name) == key(path.name)]
    except (OSError, ValueError):
        return path  # Reading it will say what is wrong.
    return alike[0] if len(alike) == 1 else path


def all_spectra(decoded: Decoded) -> tuple[Spectrum, ...]:
    bad = [entry for entry in decoded.entries if isinstance(entry, BadEntry)]
    if bad:
        raise FormatError(bad[0].reason + (f" ({len(bad) - 1} more can't be read)" if bad[1:] else ""))
    return tuple(entry for entry in decoded.entries if isinstance(entry, Spectrum))
