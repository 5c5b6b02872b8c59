"""Avantes AvaSoft text (.ttt, .trt, .txt): a row of names and a row of units above the columns."""

import re

from assaycal.spectra.spectrum import Spectrum
from assayio.formats.base import Decoded, FormatError
from assayio.formats.file import File
from assayio.formats.generic import roles
from assayio.formats.generic.block import read_block
from assayio.formats.text import labels

_RAW = ("sample", "dark", "ref", "reference")


def recognises(file: File) -> bool:
    return _names_row(file) is not None


def read(file: File) -> Decoded:
    start, rows = _names_row(file) or 0, file.cells.rows
    block = read_block(file, rows[start + 2 :], file.cells.mark)
    width = block.shape[1]
    # In scope mode the last name has no column below it.
    names = [labels.fold(name) for name in rows[start].cells[:width]]
    units = rows[start + 1].cells + [""] * width
    results = [index for index, name in enumerate(names) if index and name not in _RAW]
    if width > rows[start].width or not (results or "sample" in names):
        raise FormatError("its columns don't match their names; export one spectrum a file from AvaSoft")
    column = results[0] if results else names.index("sample")
    if file.column is not None:
        column = roles.choose(file.column, {index: rows[start].cells[index] for index in range(1, width)})[0]
    y, unit = block[:, column], units[column]
    label = unit if labels.named_kind(unit) == "counts" else names[column] + " %" * ("%" in unit)
    x_unit = labels.declared_x_unit(units[0])
    spectrum = Spectrum(block[:, 0], y, file.stem, x_unit, labels.declared_y_kind(label, y))
    return Decoded("avantes_text", (spectrum,), held_back=file.held_back)


def _names_row(file: File) -> int | None:
    if not re.search(r"Wave\b", file.text[:2000]):
        return None
    firsts = [row.cells[0] for row in file.cells.rows[:20]]
    return next(
        (i for i, first in enumerate(firsts[1:]) if firsts[i] == "Wave" and first.startswith("[")), None
    )
