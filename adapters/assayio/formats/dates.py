"""Acquisition times as instruments write them. A time that is malformed or ambiguous is no time."""

import re
from datetime import datetime, timedelta, timezone

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"({'|'.join(_MONTHS)})[a-z]*"
_CLOCK = re.compile(r"(?<![\d:+-])(\d\d?): ?(\d\d?)(?:: ?(\d\d?)([.,]\d+)?)?(?: ?([ap])\.?m\b)?")
_OFFSET = re.compile(r"^ ?([-+])(\d\d):?(\d\d)?\b|(?:gmt|utc) ?([-+])(\d\d?)(?::?(\d\d))?(?![.\d])")
# EST, CST, IST and BST are left to the configured time zone: each stands for several.
_ZONES = {
    "z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2, "eet": 2,
    "eest": 3, "jst": 9, "kst": 9, "edt": -4, "cdt": -5, "mdt": -6, "mst": -7, "pdt": -7,
}  # fmt: skip


def parse_moment(text: str, order: str | None = None) -> datetime | None:
    """The date and time of day in a text; naive unless the text gives a zone.

    ``order`` is ``ymd`` or ``dmy`` where the format defines it. It decides only what the digits leave open.
    """
    text = text[:200].lower()
    clock = _CLOCK.search(text)
    if clock is None:
        return None
    hour, minute, second = (int(part or 0) for part in clock.group(1, 2, 3))
    if clock[5]:
        hour = hour % 12 + 12 * (clock[5] == "p")
    after = text[clock.end() :]
    date = _date(f"{text[: clock.start()]} {after}", order)
    if date is None:
        return None
    microsecond = int((clock[4] or ".")[1:7].ljust(6, "0"))
    return moment(*date, hour, minute, second, microsecond, _zone(after))


def moment(
    year: int, month: int, day: int, hour: int, minute: int,
    second: int = 0, microsecond: int = 0, zone: timezone | None = None,
) -> datetime | None:  # fmt: skip
    """The time with these fields, if there is one at which a spectrum can have been measured."""
    try:
        return _plausible(datetime(year, month, day, hour, minute, second, microsecond, zone))
    except ValueError:
        return None


def since(epoch: datetime, seconds: float) -> datetime | None:
    try:
        return _plausible(epoch + timedelta(seconds=seconds))
    except (OverflowError, ValueError):
        return None


def _plausible(time: datetime) -> datetime | None:
    return time if 1971 <= time.year < 2200 else None  # Clocks that were never set start in 1970 or before.


def _date(text: str, order: str | None) -> tuple[int, int, int] | None:
    if match := re.search(rf"(?<!\d)(\d\d?)[-. ]+{_MONTH}[-., ]+(\d{{4}}|\d\d)\b", text):
        return _year(match[3]), _MONTHS.index(match[2]) + 1, int(match[1])
    if match := re.search(rf"\b{_MONTH}\.? +(\d\d?)\b.*?(?<![-+\d])(\d{{4}})\b", text):
        return int(match[3]), _MONTHS.index(match[1]) + 1, int(match[2])
    match = re.search(r"(?<!\d)(\d{1,4})([-/.]) ?(\d\d?)\2 ?(\d{1,4})(?!\d)", text)
    if match is None:
        return None
    first, separator, middle, last = match.groups()
    if len(first) == 4 or (order == "ymd" and len(last) <= 2):
        return _year(first), int(middle), int(last)
    if len(last) != 4 and order is None:
        return None
    if int(middle) > 12:
        return _year(last), int(first), int(middle)
    if order == "dmy" or separator == "." or int(first) > 12 or int(first) == int(middle):
        return _year(last), int(middle), int(first)
    return None


def _year(digits: str) -> int:
    year = int(digits)
    return year if len(digits) > 2 else year + (1900 if year >= 70 else 2000)


def _zone(after_clock: str) -> timezone | None:
    if match := _OFFSET.search(after_clock):
        sign, hours, minutes = match.group(1, 2, 3) if match[1] else match.group(4, 5, 6)
        offset = timedelta(hours=int(hours), minutes=int(minutes or 0))
        return timezone(-offset if sign == "-" else offset) if offset <= timedelta(hours=14) else None
    name = re.match(r" ?\(?([a-z]+)(?![-+a-z])", after_clock)
    return timezone(timedelta(hours=_ZONES[name[1]])) if name and name[1] in _ZONES else None
