"""The wide table: ``sample,<properties>,<axis values>``, one row a measurement. It may grow by rows."""

from __future__ import annotations

import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from assaycal.spectra.spectrum import Array, Spectrum
from assayio.encoding import SAVE_AS_UTF8, UNREADABLE, decode_leniently, wide_encoding
from assayio.formats.base import BadEntry, Bookmark, Decoded, check_size
from assayio.formats.dates import parse_moment
from assayio.formats.file import File
from assayio.formats.generic.block import wrong_width
from assayio.formats.text import labels
from assayio.formats.text.cells import Cells, Row, at_line, split_text
from assayio.formats.text.layout import is_monotonic
from assayio.formats.text.numbers import last_is_cut, looks_numeric, parse_values, quote
from assayio.formats.text.references import References, holds_units

_SUMS = ("total", "totals", "grand total", "sum", "summe")


@dataclass(frozen=True, eq=False)
class Header:
    """What each column of a table holds."""

    format: str
    cells: list[str]
    axis: slice
    x: Array
    x_unit: str | None
    sample: int | None
    moment: int | None
    others: list[int]
    y_label: str = ""
    clock: Callable[[Row], datetime | None] | None = None
    """Reads a row's time, where it isn't simply spelt out in the column ``moment``."""


@dataclass(frozen=True, eq=False)
class _Table:
    """All that is needed to read rows without the start of their file."""

    header: Header
    dialect: Cells
    wide: str | None
    """The encoding, if it is UTF-16 or UTF-32."""

    def read_on(self, added: bytes, name: str, after: Bookmark, growing: bool) -> Decoded:
        text = decode_leniently(added, self.wide)
        settled = text[: text.rfind("\n") + 1] if growing else text
        body = split_text(settled, after.lines + 1, like=self.dialect)
        return _read_rows(File(added, name, growing), self, body, after, text)


def recognises(file: File) -> bool:
    return file.layout.kind == "table"


def read(file: File, format: str = "table", x_unit: str | None = None) -> Decoded:
    cells, start = file.cells, file.layout.start
    header = read_header(cells.rows[start], cells)
    header = replace(header, format=format, x_unit=header.x_unit or x_unit)
    body = replace(cells, rows=cells.rows[start + 1 :])
    if body.rows and holds_units(body.rows[0], header.sample):
        header = replace(header, y_label="".join(set(body.rows[0].cells[header.axis])))
        body = replace(body, rows=body.rows[1:])
    return read_rows(file, header, body)


def read_rows(file: File, header: Header, body: Cells) -> Decoded:
    """The measurements in the rows that a file ends in."""
    table = _Table(header, replace(body, rows=()), wide_encoding(file.data))
    return _read_rows(file, table, body, Bookmark(table), file.whole_text)


def read_header(row: Row, cells: Cells) -> Header:
    texts = row.cells[: row.width]
    points = {index: point for index, text in enumerate(texts) if (point := labels.axis_cell(text))}
    axis = slice(min(points), max(points) + 1)
    check_size(len(points))
    if gap := next((index for index in range(axis.start, axis.stop) if index not in points), None):
        raise at_line(
            row.line,
            f"column {gap + 1} of the header, {quote(texts[gap])}, lies among the axis values but is not a "
            "number; correct it, or keep the properties together before the axis",
        )
    try:
        x = parse_values([number for number, _ in points.values()], cells.mark)
    except ValueError as error:
        raise at_line(row.line, error) from error
    units = {unit for _, unit in points.values() if unit}
    if len(units) > 1 or not is_monotonic(x):
        raise at_line(
            row.line,
            "the numbers here are not one rising or falling axis; "
            "a table starts with the header sample,<properties>,<axis values>",
        )
    named = [index for index in range(len(texts)) if index not in points]
    ids = [index for index in named if labels.names_sample(texts[index])]
    sample = min(
        ids, key=lambda index: labels.fold(texts[index]) != "sample", default=None if 0 in points else 0
    )
    # Times may stand below an empty corner.
    moment = next((index for index in named if labels.names_moment(texts[index])), None if texts[0] else 0)
    x_unit = units.pop() if units else labels.x_unit(texts[0]) if labels.names_axis(texts[0]) else None
    # A first column that isn't headed as ids serves as them, but may be a property as well.
    others = [index for index in named if index != sample or not ids]
    return Header("table", texts, axis, x, None if x_unit == "index" else x_unit, sample, moment, others)


