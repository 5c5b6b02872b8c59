"""Finds the format of a file. A format is a module with `recognises` and `read`, and a line in `FORMATS`."""

import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Protocol

import numpy as np

from assaycal.spectra.spectrum import Spectrum
from assayio.encoding import decode_text
from assayio.formats.base import (
    MAX_FILE_BYTES,
    BadEntry,
    Bookmark,
    Decoded,
    FormatError,
    check_limit,
    damaged,
)
from assayio.formats.file import File
from assayio.formats.generic import columns, file_list, run, short_cut, table
from assayio.formats.text.cells import Cells, split_text
from assayio.formats.text.workbook import is_workbook, read_workbook
from assayio.formats.vendors import (
    agilent_dx,
    agilent_kd,
    agilent_uv,
    asd,
    avantes,
    cary,
    chromeleon,
    empower,
    enlighten,
    foss,
    genesys,
    jcamp,
    labsolutions_pda,
    micronir_csv,
    micronir_sam,
    neospectra,
    nirscan,
    ocean,
    omnic,
    opus,
    perkinelmer_asc,
    perkinelmer_sp,
    shimadzu_spc,
    shimadzu_text,
    spc,
    spectral_evolution,
    unsupported,
)


class Format(Protocol):
    def recognises(self, file: File) -> bool:
        """Whether the content is of this format, be it whole or not."""

    def read(self, file: File) -> Decoded:
        """The measurements. A FormatError gives the cause and the remedy; `decode` adds the file's name."""


# The first to recognise a file reads it: signatures, then vendors' text, then layouts that anyone may write.
FORMATS: dict[str, Format] = {
    "opus": opus,
    "omnic": omnic,
    "perkinelmer_sp": perkinelmer_sp,
    "agilent_kd": agilent_kd,
    "agilent_uv": agilent_uv,
    "agilent_dx": agilent_dx,
    "asd": asd,
    "foss": foss,
    "micronir_sam": micronir_sam,
    "shimadzu_spc": shimadzu_spc,
    "spc": spc,
    "unsupported": unsupported,
    "jcamp": jcamp,
    "perkinelmer_asc": perkinelmer_asc,
    "ocean_text": ocean,
    "labsolutions_pda": labsolutions_pda,
    "empower": empower,
    "chromeleon": chromeleon,
    "enlighten": enlighten,
    "genesys": genesys,
    "nirscan": nirscan,
    "neospectra": neospectra,
    "spectral_evolution": spectral_evolution,
    "avantes_text": avantes,
    "cary_csv": cary,
    "shimadzu_text": shimadzu_text,
    "micronir_csv": micronir_csv,
    "run": run,
    "table": table,
    "columns": columns,
    "list": file_list,
}
# Version 0.1 refused these, or left them to the generic layouts.
_LATER = (
    agilent_dx, asd, foss, labsolutions_pda, empower, chromeleon, enlighten, genesys, nirscan, neospectra,
    spectral_evolution,
)  # fmt: skip


def decode(
    data: bytes, name: str, *, column: str | None = None, growing: bool = False, after: Bookmark | None = None
) -> Decoded:
    """The measurements in a file's bytes, whatever its format. ``name`` gives messages and the default id.

    ``column`` names the values to take, where text has several columns of them beside its axis.
    ``growing`` holds back an unterminated last line. With the bookmark of an earlier result as ``after``,
    only a table's new rows are read, provided that the file still starts with the same bytes.
    """
    if after and after.entries and zlib.crc32(memoryview(data)[: after.size]) == after.checksum:
        return decode_added(data[after.size :], name, after, growing=growing)
    file = File(data, name, growing, column)
    with reading(name):
        check_limit(len(data), MAX_FILE_BYTES, "bytes")
        return short_cut.read(file, _read) or _read(file)


def decode_added(added: bytes, name: str, after: Bookmark, *, growing: bool = False) -> Decoded:
    """The rows of a table in the bytes that follow ``after.size``. The limits hold for these bytes alone.

    The caller sees to it that the bytes before them are still the same. A bookmark without entries is of no
    use: until there is a row, neither the decimal mark nor the layout is sure.
    """
    with reading(name):
        check_limit(len(added), MAX_FILE_BYTES, "bytes")
        return after.table.read_on(added, name, after, growing)


def former_entries(data: bytes, name: str) -> tuple[Spectrum | BadEntry, ...]:
    """The axes and values that version 0.1 made of a file, right or wrong; none if it refused it.

    They are what it knew the file by, so they show whether a file has been recorded already.
    """
    file = File(data, name, formerly=True)
    try:
        with reading(name):
            return _read(file).entries
    except FormatError:
        return ()


def read_list(data: bytes, name: str) -> file_list.FileList | None:
    """The rows of a list of spectrum files; None for any other file."""
    file = File(data, name)
    with reading(name):
        listed = file_list.may_be(file) and recognise(file) is file_list
        return file_list.items(file) if listed else None


def read_cells(data: bytes, name: str) -> Cells:
    """The rows of any CSV file or .xlsx workbook, however it was saved."""
    with reading(name):
        check_limit(len(data), MAX_FILE_BYTES, "bytes")
        return read_workbook(data) if is_workbook(data) else split_text(decode_text(data, name))


def _read(file: File) -> Decoded:
    return read_as(recognise(file), file)


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Put the file's name before any refusal. Odd bytes make odd floats, which is no cause for a warning."""
    try:
        with np.errstate(all="ignore"):
            yield
    except FormatError as error:
        raise FormatError(f"{name}: {error}") from error


def recognise(file: File) -> Format:
    for format in FORMATS.values():
        if not (file.formerly and format in _LATER) and format.recognises(file):
            return format
    if not file.data.strip(b"\0 \r\n"):
        raise FormatError("the file is empty; let it be written to its end, or export it again")
    if is_workbook(file.data):
        raise FormatError("this workbook holds no spectra; if it is the lab's sheet, give it as --references")
    if file.is_binary:
        raise FormatError("its binary format is not known; export it as JCAMP-DX, SPC or two-column text")
    raise FormatError(
        "no spectrum was found in it; give an instrument's export, two columns of numbers, a table "
        "(sample,<properties>,<axis values>) or a list (file,<properties>)"
    )


def read_as(format: Format, file: File) -> Decoded:
    decoded = format.read(file)
    axes = {id(entry.x): entry.x for entry in decoded.entries if isinstance(entry, Spectrum)}
    if not all(np.isfinite(x).all() for x in axes.values()):
        raise damaged("its axis holds values that are not numbers")
    if format in _LATER or file.column is not None:
        decoded = replace(decoded, revised=True)
    # A copy over the network can have its full size from the start, with zeros where the rest will go.
    return replace(decoded, proves_complete=False) if file.data.endswith(bytes(16)) else decoded
