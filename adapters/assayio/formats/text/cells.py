"""Delimited text and workbooks as rows of cells."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import compress, count
from typing import NamedTuple, overload

from assayio.formats.base import MAX_LINES, MAX_POINTS, FormatError, check_limit
from assayio.formats.text.numbers import decimal_mark, looks_numeric, parse_number

BLANKS = " "
_DELIMITERS = (";", "\t", ",", "|")
_BADLY_SPLIT = re.compile(r"[;\t,|]|\d +[-\d]")
_NOTHING = re.compile(r'[\s;,|"]*+|```\w*')
_OPEN_QUOTE = re.compile(r'(?:[^"]++|(?<![^;,\t| ])"(?:[^"]++|"")*+"|(?<=[^;,\t| ])")*+"')
_MAX_LINES_IN_CELL = 20
_POINTED = r"-?\d++(?:\.\d++)?+(?:[eE][-+]?\d++)?+"
_COMMAED = r"-?(?:0,\d++|\d++(?:,(?!\d{3}\b)\d++)?+)(?:[eE][-+]?\d++)?+"  # never 1,100
_PLAIN = {
    (delimiter, mark): re.compile(rf"(?=[^\n]*[{mark}])(?: *+{number}(?:{gap}{number})++{delimiter}? *+\n)++")
    for mark, number in ((".", _POINTED), (",", _COMMAED))
    for delimiter, gap in ((",", " *+, *+"), ("\t", " *+\t *+"), (";", " *+; *+"), (BLANKS, " ++"))
    if delimiter != mark
}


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
        return self.cells[0].startswith(("#", ";", "//", "%", ">>>")) and not any(
            map(looks_numeric, self.cells[1:])
        )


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


class Lines(Sequence[Row]):
    """Splits a line when it is asked for: the cells of a large table take ten times the room of its text."""

    def __init__(self, numbers: list[int], records: list[str], delimiter: str) -> None:
        self._numbers, self.records, self.delimiter = numbers, records, delimiter

    def __len__(self) -> int:
        return len(self.records)

    @overload
    def __getitem__(self, index: int) -> Row: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Row]: ...
    def __getitem__(self, index: int | slice) -> Row | Sequence[Row]:
        if isinstance(index, slice):
            return Lines(self._numbers[index], self.records[index], self.delimiter)
        return Row(self._numbers[index], _split(self.records[index], self.delimiter))

    def __iter__(self) -> Iterator[Row]:
        for line, record in zip(self._numbers, self.records, strict=True):
            yield Row(line, _split(record, self.delimiter))


def widths(rows: Sequence[Row]) -> list[int]:
    """The width of each row, with 0 for a comment. Lines of plain numbers are not split for it."""
    if not isinstance(rows, Lines):
        return [0 if row.is_comment else row.width for row in rows]
    found, delimiter = [], rows.delimiter
    for index, record in enumerate(rows.records):
        if not (record[-1].isdigit() and record.lstrip()[0].isdigit()) or '"' in record:
            row = rows[index]
            found.append(0 if row.is_comment else row.width)
        else:
            found.append(len(_words(record)) if delimiter == BLANKS else record.count(delimiter) + 1)
    return found


def split_text(text: str, first_line: int = 1, like: Cells | None = None) -> Cells:
    """Split text, finding its delimiter and decimal mark unless it goes on ``like`` an earlier part."""
    check_limit(text.count("\n"), MAX_LINES, "lines")
    numbers, records = _records(text.split("\n"), first_line)
    if like and like.delimiter:
        return Cells(Lines(numbers, records, like.delimiter), like.mark, like.delimiter)
    sample = records[:3] + records[3 :: len(records) // 20 + 1]
    mark = None
    if records and (hint := re.fullmatch(r'"?sep=([;,\t|])"?', records[0], re.IGNORECASE)):
        delimiter, numbers, records = hint[1], numbers[1:], records[1:]
    elif plain := _plain_dialect(sample):
        delimiter, mark = plain
    else:
        delimiter = _delimiter(sample)
    cells = (cell for record in sample for cell in _split(record[:400], delimiter))
    mark = mark or decimal_mark(cells, "," if delimiter == ";" else ".")
    return Cells(Lines(numbers, records, delimiter), mark, delimiter)


def _records(lines: list[str], first_line: int) -> tuple[list[int], list[str]]:
    """The lines that hold anything, joined where a quoted cell spans several, and their numbers."""
    if len(longest := max(lines, key=len)) > MAX_POINTS:
        check_limit(max(map(longest.count, ";\t,|")), MAX_POINTS + 1000, "cells in a row")
        check_limit(len(longest), 32 * MAX_POINTS, "characters in a line")
    # Most lines start with a digit and have no quotes, and so need no closer look.
    for index in [index for index, line in enumerate(lines) if '"' in line or not "0" <= line.lstrip() < ":"]:
        if _NOTHING.fullmatch(lines[index]):
            lines[index] = ""
        elif '"' in lines[index] and _OPEN_QUOTE.match(lines[index]):
            # A stray quote must not swallow the rows below it, so the cell has to end properly and soon.
            for end in range(index + 1, min(index + _MAX_LINES_IN_CELL, len(lines))):
                if '"' in lines[end]:
                    if re.match(r'(?:[^"]++|"")*+"(?:[;,\t|]|$)', lines[end]):
                        lines[index : end + 1] = ["\n".join(lines[index : end + 1])] + [""] * (end - index)
                    break
    return list(compress(count(first_line), lines)), list(filter(None, lines))


def _plain_dialect(sample: list[str]) -> tuple[str, str] | None:
    """The delimiter and decimal mark of a file whose middle is numbers that can be read only one way."""
    if len(sample) < 16:
        return None
    middle = "\n".join(sample[6:-3]) + "\n"
    return next((dialect for dialect, lines in _PLAIN.items() if lines.fullmatch(middle)), None)


def _split(record: str, delimiter: str) -> list[str]:
    if '"' not in record:
        return _words(record) if delimiter == BLANKS else list(map(str.strip, record.split(delimiter)))
    try:
        record = record.strip() if delimiter == BLANKS else record
        cells = next(csv.reader([record], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        cells = record.split(delimiter)
    return list(map(str.strip, cells))


def _words(record: str) -> list[str]:
    """The cells between spaces. A unit in brackets stays with its label, as in ``Wavelength (nm)``."""
    if "(" in record or "[" in record or record.startswith("# "):
        return re.findall(r"(?:^# ++)?\S++(?: [(\[][^()\[\]]{1,20}+[)\]])?", record)
    return record.split()


def _delimiter(sample: list[str]) -> str:
    present = [mark for mark in _DELIMITERS if any(mark in record for record in sample)]
    scores = {mark: _fit(sample, mark) for mark in present or [","]}
    best = max(scores, key=scores.__getitem__)
    # Spaces also part the words and numbers of names such as "lot 7", so they are the last resort.
    if not any(" " in record for record in sample) or (best != "," and 2 * scores[best] >= len(sample)):
        return best
    if _parts_names(sample, best):
        return best
    return BLANKS if _fit(sample, BLANKS) - len(sample) // 2 > scores[best] else best


def _parts_names(sample: list[str], delimiter: str) -> bool:
    """Whether the delimiter parts a header's words, and the rows with words below it into as many cells."""
    worded = [record for record in sample if not all(map(looks_numeric, record.split()))]
    counts = [len(_split(record[:4000], delimiter)) for record in worded]
    return any(
        re.search(rf"[^\d\s]{re.escape(delimiter)}", record[:4000])
        and 2 * counts[index:].count(counts[index]) > len(sample) > 1
        for index, record in enumerate(worded)
    )


def _fit(sample: list[str], delimiter: str) -> int:
    """The numbers that a delimiter frees, less the cells that it leaves stuck together."""
    cells = [cell for record in sample for cell in _split(record[:120], delimiter)]
    return sum(
        1 if looks_numeric(cell) and not cell.endswith(",") else -bool(_BADLY_SPLIT.search(cell))
        for cell in cells
    )


def at_line(line: int, cause: object) -> FormatError:
    return FormatError(f"line {line}: {cause}")
