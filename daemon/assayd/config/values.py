"""Value types of the daemon's tables."""

import re
import zoneinfo
from datetime import date, datetime
from fnmatch import fnmatchcase
from pathlib import PurePosixPath
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator

from assayd.support.clock import parse_time
from assayio.settings import Duration

_BYTES = {"kb": 1e3, "mb": 1e6, "gb": 1e9, "tb": 1e12}


def matches(patterns: tuple[str, ...], sample: str, source: str) -> bool:
    """Whether a pattern fits the sample id or the file's name; one with a slash, its path in the folder."""
    if not patterns:
        return False
    path = PurePosixPath(source)
    return any(
        fnmatchcase(name.casefold(), pattern.casefold())
        for pattern in patterns
        for name in ((sample, source) if "/" in pattern else (sample, path.name, path.stem))
    )


def _parse_size(text: object) -> float:
    found = re.fullmatch(r"\s*(\d+(?:\.\d+)?)\s*([kmgt]b)\s*", str(text).lower())
    if not found:
        raise ValueError(f'{text!r} is not a size; write a number and a unit, as in "500MB" or "20GB"')
    return float(found[1]) * _BYTES[found[2]]


def _check_zone(name: str) -> str:
    try:
        zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(
            f'{name!r} is not a time zone; use a name such as "Europe/Berlin" or "UTC"'
        ) from None
    return name


def _parse_moment(value: object) -> float:
    try:
        return parse_time(value.isoformat() if isinstance(value, date | datetime) else str(value))
    except ValueError:
        raise ValueError(f"{value!r} is not a time; write it as in 2026-03-01T14:30:00Z") from None


def _check_name(name: str) -> str:
    if not name.strip() or not name.isprintable():
        raise ValueError("a name must be printable text and not empty")
    return name


def _as_text(value: object) -> object:
    """People write ``id = 2`` and ``lot = 2026-03-01`` without quotes."""
    return str(value) if isinstance(value, int | date) and not isinstance(value, bool) else value


Size = Annotated[float, PlainValidator(_parse_size)]
TimeZone = Annotated[str, AfterValidator(_check_zone)]
Moment = Annotated[float, PlainValidator(_parse_moment)]
Name = Annotated[str, BeforeValidator(_as_text), AfterValidator(_check_name)]
Number = Annotated[float, Field(strict=True)]
Positive = Annotated[float, Field(strict=True, gt=0)]
Period = Annotated[Duration, Field(gt=0)]
