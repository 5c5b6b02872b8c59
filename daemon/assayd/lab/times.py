"""The times of sampling, as people type them and as spreadsheets save them."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

from assayio.formats import parse_moment

_SLASHED_DATE = re.compile(r"^(\d\d?)([/-])(\d\d?)\2(?=\d{4}|\d\d\b)")
_NUMBER = re.compile(r"\d+(?:[.,]\d+)?")
_DAY_ZERO = datetime(1899, 12, 30)  # Spreadsheets count days from here.
_DAYS = (32_874, 73_051)  # 1990 to 2100
_UNIX_SECONDS = (1e9, 4.1e9)
_MIDNIGHT = " 00:00:00"


def read_times(cells: Sequence[tuple[str, str]], in_workbook: bool) -> list[datetime | None]:
    """From each row's date and time cells, either of which may hold both. None unless it has one meaning."""
    texts = [_as_text(date, time) for date, time in cells]
    # A workbook gives a date without a time as midnight.
    if in_workbook and all(text.endswith(_MIDNIGHT) for text in texts if text):
        return [None] * len(texts)
    order = _date_order(texts)
    if order == "mdy":
        texts = [_SLASHED_DATE.sub(r"\3/\1/", text) for text in texts]
    return [parse_moment(text, "dmy" if order or _dotted(text) else None) for text in texts]


def _as_text(date: str, time: str) -> str:
    date, time = _spelt_out(date), _spelt_out(time)
    if not time or parse_moment(time, "dmy"):
        return time or date
    return f"{re.sub(r'[ T]00?:00(:00)?$', '', date)} {time}".strip()


def _spelt_out(cell: str) -> str:
    """A cell that lost its format holds days, with the time of day as their fraction."""
    if not _NUMBER.fullmatch(cell):
        return " ".join(cell.split())
    number = float(cell.replace(",", "."))
    for seconds in (number, number / 1000):
        if _UNIX_SECONDS[0] < seconds < _UNIX_SECONDS[1]:
            return datetime.fromtimestamp(seconds, UTC).isoformat()
    if not (number < 1 or _DAYS[0] <= number < _DAYS[1]):
        return cell
    moment = _DAY_ZERO + timedelta(seconds=round(number * 86400))
    return str(moment.time() if number < 1 else moment.date() if cell.isdigit() else moment)


def _date_order(texts: Sequence[str]) -> str | None:
    """Of dates with slashes, which countries read differently. None if the table can't tell."""
    dates = [found for text in texts if (found := _SLASHED_DATE.match(text))]
    # With two digits for the year and dashes, the year may as well come first.
    dates = [date for date in dates if date[2] == "/" or date.string[date.end() :][:4].isdigit()]
    day_first, month_first = (any(int(date[part]) > 12 for date in dates) for part in (1, 3))
    return None if day_first == month_first else "dmy" if day_first else "mdy"


def _dotted(text: str) -> bool:
    return re.match(r"\d\d?\.\d\d?\.\d\d\b", text) is not None