def _read_rows(file: File, table: _Table, body: Cells, before: Bookmark, text: str) -> Decoded:
    """Read the rows that follow a bookmark. ``file`` and ``text`` are all that follows it."""
    header = table.header
    check_size(header.x.size, len(body.rows) or 1)
    lines = before.lines + text.count("\n")
    references = References([header.cells[index] for index in header.others], body.mark)
    entries: list[Spectrum | BadEntry] = []
    terminated = 0
    for row in body.rows:
        if row.is_comment or _repeats(header, row):
            continue
        sample = (
            labels.clean_name(row.cell(header.sample)) or f"{file.stem}_{before.entries + len(entries) + 1}"
        )
        try:
            y = _values(header, row, body.mark, unterminated=bool(text) and row.line > lines)
            y_kind = labels.y_kind(header.y_label, y) if header.y_label else None
            at = None if header.moment is None else parse_moment(row.cells[header.moment])
            at = header.clock(row) if header.clock else at
            entries.append(Spectrum(header.x, y, sample, header.x_unit, y_kind, measured_at=at))
            references.add([row.cells[index] for index in header.others], f"line {row.line}")
        except ValueError as error:
            entries.append(BadEntry(sample, f"{file.name}: line {row.line}: {error}"))
            references.add([], "")
        terminated += row.line <= lines
    return Decoded(
        header.format,
        tuple(entries),
        references.numeric,
        references.text_columns,
        references.texts,
        first_position=before.entries,
        bookmark=_advance(before, file.data, table.wide, lines, terminated) if body.delimiter else None,
        held_back=file.growing and bool(text[text.rfind("\n") + 1 :].strip()),
        proves_complete=body.delimiter is None,
    )


def _repeats(header: Header, row: Row) -> bool:
    """Whether a row is the header again, as where files were joined or an instrument was restarted."""
    if row.cells[: row.width] == header.cells:
        return True
    before_axis = header.cells[: header.axis.start]
    if labels.names_sample(header.cells[0]) and row.cells[: len(before_axis)] == before_axis:
        axis = row.cells[header.axis]
        # A sample may be called "sample", but its values don't climb in step like wavelengths.
        if len(before_axis) > 1 or (all(map(looks_numeric, axis)) and _is_axis(axis)):
            raise at_line(row.line, "a second, different header starts here; keep one table a file")
    return False


def _is_axis(texts: list[str]) -> bool:
    try:
        values = parse_values(texts, ".")
    except ValueError:
        return False
    return values.size > 1 and bool(np.all(values >= 100)) and is_monotonic(values)


def _values(header: Header, row: Row, mark: str, unterminated: bool) -> Array:
    width = len(header.cells)
    if len(row.cells) < width or row.width > width:
        raise ValueError(wrong_width(row, width))
    sample = row.cell(header.sample)
    if UNREADABLE in sample:
        raise ValueError(f"the sample id {SAVE_AS_UTF8}")
    if sample.lower().rstrip(":") in _SUMS:
        raise ValueError(f"{quote(sample)} is a row of sums, not a measurement; delete it")
    if unterminated and len(row.cells) == header.axis.stop and last_is_cut(row.cells[header.axis]):
        raise ValueError("the row ends in the middle of a number; let the file be written to its end")
    return parse_values(row.cells[header.axis], mark)


def _advance(before: Bookmark, added: bytes, wide: str | None, lines: int, entries: int) -> Bookmark | None:
    """The bookmark after the last terminated line."""
    ends = [end.encode(wide or "ascii") for end in "\n\r"]
    last = max(added.rfind(end) for end in ends)
    size = 0 if last < 0 else last + len(ends[0])
    if size % len(ends[0]):
        return None  # Those bytes were halves of two wide characters.
    checksum = zlib.crc32(memoryview(added)[:size], before.checksum)
    return Bookmark(before.table, before.size + size, checksum, lines, before.entries + entries)
