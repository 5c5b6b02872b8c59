"""Excel workbooks (.xlsx) as rows of cells."""

import io
import warnings
import zipfile
from collections.abc import Iterable, Sequence

from assayio.formats.base import MAX_LINES, FormatError, check_limit, cut_short, damaged
from assayio.formats.text.cells import Cells, Row
from assayio.formats.text.numbers import looks_numeric

MAX_UNPACKED_BYTES = 200 * 2**20
MAX_CELLS = 5_000_000
_MAX_INFLATION = 100  # Sheets of numbers shrink about fivefold.


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04") and (b"xl/work" in data or b"xl/theme" in data)


def read_workbook(data: bytes) -> Cells:
    """The one visible sheet that holds the data. Formulas give the values that were saved with them."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
    except (zipfile.BadZipFile, ValueError, NotImplementedError) as error:
        raise cut_short("the workbook's directory is missing") from error
    limit = min(MAX_UNPACKED_BYTES, 2**22 + _MAX_INFLATION * len(data))
    check_limit(unpacked, limit, "bytes in the unpacked workbook")
    sheets = _sheets(data)
    numbers = {
        title: sum(looks_numeric(cell) for row in rows[:200] for cell in row.cells[:200])
        for title, rows in sheets.items()
        if rows
    }
    # A sheet of notes beside the data holds few numbers.
    titles = [title for title, count in numbers.items() if count >= max(numbers.values()) / 10]
    if len(titles) > 1:
        raise FormatError(
            f"several sheets hold data ({', '.join(titles)}); save the one to read as a file of its own"
        )
    return Cells(sheets[titles[0]] if titles else [])


def _sheets(data: bytes) -> dict[str, list[Row]]:
    import openpyxl

    sheets, room = {}, MAX_CELLS
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            for sheet in book.worksheets:
                if sheet.sheet_state == "visible":
                    sheet.reset_dimensions()  # The stated size may be wrong.
                    sheets[sheet.title], room = _rows(sheet.iter_rows(values_only=True), room)
    except FormatError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise.
        raise damaged(f"not a readable .xlsx workbook: {error}") from error
    return sheets


def _rows(sheet: Iterable[Sequence[object]], room: int) -> tuple[list[Row], int]:
    """The rows as one rectangle, and how many more cells may be read after them."""
    rows: list[Row] = []
    width = 1
    for line, values in enumerate(sheet, 1):
        width = max(width, len(values))
        check_limit(line, MAX_LINES, "rows")
        room -= len(values) or 1
        check_limit(max(MAX_CELLS - room, width * len(rows)), MAX_CELLS, "cells in a workbook")
        cells = ["" if value is None else str(value).strip() for value in values]
        if any(cells):
            rows.append(Row(line, cells))
    margin = min((next(i for i, cell in enumerate(row.cells) if cell) for row in rows), default=0)
    return [Row(line, cells[margin:] + [""] * (width - len(cells))) for line, cells in rows], room
