"""Reading the lab's table of reference results."""

import math
import re
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import NamedTuple

from assayd.errors import ConfigError
from assayio.datasets import read_cells
from assayio.formats.cells import Cells

_SAMPLE_HEADERS = ("sample", "sample id", "sample_id", "sample name", "id")
_TIME_HEADERS = ("time", "measured_at", "sampled_at", "timestamp", "datetime")
_NO_VALUE = ("", "-", "na", "n/a", "nan", "#n/a")
_SPELLED_TIME = re.compile(
    r"(\d{1,4})([./])(\d{1,2})\2(\d{1,4}),?\s+(\d{1,2}):(\d\d)(?::(\d\d))?\s*([ap]m)?", re.IGNORECASE
)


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
        columns = {each: header.index(each.casefold()) for each in properties if each.casefold() in header}
        if columns and any(key in header for key in keys):
            break
    else:
        if not cells.rows:
            return []
        raise ConfigError(
            f"{name}: no header names `sample` or `time` and one of {', '.join(properties)}; add such a line"
        )
    records = [
        (row.line, row.cells, dict(zip(header, row.cells, strict=False))) for row in cells.rows[start:]
    ]
    times = [f"{record.get('date', '')} {_first(record, _TIME_HEADERS)}".strip() for *_, record in records]
    day_first = _day_comes_first(times)
    rows = []
    for (line, row_cells, record), time in zip(records, times, strict=True):
        sample = _first(record, _SAMPLE_HEADERS)
        try:
            if any(row_cells[len(header) :]):
                raise ValueError(
                    "it has more cells than the header; with decimal commas, separate by semicolons"
                )
            values = _values(cells, {each: record.get(each.casefold(), "") for each in columns})
        except ValueError as error:
            rows.append(LabRow(line, sample, None, {}, str(error)))
            continue
        try:
            rows.append(LabRow(line, sample, _time(time, day_first) if time else None, values))
        except ValueError:
            fault = f"the time {time!r} is ambiguous or no time; write it as in 2026-03-01 14:30"
            rows.append(LabRow(line, sample, None, values, fault))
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


def _day_comes_first(times: Sequence[str]) -> bool | None:
    """For dates with slashes, which mean different days in different countries. None if the table can't tell."""
    dates = [found for time in times if (found := _SPELLED_TIME.fullmatch(time)) and found[2] == "/"]
    day_first = any(12 < int(date[1]) <= 31 for date in dates)
    month_first = any(int(date[3]) > 12 for date in dates)
    return None if day_first == month_first else day_first


def _time(text: str, day_first: bool | None) -> datetime:
    if not (found := _SPELLED_TIME.fullmatch(text)):
        moment = datetime.fromisoformat(text)
        if ":" not in text or not 1971 <= moment.year < 2200:
            raise ValueError(text)
        return moment
    first, second, third = int(found[1]), int(found[3]), int(found[4])
    if first > 31:
        year, month, day = first, second, third
    elif found[2] == "." or day_first or first == second:
        year, month, day = third, second, first
    elif day_first is False:
        year, month, day = third, first, second
    else:
        raise ValueError(text)
    if not 1971 <= year < 2200:
        raise ValueError(text)
    hour = int(found[5]) % 12 + 12 * (found[8].lower() == "pm") if found[8] else int(found[5])
    return datetime(year, month, day, hour, int(found[6]), int(found[7] or 0))
