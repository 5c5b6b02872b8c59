"""Times as the daemon stores them (Unix seconds) and as people write and read them."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def in_utc(moment: float) -> datetime:
    """As `datetime.fromtimestamp`, which on Windows refuses times before 1970."""
    return _EPOCH + timedelta(seconds=moment)


def iso(moment: float) -> str:
    return in_utc(moment).isoformat(timespec="microseconds").replace("+00:00", "Z")


def iso_or_none(moment: float | None) -> str | None:
    return None if moment is None else iso(moment)


def readable(moment: float) -> str:
    return f"{in_utc(moment):%Y-%m-%d %H:%M:%S} UTC"


def span(seconds: float) -> str:
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.0f} {unit}"
    return f"{seconds:.3g} s"


def unix_time(moment: datetime, zone: str | None, near: float) -> float:
    """A time without an offset is read in ``zone``, else in this machine's zone.

    When summer time ends, an hour occurs twice; the reading closer to ``near`` is taken.
    """
    if moment.tzinfo is not None:
        return moment.timestamp()
    if not zone and not 1971 <= moment.year <= 3000:
        # Windows knows no local time for these, which come of an unset clock or a slip of the keys.
        return moment.replace(tzinfo=datetime.now().astimezone().tzinfo).timestamp()
    local = moment.replace(tzinfo=ZoneInfo(zone) if zone else None)
    return min((local.replace(fold=fold).timestamp() for fold in (0, 1)), key=lambda time: abs(time - near))


def parse_time(text: str) -> float:
    """An ISO 8601 date or time, in UTC unless it has an offset. Raises ValueError."""
    moment = datetime.fromisoformat(text.strip())
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
