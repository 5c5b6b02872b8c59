"""Spectra in columns beside their axis, from two bare columns to a whole table turned on its side.

This covers Bruker's .dpt and the CSV exports of PerkinElmer, Thermo and the Agilent 845x.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from assaycal.spectra.spectrum import Array, Spectrum
from assayio.encoding import SAVE_AS_UTF8, UNREADABLE
from assayio.formats.base import Decoded, FormatError, check_size
from assayio.formats.dates import parse_moment
from assayio.formats.file import File
from assayio.formats.generic.block import read_block
from assayio.formats.text import labels
from assayio.formats.text.cells import Row, at_line
from assayio.formats.text.layout import is_monotonic
from assayio.formats.text.numbers import looks_numeric, means_no_value
from assayio.formats.text.references import References

_SPREAD = re.compile(r"(.* )?(std? ?dev(iation)?|standard deviation|variance)( .*)?|sd|std|error|uncertainty")
_BLANK = re.compile(r"(dark|ref|reference|background|baseline)( spectrum| counts| \d+ ?% ?[tr])?")
_SETTING = re.compile(r"[# ]*([xy])[ _]?units?[ =:]+(.+)", re.IGNORECASE)
_HALVED = re.compile(r"\d+;\d+;-?\d+;\d+(E[-+]?\d+)?")


@dataclass
class Column:
    """What the rows above the numbers say about one column."""

    label: str = ""
    """An axis's name, or the kind of values."""
    name: str = ""
    is_axis: bool = False
    measured_at: datetime | None = None


def recognises(file: File) -> bool:
    return file.layout.kind == "columns"


def read(file: File) -> Decoded:
    cells, start = file.cells, file.layout.start
    above, rows, mark = list(cells.rows[:start]), cells.rows[start:], cells.mark
    if above and cells.delimiter == "," and (joined := _join_decimals(above[-1], rows)):
        rows, mark = joined, ","
    first = rows[0]
    width = max(row.width for row in rows[:50] if labels.axis_cell(row.cells[0]))
    headers = _header_rows(above, width)
    if headers and not _SPREAD.fullmatch(labels.fold(headers[0].cell(width))):
        width = max(2, headers[0].width)
    check_size(1, width)
    notes = _note_columns(rows[:50], width)
    block = read_block(file, _without(notes, rows), mark, width - len(notes))
    headers, width = list(_without(notes, headers)), width - len(notes)
    if width == 2 and headers and _axis_is_second(headers[0]):
        headers, block = [Row(row.line, [row.cell(1), row.cell(0)]) for row in headers], block[:, ::-1]
    columns, property_rows = _describe(headers, width)
    _read_settings(columns, above)
    if width > 2 and not headers:
        raise at_line(
            first.line,
            f"{width} columns of numbers have no names, so spectra can't be told from other values; "
            "add a header such as wavelength,<sample ids>, or sample,<axis values> with an id on each row",
        )
    if unit := (labels.axis_cell(first.cells[0]) or ("", None))[1]:
        columns[0].label = unit
    spectra = gather(file, block, columns)
    references = References([row.cells[0] for row in property_rows], cells.mark)
    for index in spectra:
        references.add([row.cell(index) for row in property_rows], f"column {index + 1}")
    return Decoded(
        "columns",
        tuple(spectra.values()),
        references.numeric,
        references.text_columns,
        references.texts,
        held_back=file.held_back,
        proves_complete=cells.delimiter is None,
    )


def gather(file: File, block: Array, columns: Sequence[Column]) -> dict[int, Spectrum]:
    """The sample spectra by column, each on the nearest axis to its left. Columns may end early."""
    measured = [
        index
        for index, column in enumerate(columns)
        if not column.is_axis and not _SPREAD.fullmatch(labels.fold(column.name or column.label))
    ]
    samples = [index for index in measured if not _BLANK.fullmatch(labels.fold(columns[index].name))]
    wanted = {index: position for position, index in enumerate(samples or measured)}
    if not wanted:
        raise FormatError("none of its columns holds a spectrum; export the values beside their axis")
    spectra, kinds = {}, _kinds(block, {index: columns[index].label for index in wanted})
    for index, column in enumerate(columns):
        if column.is_axis:
            axis, x_unit = block[:, index], labels.x_unit(column.label)
            used = ~np.isnan(axis)
            x = axis[used]
        elif index in wanted:
            if not x.size and np.isnan(block[:, index]).all() and not np.isnan(block[:, list(wanted)]).all():
                continue  # a scan that was stopped before its first point
            if not x.size or not is_monotonic(x) or not np.isnan(block[~used, index]).all():
                raise FormatError(
                    f"the axis beside column {index + 1} has gaps, or neither rises nor falls; "
                    "keep one spectrum a column, with its wavelengths or wavenumbers to the left"
                )
            if UNREADABLE in column.name and len(wanted) > 1:
                raise FormatError(f"the name of column {index + 1} {SAVE_AS_UTF8}")
            sample = file.sample(column.name, wanted[index], len(wanted))
            kind = kinds[column.label]
            spectra[index] = Spectrum(x, block[used, index], sample, x_unit, kind, None, column.measured_at)
    return spectra


