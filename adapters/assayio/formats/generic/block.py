"""Rows of numbers, as most text formats end in."""

from collections.abc import Sequence

import numpy as np

from assaycal.spectra.spectrum import Array
from assayio.formats.base import MAX_POINTS, MAX_VALUES, check_limit, check_size, cut_short
from assayio.formats.file import File
from assayio.formats.text.cells import BLANKS, Lines, Row, at_line
from assayio.formats.text.labels import axis_cell
from assayio.formats.text.numbers import last_is_cut, looks_numeric, parse_values, quote

_SWAPPED_MARKS = str.maketrans(",.", ".,")


def read_block(file: File, rows: Sequence[Row], mark: str, width: int | None = None) -> Array:
    """The numbers, shape (rows, width), with NaN for empty cells. Comments and a trailer are passed over.

    ``width`` is that of the first row unless given.
    """
    plain = plain_block(file, rows, mark)
    if plain is not None and width in (None, plain.shape[1]):
        return plain
    check_limit(len(rows), MAX_POINTS + 1000, "rows of numbers")
    values: list[Array] = []
    last_cells: list[str] = []
    trailer: Row | None = None
    line = 0
    for row in rows:
        start = axis_cell(row.cells[0])
        if start is None and _is_text(row):
            trailer = trailer or (None if row.is_comment else row)
            continue
        if trailer:
            raise at_line(
                trailer.line,
                f"{quote(trailer.cells[0])} interrupts the numbers; "
                "correct the line, or keep one spectrum a file",
            )
        line, width = row.line, width or row.width
        if len(row.cells) < width and row.line == rows[-1].line:
            raise cut_short(f"line {line} has {len(row.cells)} of {width} values")
        if len(row.cells) < width or row.width > width:
            raise at_line(line, wrong_width(row, width))
        check_limit(len(values) * width, MAX_VALUES, "values in a file")
        try:
            values.append(parse_values([start[0] if start else "", *row.cells[1:width]], mark))
        except ValueError as error:
            raise at_line(line, error) from error
        last_cells.append(row.cells[width - 1])
    check_size(len(values))
    if line == file.open_line and last_is_cut(last_cells):
        raise cut_short(f"line {line} ends in the middle of a number")
    return np.array(values)


def plain_block(file: File, rows: Sequence[Row], mark: str) -> Array | None:
    """What `read_block` gives, in one go, if there is nothing but full lines of numbers above any trailer."""
    if not isinstance(rows, Lines) or rows.delimiter == mark or len(rows) > MAX_POINTS:
        return None
    end = len(rows)
    while end and _is_text(rows[end - 1]):
        end -= 1
    if end < 2 or end * len(rows[0].cells) > MAX_VALUES:
        return None
    records, delimiter = rows.records[:end], None if rows.delimiter == BLANKS else rows.delimiter
    if delimiter and records[0].endswith(delimiter):
        records = [record.removesuffix(delimiter) for record in records]
    if rows[end - 1].line == file.open_line:
        last_cells = [record.rsplit(delimiter, 1)[-1].strip() for record in records]
        if last_is_cut(last_cells):
            return None
    if mark == ",":
        records = "\n".join(records).translate(_SWAPPED_MARKS).split("\n")
    try:
        block = np.loadtxt(records, delimiter=delimiter, comments=None, ndmin=2)
    except ValueError:
        return None
    return block if len(block) == end and np.isfinite(block[:, 0]).all() else None


def _is_text(row: Row) -> bool:
    return not axis_cell(row.cells[0]) and bool(row.cells[0] or not any(map(looks_numeric, row.cells)))


def check_count(file: File, found: int, stated: str, what: str = "points") -> bool:
    """Refuse fewer than a header states. Returns whether the count proves that the file is whole."""
    if not (stated.isascii() and stated.isdigit() and len(stated) < 10):
        return False
    if found < int(stated):
        raise cut_short(f"it has {found} of {stated} {what}")
    return found == int(stated) and not file.unterminated


def wrong_width(row: Row, width: int) -> str:
    if row.width > width:
        return (
            f"{row.width} cells where {width} are expected; "
            "look for a stray separator, or decimal commas in a file separated by commas"
        )
    return f"{len(row.cells)} cells where {width} are expected; the row is incomplete"
