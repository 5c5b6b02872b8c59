"""Reading the lab's table of reference results."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import UTC, datetime
from typing import NamedTuple

from assayd.errors import ConfigError
from assayd.lab.times import read_times
from assayio.datasets.columns import unit_in
from assayio.encoding import decode_text
from assayio.formats import (
    Cells,
    Row,
    clean_name,
    fold,
    holds_units,
    means_no_value,
    names_file,
    names_sample,
    read_cells,
    titles_of,
)
from assayio.formats.text.cells import split_text

_HEADER_WITHIN = 200  # rows
# Where a table has several such columns, the earlier heading here counts.
_SAMPLE_TITLES = ("sample", "sample id", "sample name", "id")
_BATCH_TITLE = re.compile(r"(batch|lot|charge)( ?(id|no|nr|number))?")
_TIME_TITLES = (
    *("time", "measured at", "sampled at", "timestamp", "datetime", "time stamp", "date time", "date/time"),
    *("sampled", "sample time", "sampling time", "uhrzeit", "zeit", "heure", "hora"),
)
_DATE_TITLES = ("date", "sample date", "sampling date", "datum", "fecha")
_TIME_FORMAT = re.compile(r" (utc|local|[dmyh]{2}\b.*|yyyy.*)$")


class LabRow(NamedTuple):
    line: int
    sample: str
    time: datetime | None
    values: Mapping[str, float]
    fault: str = ""
    """Why the row, or its time, can't be read."""
    skipped: tuple[str, ...] = ()
    """Why each of the cells that hold no number was left out."""
    open_ended: bool = False
    """The file ends in this row, in a way that suggests that more of it is to come."""


class _Header(NamedTuple):
    row: Row
    sample: int | None
    date: int | None
    time: int | None
    properties: Mapping[str, int]
    in_utc: bool


def read_table(data: bytes, name: str, properties: Sequence[str]) -> list[LabRow]:
    """A row that can't be read is returned with its fault, and costs no other row; nor does a cell."""
    for cells in _readings(data, name):
        if not cells.rows:
            return []
        headers = (_header(row, name, properties) for row in cells.rows[:_HEADER_WITHIN])
        if header := next(filter(None, headers), None):
            break
    else:
        raise ConfigError(
            f"{name}: no header names `sample` or `time` and one of {', '.join(properties)}; add such a line"
        )
    body = [row for row in cells.rows if row.line > header.row.line and row.cells != header.row.cells]
    if body and holds_units(body[0], header.sample) and not body[0].cell(header.time)[:1].isdigit():
        body = body[1:]
    times = read_times([(row.cell(header.date), row.cell(header.time)) for row in body], not cells.delimiter)
    rows = [_read_row(row, time, header, cells) for row, time in zip(body, times, strict=True)]
    if rows and cells.delimiter and not data.rstrip(b"\0\x1a").endswith((b"\n", b"\r")):
        rows[-1] = rows[-1]._replace(open_ended=_looks_cut([header.row, *body]))
    return rows


def _readings(data: bytes, name: str) -> Iterator[Cells]:
    """The delimiter is the one that gives a header. Rows of ids, dates and remarks would mislead a guess."""
    guessed = read_cells(data, name)
    if guessed.delimiter and guessed.rows:
        text = decode_text(data, name)
        yield from (split_text(f"sep={delimiter}\n{text}", first_line=0) for delimiter in ";\t,|")
    yield guessed


def _header(row: Row, name: str, properties: Sequence[str]) -> _Header | None:
    titles = list(map(clean_name, row.cells))
    folded = [_TIME_FORMAT.sub("", fold(title)) for title in titles]

    def column(known: Sequence[str], *others: Callable[[str], object]) -> int | None:
        tests = (*(each.__eq__ for each in known), *others)
        return next((at for fits in tests for at, title in enumerate(folded) if fits(title)), None)

    sample = column(_SAMPLE_TITLES, names_sample, names_file, _BATCH_TITLE.fullmatch)
    date, time = column(_DATE_TITLES), column(_TIME_TITLES)
    found = {each: fitting for each in properties if (fitting := titles_of(each, titles))}
    # "Protein (dry)" is the column of protein_dry, where there is such a property, and not also of protein.
    exact = {fold(each) for each in properties}
    found = {
        each: own
        for each, fitting in found.items()
        if (own := [title for title in fitting if fold(title) == fold(each) or fold(title) not in exact])
    }
    if not found or (sample, date, time) == (None, None, None):
        return None
    for wanted, fitting in found.items():
        if len(fitting) > 1:
            raise ConfigError(
                f"{name}: {wanted!r} may be {' or '.join(map(repr, fitting))}; rename one of them"
            )
    in_utc = any(fold(row.cell(at)).endswith(" utc") for at in (date, time))
    return _Header(row, sample, date, time, {each: titles.index(t) for each, (t,) in found.items()}, in_utc)


def _read_row(row: Row, time: datetime | None, header: _Header, cells: Cells) -> LabRow:
    sample = clean_name(row.cell(header.sample))
    if cells.delimiter and row.width > len(header.row.cells):
        fault = "it has more cells than the header; with decimal commas, separate by semicolons"
        return LabRow(row.line, sample, None, {}, fault)
    values, skipped = {}, []
    for name, at in header.properties.items():
        try:
            if not means_no_value(row.cell(at)):
                values[name] = _number(row.cell(at), unit_in(header.row.cell(at)), cells)
        except ValueError as error:
            skipped.append(f"{name}: {error}")
    if skipped and not values:
        return LabRow(row.line, sample, None, {}, "; ".join(skipped))
    if time and header.in_utc and not time.tzinfo:
        time = time.replace(tzinfo=UTC)
    written = f"{row.cell(header.date)} {row.cell(header.time)}".strip()
    fault = f"the time {written!r} is ambiguous or no time; write it as in 2026-03-01 14:30"
    return LabRow(row.line, sample, time, values, fault if written and not time else "", tuple(skipped))


def _number(cell: str, unit: str, cells: Cells) -> float:
    value = cells.number(re.sub(rf"\s*{re.escape(unit or '%')}$", "", cell))
    if not math.isfinite(value):
        raise ValueError(f"{cell!r} is not a finite number; correct it")
    return value


def _looks_cut(rows: Sequence[Row]) -> bool:
    """Whether the last row has fewer cells than the one above, or its last cell is shorter than usual."""
    *above, last = rows[-6:]
    at = len(last.cells) - 1
    return at + 1 < len(above[-1].cells) or len(last.cell(at)) < min(len(row.cell(at)) for row in above)
