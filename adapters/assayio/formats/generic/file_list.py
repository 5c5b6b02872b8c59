"""The list: ``file,<properties>``, one row a spectrum file. `assayio.datasets` opens the files it names."""

from typing import NamedTuple

from assayio.encoding import SAVE_AS_UTF8, UNREADABLE
from assayio.formats.base import MAX_SPECTRA, Decoded, FormatError, check_limit
from assayio.formats.file import File
from assayio.formats.generic.block import wrong_width
from assayio.formats.text import labels
from assayio.formats.text.cells import at_line
from assayio.formats.text.references import holds_units
from assayio.formats.text.workbook import is_workbook


class Item(NamedTuple):
    line: int
    path: str
    sample: str
    """Empty unless the list has a column of sample ids."""
    cells: list[str]


class FileList(NamedTuple):
    names: list[str]
    """Of the columns beside those of the file and the sample."""
    items: list[Item]
    mark: str
    """The decimal mark."""


def may_be(file: File) -> bool:
    """A quick test that spares other text being split into cells twice."""
    return is_workbook(file.data) or labels.FILE_WORDS.search(file.whole_text, 0, 100_000) is not None


def recognises(file: File) -> bool:
    return file.layout.kind == "list"


def read(file: File) -> Decoded:
    raise FormatError("it is a list of other files and holds no spectra itself; give the files that it names")


def items(file: File) -> FileList:
    rows, start = file.cells.rows, file.layout.start
    check_limit(len(rows), MAX_SPECTRA, "files in a list")
    header = rows[start].cells[: rows[start].width]
    path = next(index for index, name in enumerate(header) if labels.names_file(name))
    sample = next((index for index, name in enumerate(header) if labels.fold(name) == "sample"), None)
    others = [index for index in range(len(header)) if index not in (path, sample)]
    found = []
    body = rows[start + 1 :]
    for row in body[1:] if body and holds_units(body[0], path) else body:
        if row.width == 1 and row.cells[0].startswith("# "):
            continue
        if row.width > len(header):
            raise at_line(row.line, wrong_width(row, len(header)))
        cells = row.cells + [""] * len(header)
        if not cells[path]:
            raise at_line(row.line, "no file is named; fill in the cell or delete the row")
        if UNREADABLE in cells[path]:
            raise at_line(row.line, f"the file's name {SAVE_AS_UTF8}")
        name = "" if sample is None else labels.clean_name(cells[sample])
        found.append(Item(row.line, cells[path], name, [cells[index] for index in others]))
    return FileList([header[index] for index in others], found, file.cells.mark)
