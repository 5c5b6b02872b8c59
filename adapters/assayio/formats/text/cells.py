"""Delimited text and workbooks as rows of cells."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, overload

from assayio.formats.base import MAX_LINES, MAX_POINTS, FormatError, check_limit
from assayio.formats.text.numbers import decimal_mark, looks_numeric, parse_number

_BLANKS = " "
_DELIMITERS = (";", "\t", ",", "|")
_BADLY_SPLIT = re.compile(r"[;\t,|]|\d +[-\d]")
_NOTHING = re.compile(r'[\s;,|"]*+|```\w*')
_OPEN_QUOTE = re.compile(r'(?:[^"]++|(?<![^;,\t| ])"(?:[^"]++|"")*+"|(?<=[^;,\t| ])")*+"')
_MAX_LINES_IN_CELL = 20


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def width(self) -> int:
        """The number of cells, without empty ones at the end."""
        width = len(self.cells)
        while width and not self.cells[width - 1]:
            width -= 1
        return width

    def cell(self, index: int | None) -> str:
        """The text of a cell; empty where the row has none."""
        return self.cells[index] if index is not None and index < len(self.cells) else ""

    @property
    def is_comment(self) -> bool:
        return self.cells[0].startswith(("#", ";", "//", "%")) and not any(map(looks_numeric, self.cells[1:]))


@dataclass(frozen=True)
class Cells:
    """The rows that hold anything, with their cells stripped of spaces."""

    rows: Sequence[Row]
    mark: str = "."
    delimiter: str | None = None
    """None for a workbook."""

    def number(self, text: str) -> float:
        """The value of a cell. A ValueError says why there is none."""
        return parse_number(text, self.mark)


class _Rows(Sequence[Row]):
    """Splits a line when it is asked for: the cells of a large table take ten times the room of its text."""

    def __init__(self, records: list[tuple[int, str]], delimiter: str) -> None:
        self._records, self._delimiter = records, delimiter

    def __len__(self) -> int:
        return len(self._records)

    @overload
    def __getitem__(self, index: int) -> Row: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Row]: ...
    def __getitem__(self, index: int | slice) -> Row | Sequence[Row]:
        if isinstance(index, slice):
            return _Rows(self._records[index], self._delimiter)
        line, record = self._records[index]
        return Row(line, _split(record, self._delimiter))

    def __iter__(self) -> Iterator[Row]:
        return (Row(line, _split(record, self._delimiter)) for line, record in self._records)


def split_text(text: str, first_line: int = 1, like: Cells | None = None) -> Cells:
    """Split text, finding its delimiter and decimal mark unless it goes on ``like`` an earlier part."""
    check_limit(text.count("\n"), MAX_LINES, "lines")
    records = list(_records(text.split("\n"), first_line))
    if like and like.delimiter:
        return Cells(_Rows(records, like.delimiter), like.mark, like.delimiter)
    sample = [record for _, record in records[:3] + records[3 :: len(records) // 20 + 1]]
    if records and (hint := re.fullmatch(r'"?sep=([;,\t|])"?', records[0][1], re.IGNORECASE)):
        delimiter, records = hint[1], records[1:]
    else:
        delimiter = _delimiter(sample)
    cells = (cell for record in sample for cell in _split(record[:400], delimiter))
    return Cells(_Rows(records, delimiter), decimal_mark(cells, "," if delimiter == ";" else "."), delimiter)


def _records(lines: list[str], first_line: int) -> Iterator[tuple[int, str]]:
    """The lines that hold anything, joined where a quoted cell spans several."""
    resume = 0
    for index, line in enumerate(lines):
        if index < resume or _NOTHING.fullmatch(line):
            continue
        if len(line) > MAX_POINTS:
            check_limit(max(map(line.count, ";\t,|")), MAX_POINTS + 1000, "cells in a row")
            check_limit(len(line), 32 * MAX_POINTS, "characters in a line")
        if '"' in line and _OPEN_QUOTE.match(line):
            # A stray quote must not swallow the rows below it, so the cell has to end properly and soon.
            for end in range(index + 1, min(index + _MAX_LINES_IN_CELL, len(lines))):
                if '"' in lines[end]:
                    if re.match(r'(?:[^"]++|"")*+"(?:[;,\t|]|$)', lines[end]):
                        line, resume = "\n".join(lines[index : end + 1]), end + 1
                    break
        yield first_line + index, line


def _split(record: str, delimiter: str) -> list[str]:
    if '"' not in record:
        return _words(record) if delimiter == _BLANKS else list(map(str.strip, record.split(delimiter)))
    try:
        record = record.strip() if delimiter == _BLANKS else record
        cells = next(csv.reader([record], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        cells = record.split(delimiter)
    return list(map(str.strip, cells))


def _words(record: str) -> list[str]:
    """The cells between spaces. A unit in brackets stays with its label, as in ``Wavelength (nm)``."""
    if "(" in record or "[" in record or record.startswith("# "):
        return re.findall(r"(?:^# ++)?+\S++(?: [(\[][^()\[\]]{1,20}+[)\]])?", record)
    return record.split()


def _delimiter(sample: list[str]) -> str:
    present = [mark for mark in _DELIMITERS if any(mark in record for record in sample)]
    scores = {mark: _fit(sample, mark) for mark in present or [","]}
    best = max(scores, key=scores.__getitem__)
    # Spaces also part the words and numbers of names such as "lot 7", so they are the last resort.
    if not any(" " in record for record in sample) or (best != "," and 2 * scores[best] >= len(sample)):
        return best
    return _BLANKS if _fit(sample, _BLANKS) - len(sample) // 2 > scores[best] else best


def _fit(sample: list[str], delimiter: str) -> int:
    """The numbers that a delimiter frees, less the cells that it leaves stuck together."""
    cells = [cell for record in sample for cell in _split(record[:120], delimiter)]
    return sum(
        1 if looks_numeric(cell) and not cell.endswith(",") else -bool(_BADLY_SPLIT.search(cell))
        for cell in cells
    )


def at_line(line: int, cause: object) -> FormatError:
    return FormatError(f"line {line}: {cause}")