def _kinds(block: Array, label_of: dict[int, str]) -> dict[str, str | None]:
    """Columns with one label share one scale, which the brightest of them shows best."""
    groups: dict[str, list[int]] = {}
    for index, label in label_of.items():
        groups.setdefault(label, []).append(index)
    return {
        label: labels.y_kind(label, np.fmax.reduce(block[:, indices], axis=1))
        for label, indices in groups.items()
    }


def _join_decimals(header: Row, rows: Sequence[Row]) -> list[Row] | None:
    """Where the comma is both delimiter and decimal mark, two columns come as ``200,00,0,322``."""
    if header.width != 2 or not labels.names_axis(header.cells[0]):
        return None
    if not all(_HALVED.fullmatch(";".join(row.cells)) for row in rows):
        return None
    return [Row(line, [",".join(cells[:2]), ",".join(cells[2:])]) for line, cells in rows]


def _note_columns(rows: Sequence[Row], width: int) -> set[int]:
    """The columns after the first two that hold words and no number."""
    numeric = [row for row in rows if labels.axis_cell(row.cells[0])]
    return {
        index
        for index in range(2, width)
        if not any(looks_numeric(row.cell(index)) for row in numeric)
        and not all(means_no_value(row.cell(index)) for row in numeric)
    }


def _without(notes: set[int], rows: Sequence[Row]) -> Sequence[Row]:
    if not notes:
        return rows
    return [Row(line, [cell for i, cell in enumerate(cells) if i not in notes]) for line, cells in rows]


def _axis_is_second(header: Row) -> bool:
    return labels.names_axis(header.cell(1)) and not _describes(header)


def _describes(row: Row) -> bool:
    first = row.cells[0]
    return not first or labels.names_axis(first) or labels.names_sample(first)


def _header_rows(above: list[Row], width: int) -> list[Row]:
    """The rows from the column names on. Those before them are a title."""
    for index, row in enumerate(above):
        if row.width >= 2 and _describes(row) and (row.width == width or index == len(above) - 1):
            return above[index:]
    return above[-1:] if above and above[-1].width == width else []


def _describe(headers: list[Row], width: int) -> tuple[list[Column], list[Row]]:
    columns = [Column(is_axis=index == 0) for index in range(width)]
    property_rows = []
    for position, row in enumerate(headers):
        texts = [row.cell(index) for index in range(width)]
        if position == 0 or _describes(row):
            _read_labels(columns, texts)
        elif labels.names_moment(texts[0]) and not any(map(looks_numeric, texts[1:])):
            for column, text in zip(columns, texts, strict=True):
                column.measured_at = parse_moment(text)
        elif not row.is_comment:
            property_rows.append(row)
    return columns, property_rows


def _read_labels(columns: list[Column], texts: list[str]) -> None:
    """Take units, kinds and names from one header row."""
    ids = labels.names_sample(texts[0])
    for index, (column, text) in enumerate(zip(columns, texts, strict=True)):
        # Samples may be called X or nm, but not "Wavelength"; a repeated label is an axis too.
        again = index < len(texts) - 1 and (len(text) > 3 or text == texts[0]) and labels.names_axis(text)
        if index == 0 or (again and not ids):
            column.is_axis = True
            # Of a label in another language, the unit at its end can still be read.
            names = (text, labels.fold(text).rpartition(" ")[2])
            column.label = next((name for name in names if labels.x_unit(name)), column.label)
    values = [
        (column, text) for column, text in zip(columns, texts, strict=True) if text and not column.is_axis
    ]
    plain = [text for _, text in values if not _SPREAD.fullmatch(labels.fold(text))]
    # A, R and T are kinds where they stand alone, and sample names among others.
    letters_are_kinds = len(set(plain)) == 1
    for column, text in values:
        bracketed = re.fullmatch(r"(.+?) ?[(\[]([^(\[]{2,})[)\]]", text[:200])
        if not ids and text.strip("([ ])") == "%":
            column.label += " %"
        elif not ids and labels.named_kind(text) and (len(text) > 1 or letters_are_kinds):
            column.label = text
        elif not ids and bracketed and labels.named_kind(bracketed[2]):
            column.label = bracketed[2]
            column.name = column.name or (bracketed[1] if len(plain) > 1 else "")
        elif ids or len(plain) > 1 or text not in plain:
            # The one column of a two-column file is headed by a quantity, such as "signal", not by a name.
            column.name = column.name or text
        elif re.search(r"^%|[(\[]%[)\]]", text):
            column.label = "%"


def _read_settings(columns: list[Column], above: list[Row]) -> None:
    """Take units from lines such as ``YUNITS ABSORBANCE`` above the numbers."""
    for row in above:
        if setting := _SETTING.fullmatch(" ".join(row.cells[:5]).strip()):
            for column in columns:
                if column.is_axis == (setting[1] in "xX"):
                    column.label = column.label or setting[2]
