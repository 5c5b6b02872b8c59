"""Reading the lab's table of reference results."""

import math
import re
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import NamedTuple

from assayd.errors import ConfigError
from assayio.datasets import read_cells
from assayio.formats import Cells, parse_moment, titles_of

_SAMPLE_HEADERS = ("sample", "sample id", "sample_id", "sample name", "id")
_TIME_HEADERS = ("time", "measured_at", "sampled_at", "timestamp", "datetime")
_NO_VALUE = ("", "-", "na", "n/a", "nan", "#n/a")
_SLASHED_DATE = re.compile(r"^(\d\d?)/(\d\d?)/")


class LabRow(NamedTuple):
    line: int
    sample: str
    time: datetime | None
    values: Mapping[str, float]
    fault: str = ""


def read_table(data: bytes, name: str, properties: Sequence[str]) -> list[LabRow]:
    """A row that can't be read is returned with its fault, and costs no other row."""
    cells = read_cells(data, name)
    keys = (*_SAMPLE_HEADERS, *_TIME_HEADERS)
    for start, row in enumerate(cells.rows, start=1):  # noqa: B007
        header = [cell.casefold() for cell in row.cells]
        columns = {each: titles for each in properties if (titles := titles_of(each, list(row.cells)))}
        if columns and any(key in header for key in keys):
            break
    else:
        if not cells.rows:
            return []
        raise ConfigError(
            f"{name}: no header names `sample` or `time` and one of {', '.join(properties)}; add such a line"
        )
    for wanted, titles in columns.items():
        if len(titles) > 1:
            raise ConfigError(
                f"{name}: {wanted!r} may be {' or '.join(map(repr, titles))}; rename one of them"
            )
    records = [
        (row.line, row.cells, dict(zip(header, row.cells, strict=False))) for row in cells.rows[start:]
    ]
    times = [f"{record.get('date', '')} {_first(record, _TIME_HEADERS)}".strip() for *_, record in records]
    order = _date_order(times)
    rows = []
    for (line, row_cells, record), time in zip(records, times, strict=True):
        sample = _first(record, _SAMPLE_HEADERS)
        try:
            if any(row_cells[len(header) :]):
                raise ValueError(
                    "it has more cells than the header; with decimal commas, separate by semicolons"
                )
            values = _values(
                cells, {each: record.get(title.casefold(), "") for each, (title,) in columns.items()}
            )
        except ValueError as error:
            rows.append(LabRow(line, sample, None, {}, str(error)))
            continue
        moment = _time(time, order)
        fault = f"the time {time!r} is ambiguous or no time; write it as in 2026-03-01 14:30"
        rows.append(LabRow(line, sample, moment, values, fault if time and not moment else ""))
    return rows


def _first(record: Mapping[str, str], headers: Sequence[str]) -> str:
    return next((record[header] for header in headers if header in record), "")


def _values(cells: Cells, texts: Mapping[str, str]) -> dict[str, float]:
    values = {}
    for name, text in texts.items():
        if text.casefold() not in _NO_VALUE:
            try:
                values[name] = cells.number(text)
            except ValueError as error:
                raise ValueError(f"{name}: {error}") from None
            if not math.isfinite(values[name]):
                raise ValueError(f"{name}: {text!r} is not a finite number; correct it")
    return values


def _date_order(times: Sequence[str]) -> str | None:
    """Of dates with slashes, which countries read differently. None if the table can't tell."""
    dates = [found for time in times if (found := _SLASHED_DATE.match(time))]
    day_first, month_first = (any(int(date[part]) > 12 for date in dates) for part in (1, 2))
    return None if day_first == month_first else "dmy" if day_first else "mdy"


def _time(text: str, order: str | None) -> datetime | None:
    if order == "mdy":
        return parse_moment(_SLASHED_DATE.sub(r"\2/\1/", text), "dmy")
    return parse_moment(text, order)
