"""Names and times as they go on the wire."""

from datetime import UTC, datetime, timedelta

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_FIRST_TIME = (datetime(1601, 1, 1, tzinfo=UTC) - _EPOCH).total_seconds()  # OPC UA's own epoch
_LAST_TIME = (datetime(9999, 12, 31, tzinfo=UTC) - _EPOCH).total_seconds()


def escape(name: str, reserved: str) -> str:
    """Percent-encode what would be syntax or is invisible, so that different names stay different."""
    return "".join(
        letter
        if letter.isprintable() and letter != "%" and letter not in reserved
        else "".join(f"%{byte:02X}" for byte in letter.encode(errors="surrogatepass"))
        for letter in name
    )


def utc(unix_time: float) -> datetime:
    """An instrument's clock can say anything, and one result that can't be sent would block all after it."""
    return _EPOCH + timedelta(seconds=min(max(unix_time, _FIRST_TIME), _LAST_TIME))
