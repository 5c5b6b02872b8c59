"""A second-order run: ``time,<axis values>``, one row a scan. Agilent's 3D export leaves out ``time``."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile

import numpy as np

from assaycal.spectra.spectrum import Array, Spectrum
from assayio.encoding import wide_encoding
from assayio.formats.base import Decoded, FormatError, check_size, damaged
from assayio.formats.file import File
from assayio.formats.generic.block import read_block
from assayio.formats.generic.table import read_header
from assayio.formats.text import labels
from assayio.formats.text.cells import Row, at_line
from assayio.formats.text.layout import is_monotonic
from assayio.formats.text.numbers import looks_numeric, parse_number

_SCAN_LENGTH = re.compile(r"(step|integr(ation)? ?time)( m?s| sec)?")


def recognises(file: File) -> bool:
    kind, start = file.layout
    return kind == "run" or (kind == "table" and not file.formerly and _holds_scans(file.cells.rows[start:]))


def _holds_scans(rows: Sequence[Row]) -> bool:
    """Whether what looks like a table has only times before its axis, where the ids would stand."""
    first, *others = rows[0].cells
    beside = list(takewhile(lambda cell: not labels.axis_cell(cell), others))
    timed = labels.names_retention(first) or (labels.names_time(first) and bool(beside))
    return (
        timed
        and all(_SCAN_LENGTH.fullmatch(labels.fold(cell)) for cell in beside)
        and all(map(labels.axis_cell, rows[0].cells[1 + len(beside) : rows[0].width]))
        and all(looks_numeric(row.cells[0]) for row in rows[1:2])
    )


def read(file: File) -> Decoded:
    cells, start = file.cells, file.layout.start
    header = read_header(cells.rows[start], cells)
    block = read_block(file, cells.rows[start + 1 :], cells.mark, len(header.cells))
    check_size(header.x.size, len(block))
    times, y = block[:, 0], block[:, header.axis]
    x_unit, time_unit, y_kind = header.x_unit, labels.x_unit(header.cells[0]), None
    # Other programs leave the corner empty too, but only ChemStation writes it so in UTF-16.
    if not header.cells[0] and cells.delimiter in (",", ";") and wide_encoding(file.data):
        x_unit, time_unit, y_kind = "nm", "min", "mAU"
    spectrum = from_scans(Spectrum(header.x, y, file.stem, x_unit, y_kind, times), time_unit)
    return Decoded("run", (spectrum,), held_back=file.held_back, revised=file.layout.kind != "run")


def from_scans(run: Spectrum, time_unit: str | None = "min") -> Spectrum:
    """The run, once its axes are checked. At a single wavelength it is a trace along time."""
    assert run.times is not None
    if not (np.diff(run.times) >= 0).all():
        raise FormatError("the times of its scans don't rise; keep one run a file, in the order of time")
    if not is_monotonic(run.x):
        raise damaged("its wavelengths neither rise nor fall")
    return run if run.x.size > 1 else replace(run, x=run.times, y=run.y[:, 0], x_unit=time_unit, times=None)


def wavelengths(row: Row, start: int, mark: str) -> Array:
    """The axis in a row's cells from ``start`` on."""
    try:
        numbers = [(labels.axis_cell(cell) or (cell,))[0] for cell in row.cells[start : row.width]]
        x = np.array([parse_number(number, mark) for number in numbers])
    except ValueError as error:
        raise at_line(row.line, error) from error
    check_size(x.size)
    return x
