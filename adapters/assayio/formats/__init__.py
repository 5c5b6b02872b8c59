"""Bytes to spectra. A format is one module with `recognises` and `read`, and one line in `FORMATS`."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Protocol

import numpy as np

from assaycal.spectra.spectrum import Spectrum
from assayio.formats import unsupported
from assayio.formats.base import MAX_FILE_BYTES, BadEntry, Decoded, FormatError, check_limit, damaged
from assayio.formats.file import File
from assayio.formats.text import columns, file_list, pairs, run, table
from assayio.formats.text.table import Bookmark
from assayio.formats.vendors import (
    agilent_kd,
    agilent_uv,
    avantes,
    cary,
    jcamp,
    micronir_csv,
    micronir_sam,
    ocean,
    omnic,
    opus,
    perkinelmer_asc,
    perkinelmer_sp,
    shimadzu_spc,
    shimadzu_text,
    spc,
)

__all__ = ["FORMATS", "MAX_FILE_BYTES", "BadEntry", "Bookmark", "Decoded", "FormatError", "decode"]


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
    "micronir_sam": micronir_sam,
    "shimadzu_spc": shimadzu_spc,
    "spc": spc,
    "unsupported": unsupported,
    "jcamp": jcamp,
    "perkinelmer_asc": perkinelmer_asc,
    "ocean_text": ocean,
    "avantes_text": avantes,
    "cary_csv": cary,
    "shimadzu_text": shimadzu_text,
    "micronir_csv": micronir_csv,
    "table": table,
    "run": run,
    "columns": columns,
    "list": file_list,
}


def decode(data: bytes, name: str, *, growing: bool = False, after: Bookmark | None = None) -> Decoded:
    """The measurements in a file's bytes, whatever its format. ``name`` gives messages and the default id.

    ``growing`` holds back an unterminated last line. With the bookmark of an earlier result as ``after``,
    only a table's new rows are read, provided that the file still starts with the same bytes.
    """
    file = File(data, name, growing)
    with reading(name):
        check_limit(len(data), MAX_FILE_BYTES, "bytes")
        return (after and table.read_on(file, after)) or pairs.read(file, _read) or _read(file)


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
        if format.recognises(file):
            return format
    if not file.data.strip(b"\0 \r\n"):
        raise FormatError("the file is empty; let it be written to its end, or export it again")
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
    # A copy over the network can have its full size from the start, with zeros where the rest will go.
    return replace(decoded, proves_complete=False) if file.data.endswith(bytes(16)) else decoded
