"""Rows of numbers, as most text formats end in."""

from collections.abc import Sequence

import numpy as np

from assaycal.spectra.spectrum import Array
from assayio.formats.base import MAX_POINTS, MAX_VALUES, check_limit, check_size, cut_short
from assayio.formats.file import File
from assayio.formats.text.cells import Row, at_line
from assayio.formats.text.labels import axis_cell
from assayio.formats.text.numbers import last_is_cut, looks_numeric, parse_values, quote


def read_block(file: File, rows: Sequence[Row], mark: str, width: int | None = None) -> Array:
    """The numbers, shape (rows, width), with NaN for empty cells. Comments and a trailer are passed over.

    ``width`` is that of the first row unless given.
    """
    check_limit(len(rows), MAX_POINTS + 1000, "rows of numbers")
    values: list[Array] = []
    last_cells: list[str] = []
    trailer: Row | None = None
    line = 0
    for row in rows:
        start = axis_cell(row.cells[0])
        if start is None and (row.cells[0] or not any(map(looks_numeric, row.cells))):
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


def wrong_width(row: Row, width: int) -> str:
    if row.width > width:
        return (
            f"{row.width} cells where {width} are expected; "
            "look for a stray separator, or decimal commas in a file separated by commas"
        )
    return f"{len(row.cells)} cells where {width} are expected; the row is incomplete"
