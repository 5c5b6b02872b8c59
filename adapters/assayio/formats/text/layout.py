"""Where the data of a sheet start, and which way round they lie."""

from collections import Counter
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from assaycal.spectra.spectrum import Array
from assayio.formats.text import labels
from assayio.formats.text.cells import Cells, Row, at_line, widths
from assayio.formats.text.numbers import looks_numeric, means_no_value

_LOOK_AHEAD = 300  # rows


class Layout(NamedTuple):
    kind: Literal["table", "run", "columns", "list", "unknown"]
    start: int = 0
    """The index of the header row; for columns, of the first row of numbers."""


def locate(cells: Cells) -> Layout:
    """Find the header below any title, and tell a table from a run, a list and spectra in columns."""
    rows = _first_rows(cells.rows)
    counts = Counter(widths(rows))
    width = max(counts, key=lambda width: width * counts[width], default=0)
    names: Row | None = None
    for index, row in enumerate(rows):
        if 2 * row.width <= width and not (looks_numeric(row.cells[0]) and len(row.cells) >= width):
            continue
        first, numbers = row.cells[0], _count_axis_cells(row)
        below = rows[index + 1 :]
        if labels.axis_cell(first) and row.width > 1 and (numbers or names):
            if not names and _heads_spectra_first(row, numbers):
                return Layout("table", index)
            if names and labels.names_sample(names.cells[0]) and _counts(_first_column(rows[index:], cells)):
                break  # numbered samples with their properties, but no spectra
            return Layout("columns", index)
        if not numbers:
            if _heads_list(row, below):
                return Layout("list", index)
            names = row if row.width >= width and not row.is_comment else names
        elif _heads_table(row, numbers, below, width, names) and not _heads_columns(row, below, cells):
            return Layout(_table_or_run(row, below, cells), index)
    return Layout("unknown")


def is_monotonic(values: Array) -> bool:
    """Whether values run one way, allowing for the overlap where two detectors meet."""
    steps = np.diff(values)
    few, many = sorted((steps[steps > 0], -steps[steps < 0]), key=len)
    # A second spectrum below the first steps back once too, but over the whole range.
    return few.size <= steps.size // 50 and bool(few.sum() <= many.sum() / 4)


def _first_rows(rows: Sequence[Row]) -> Sequence[Row]:
    """Fewer of them where they are long."""
    widest = max(widths(rows[:_LOOK_AHEAD:30]), default=0)
    return rows[: min(_LOOK_AHEAD, 20 + 100_000 // (widest + 1))]


def _count_axis_cells(row: Row) -> int:
    return sum(labels.axis_cell(cell) is not None for cell in row.cells[1:500])


def _heads_list(row: Row, below: Sequence[Row]) -> bool:
    """A line such as ``File,run1.sp`` above a spectrum names a file too, but numbers follow it."""
    column = next((index for index, cell in enumerate(row.cells[:50]) if labels.names_file(cell)), None)
    if column is None:
        return False
    entries = [other.cells[column] for other in below if len(other.cells) > column]
    return 2 * sum(map(looks_numeric, entries)) <= len(entries) and all(
        _count_axis_cells(other) < row.width + 2 for other in below[:5]
    )


def _heads_table(row: Row, numbers: int, below: Sequence[Row], width: int, names: Row | None) -> bool:
    first = row.cells[0]
    if numbers == 1:  # a single wavelength, or a setting such as "Scans,32"
        if labels.names_sample(first):
            return row.width > 2 and not names
        starts_numbers = bool(below) and looks_numeric(below[0].cells[0])
        return starts_numbers and not names and (not first or labels.names_time(first))
    if labels.names_sample(first):
        return True
    # Below a row of names, numbers are a property of spectra in columns.
    return not names and (not first or labels.names_time(first) or row.width <= width or len(below) < 3)


def _heads_spectra_first(row: Row, numbers: int) -> bool:
    """Whether a header starts with the axis and has its names at the end, as in ``1100,1102,...,protein``."""
    last = row.cells[row.width - 1]
    return numbers > 3 and last[0].isalpha() and not labels.axis_cell(last) and not means_no_value(last)


def _heads_columns(row: Row, below: Sequence[Row], cells: Cells) -> bool:
    """Whether the numbers in a header are sample ids, with the axis down the first column."""
    first, column = row.cells[0], _first_column(below, cells)
    if column.size < 2:
        return False
    if labels.names_axis(first):
        return True
    if labels.names_time(first) or not _counts(_numbers(row.cells[1 : row.width], cells)):
        return False
    steps = np.diff(column)
    even = column.min() >= 100 and bool(np.allclose(steps, steps[0], rtol=0.3))
    return even and (column.size < len(below) or abs(steps[0]) != 1 or not first)


def _table_or_run(row: Row, below: Sequence[Row], cells: Cells) -> Literal["table", "run"]:
    first = row.cells[0]
    only_axis = all(labels.axis_cell(cell) for cell in row.cells[1 : row.width])
    if not only_axis or (below and not looks_numeric(below[0].cells[0])):
        return "table"
    if labels.names_time(first):
        return "run"
    if first or not below:
        return "table"
    column = _first_column(below, cells)
    if _counts(column) and below[0].cells[0].isdigit():
        return "table"  # the row numbers of a data frame
    if column.size and column[0] < 100 and not all(other.cells[0].isdigit() for other in below):
        return "run"
    if column.size == len(below) and is_monotonic(column):
        raise at_line(
            row.line,
            "the first column has no name, so its numbers may be sample ids, times or wavelengths; "
            "write sample, time or wavelength in the first cell",
        )
    return "table"


def _first_column(rows: Sequence[Row], cells: Cells) -> Array:
    """The numbers in which the first column ends."""
    texts = [row.cells[0] for row in rows if not row.is_comment]
    start = max((index + 1 for index, text in enumerate(texts) if not labels.axis_cell(text)), default=0)
    return _numbers(texts[start:], cells)


def _numbers(texts: list[str], cells: Cells) -> Array:
    try:
        return np.array([cells.number((labels.axis_cell(text) or (text,))[0]) for text in texts])
    except ValueError:
        return np.empty(0)


def _counts(values: Array) -> bool:
    """Whether values go 0, 1, 2 or 1, 2, 3."""
    return bool(values.size and values[0] in (0, 1) and (np.diff(values) == 1).all())
