"""Delimited text and workbooks as rows of cells."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, overload

from assayio.formats.base import MAX_LINES, MAX_POINTS, FormatError, check_limit
from assayio.formats.numbers import decimal_mark, looks_numeric, parse_number

_BLANKS = " "
_DELIMITERS = (";", "\t", ",", "|", _BLANKS)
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
        present = [d for d in _DELIMITERS if any(d in record for record in sample)] or [","]
        if present == [_BLANKS]:
            present.insert(0, ",")  # One column of names may hold spaces.
        delimiter = max(present, key=lambda candidate: _fit(sample, candidate))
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
        return record.split() if delimiter == _BLANKS else list(map(str.strip, record.split(delimiter)))
    try:
        record = record.strip() if delimiter == _BLANKS else record
        cells = next(csv.reader([record], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        cells = record.split(delimiter)
    return list(map(str.strip, cells))


def _fit(sample: list[str], delimiter: str) -> int:
    """The numbers that a delimiter frees, less the cells that it leaves stuck together."""
    cells = [cell for record in sample for cell in _split(record[:120], delimiter)]
    score = sum(1 if looks_numeric(cell) else -bool(_BADLY_SPLIT.search(cell)) for cell in cells)
    # Spaces also part the words of names and notes, so they have to free numbers on most lines.
    return score - len(sample) // 2 if delimiter == _BLANKS else score


def at_line(line: int, cause: object) -> FormatError:
    return FormatError(f"line {line}: {cause}")
