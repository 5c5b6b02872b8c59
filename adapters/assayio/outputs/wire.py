"""Names and times as they go on the wire."""

from datetime import UTC, datetime, timedelta

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def escape(name: str, reserved: str) -> str:
    """Percent-encode what would be syntax or is invisible, so that different names stay different."""
    return "".join(
        letter
        if letter.isprintable() and letter != "%" and letter not in reserved
        else "".join(f"%{byte:02X}" for byte in letter.encode(errors="surrogatepass"))
        for letter in name
    )


def utc(unix_time: float) -> datetime:
    # datetime.fromtimestamp refuses times before 1970 on Windows, and an instrument's clock can say anything.
    return _EPOCH + timedelta(seconds=unix_time)
