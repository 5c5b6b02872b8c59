"""Spectra in columns beside their axis, from two bare columns to a whole table turned on its side.

This covers Bruker's .dpt and the CSV exports of PerkinElmer, Thermo and the Agilent 845x.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from assaycal.spectra.spectrum import Array, Spectrum
from assayio.encoding import SAVE_AS_UTF8, UNREADABLE
from assayio.formats.base import Decoded, FormatError, check_size
from assayio.formats.dates import parse_moment
from assayio.formats.file import File
from assayio.formats.generic import roles, sections
from assayio.formats.generic.block import plain_block, read_block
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
    title: str = ""
    """Its header as it is spelt, by which a user chooses it."""
    place: int = 0
    """Its index in the file, where columns of notes count too."""


def recognises(file: File) -> bool:
    return file.layout.kind == "columns"


def read(file: File) -> Decoded:
    rows, start, mark = file.cells.rows, file.layout.start, file.cells.mark
    start = start if file.formerly else sections.first_point(rows, start, mark)
    above, body = list(rows[:start]), rows[start:]
    plain = plain_block(file, body, mark)
    sure = file.formerly or (plain is not None and not any(map(sections.holds_numbers, above)))
    if sure or len(several := sections.split(rows, mark)) < 2:
        decoded = _read(file, above, body, file.column, plain)
        return replace(decoded, revised=True) if start < file.layout.start else decoded
    above, body = sections.choose(file.column, several)
    # The choice was spent on the block's title, unless it is the name of one of its columns.
    among_columns = file.column and roles.matching(file.column, dict(enumerate(above[-1].cells[1:])))
    return _read(file, above, body, file.column if among_columns else None)


def _read(
    file: File, above: list[Row], rows: Sequence[Row], wanted: str | None, block: Array | None = None
) -> Decoded:
    """``block`` is the numbers of the rows, if they are known to be plain."""
    cells, mark = file.cells, file.cells.mark
    if above and cells.delimiter == "," and (joined := _join_decimals(above[-1], rows)):
        rows, mark, block = joined, ",", None
    first = rows[0]
    some = [row for row in rows[: 50 if block is None else 1] if labels.axis_cell(row.cells[0])]
    width = max(2, *(row.width for row in some))
    headers = _header_rows(above, width)
    if headers and not _SPREAD.fullmatch(labels.fold(headers[0].cell(width))):
        width = max(2, headers[0].width)
    check_size(1, width)
    notes = _note_columns(some, width)
    if block is None or block.shape[1] != width:
        block = read_block(file, _without(notes, rows), mark, width - len(notes))
    places = [index for index in range(width) if index not in notes]
    headers, width = list(_without(notes, headers)), len(places)
    if headers and _axis_is_last(headers[0], width):
        order = [width - 1, *range(width - 1)]
        headers = [Row(row.line, [row.cell(index) for index in order]) for row in headers]
        block, places = block[:, order], [places[index] for index in order]
    columns, property_rows = _describe(headers, places)
    _read_settings(columns, above)
    if width > 2 and not headers and wanted is None:
        raise at_line(
            first.line,
            f"{width} columns of numbers have no names, so spectra can't be told from other values; choose "
            f"one of columns 2 to {width} by its number with --column or the instrument's `column`, or add a "
            "header such as wavelength,<sample ids>, or sample,<axis values> with an id on each row",
        )
    if unit := (labels.axis_cell(first.cells[0]) or ("", None))[1]:
        columns[0].label = unit
    # A corner that says "sample", or a row of reference values, shows that each column is one.
    told = any(labels.names_sample(row.cells[0]) for row in headers) or any(
        all(looks_numeric(cell) or means_no_value(cell) for cell in row.cells[1:]) and row.width > 1
        for row in property_rows
    )
    spectra = gather(file, block, columns, wanted, all_samples=told or file.formerly)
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


def _spectrum_columns(
    block: Array, columns: Sequence[Column], wanted: str | None, all_samples: bool
) -> list[int]:
    beside = {index: column for index, column in enumerate(columns) if not column.is_axis}
    measured = [i for i, c in beside.items() if not _SPREAD.fullmatch(labels.fold(c.name or c.label))]
    found = [i for i in measured if not _BLANK.fullmatch(labels.fold(columns[i].name))] or measured
    names, kinds = [columns[i].name for i in found], [columns[i].label for i in found]
    clear = (
        all_samples
        or len(found) < 2
        or (roles.are_samples(names, kinds) and not roles.any_derived(block, found, measured))
    )
    titles = {column.place: column.title for column in beside.values()}
    if wanted is None:
        if not clear:
            raise roles.unclear(titles)
        return found
    # There is nothing to choose in a file with one column, if that has no name or says what it holds.
    if len(beside) == 1 and all(not c.title or labels.named_kind(c.label) for c in beside.values()):
        return found
    places = roles.choose(wanted, titles)
    chosen = [index for index, column in beside.items() if column.place in places]
    if len(chosen) > 1:
        return [index for index in chosen if index in found] or chosen
    column = columns[chosen[0]]
    if (
        not all_samples
        and (len(found) < 2 or not clear)
        and (roles.quantity(column.name) or not column.label)
    ):
        # Every file has a column of this name, so it is no id.
        column.name, column.label = "", column.label or column.name
    return chosen


def gather(
    file: File, block: Array, columns: Sequence[Column], choice: str | None, all_samples: bool = True
) -> dict[int, Spectrum]:
    """The sample spectra by column, each on the nearest axis to its left. Columns may end early."""
    found = _spectrum_columns(block, columns, choice, all_samples)
    wanted = {index: position for position, index in enumerate(found)}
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
    return {
        index
        for index in range(2, width)
        if not any(looks_numeric(row.cell(index)) for row in rows)
        and not all(means_no_value(row.cell(index)) for row in rows)
    }


def _without(notes: set[int], rows: Sequence[Row]) -> Sequence[Row]:
    if not notes:
        return rows
    return [Row(line, [cell for i, cell in enumerate(cells) if i not in notes]) for line, cells in rows]


def _axis_is_last(header: Row, width: int) -> bool:
    *others, last = (header.cell(index) for index in range(width))
    # Among several samples, the last may be called X.
    named = labels.names_axis(last) and (width == 2 or len(last) > 1)
    return named and not heads_columns(others[0]) and not any(map(labels.names_axis, others))


def heads_columns(first: str) -> bool:
    """Whether a row that starts with this cell says what the columns below it are."""
    return not first or labels.names_axis(first) or labels.names_sample(first)


def _header_rows(above: list[Row], width: int) -> list[Row]:
    """The rows from the column names on. Those before them are a title."""
    for index, row in enumerate(above):
        if row.width >= 2 and heads_columns(row.cells[0]) and (row.width == width or index == len(above) - 1):
            return above[index:]
    return above[-1:] if above and above[-1].width == width else []


def _describe(headers: list[Row], places: list[int]) -> tuple[list[Column], list[Row]]:
    columns = [Column(is_axis=index == 0, place=place) for index, place in enumerate(places)]
    property_rows = []
    for position, row in enumerate(headers):
        texts = [row.cell(index) for index in range(len(places))]
        if position == 0 or heads_columns(row.cells[0]):
            _read_labels(columns, texts)
        elif labels.names_moment(texts[0]) and not any(map(looks_numeric, texts[1:])):
            for column, text in zip(columns, texts, strict=True):
                column.measured_at = parse_moment(text)
        elif not row.is_comment and not all(map(means_no_value, texts)):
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
        column.title = f"{column.title} {text}".strip()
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
