"""The topics and the JSON of the MQTT output.

No message with a value is retained. A broker would hand it out as it was for as long as it lives, and the
last will can overwrite only one topic, and none if the broker itself went down.
"""

import json
from dataclasses import dataclass, replace

from assayio.outputs.base import LiveChannel, LiveValue, StoredResult
from assayio.outputs.wire import escape, utc

ONLINE = b'{"online": true}'
OFFLINE = b'{"online": false}'


@dataclass(frozen=True, slots=True)
class Topics:
    prefix: str

    @property
    def status(self) -> str:
        return f"{self.prefix}/status"

    def results(self, channel: str) -> str:
        return self._of_channel(channel, "results")

    def live(self, channel: str) -> str:
        return self._of_channel(channel, "live")

    def _of_channel(self, channel: str, leaf: str) -> str:
        return f"{self.prefix}/{escape(channel, reserved='/+#')}/{leaf}"


def result_message(result: StoredResult, stale_after: float | None, now: float) -> bytes:
    """A stored result, judged as of now. ``stale_after`` is None if its channel no longer exists."""
    fresh_until = result.measured_at + (stale_after or 0.0)
    stale = stale_after is None or now > fresh_until
    return _encode(
        id=result.id,
        channel=result.channel,
        quality="bad" if stale else result.quality,
        stale=stale,
        quality_when_measured=result.quality,
        measured_at=_iso(result.measured_at),
        fresh_until=_iso(fresh_until),
        published_at=_iso(now),
        result=dict(result.body),
    )


def live_message(channel: LiveChannel, now: float) -> bytes:
    measured_at = channel.measured_at
    return _encode(
        channel=channel.name,
        state=channel.state,
        reasons=channel.reasons,
        calibration=channel.calibration,
        product=channel.product or None,
        idle=channel.idle,
        result_count=channel.result_count,
        measured_at=None if measured_at is None else _iso(measured_at),
        fresh_until=None if measured_at is None else _iso(measured_at + channel.stale_after),
        published_at=_iso(now),
        values={live.property: _value_fields(live) for live in channel.values},
    )


def _value_fields(live: LiveValue) -> dict[str, object]:
    return {
        "unit": live.unit,
        "quality": live.quality,
        "value": live.value,
        "low": live.low,
        "high": live.high,
        "flags": live.flags,
        "model_value": live.model_value,
    }


def withdrawn(channel: LiveChannel, reason: str) -> LiveChannel:
    """A channel's last live message, without which a display would keep its good values."""
    values = tuple(map(_without_value, channel.values))
    return replace(channel, state="failure", reasons=(reason,), values=values, idle=False)


def succeeding(channel: LiveChannel, before: LiveChannel | None) -> LiveChannel:
    """With one last, bad entry for each property that it has lost, for the same reason."""
    kept = {live.property for live in channel.values}
    gone = [_without_value(live) for live in (before.values if before else ()) if live.property not in kept]
    return replace(channel, values=(*channel.values, *gone))


def _without_value(live: LiveValue) -> LiveValue:
    return LiveValue(live.property, live.unit, "bad", None, None, None, ())


def _iso(unix_time: float) -> str:
    return utc(unix_time).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def _encode(**fields: object) -> bytes:
    # JSON has no NaN, and a subscriber's parser would refuse the whole message for one.
    return json.dumps(json.loads(json.dumps(fields), parse_constant=lambda _: None)).encode()
