"""A property over time, with all that the page draws around it. Times are Unix seconds."""

import sqlite3
from collections.abc import Iterator
from itertools import zip_longest

from assayd.channel.timeline import SLACK_SECONDS
from assayd.channel.view import ChannelView
from assayd.store import periods, trends
from assayio.inputs.values import same_value

SHORTEST_SPAN, LONGEST_SPAN = 60, 366 * 86400
_RECENT_VALUES = 200

_Span = tuple[float, float]


def trend(
    connection: sqlite3.Connection, view: ChannelView, name: str, span: int | None
) -> dict[str, object]:
    """Without a span, as far back as the latest values reach.

    The values bear the instrument's times, so what this machine has dated is moved to that clock.
    """
    setup, valued, offset = view.channel, view.memory.values.newest, view.memory.timeline.offset or 0.0
    offset = offset if abs(offset) > SLACK_SECONDS else 0.0
    until = max(view.now + offset, valued.measured_at if valued else 0.0)
    since = until - (span or SHORTEST_SPAN)
    if span is None:
        since = min(since, trends.start_of_latest(connection, setup.name, _RECENT_VALUES) or since)
    asked, step = (connection, setup.name, name, since, until), trends.step_for(until - since)
    points, stops = trends.points(*asked), []
    if setup.settings.idle:
        where = (connection, setup.name, since, until)
        stops = trends.steps_with_stops(*where, step) if points is None else trends.stops(*where)
        stops += [(begins + offset, min(ends + offset, until)) for begins, ends in _signalled_stops(view)]
    limits = {product: setup.settings.limits_of(product).get(name) for product in setup.products}
    return {
        "since": since,
        "until": until,
        "step": step,
        "offset": offset,
        "points": [point._asdict() for point in points or ()],
        "periods": [period._asdict() for period in trends.periods(*asked, step)] if points is None else [],
        "stops": _joined([each for each in stops if each[1] > since], step if points is None else 0),
        "limits": [{"product": product, **each.model_dump()} for product, each in limits.items() if each],
        "lab": [value._asdict() for value in trends.lab_values(*asked)],
        "changes": [
            {"at": at + offset, "product": product, "cause": cause}
            for at, product, cause in _changes(connection, setup.name, name)
            if at + offset >= since
        ],
    }


def _signalled_stops(view: ChannelView) -> Iterator[_Span]:
    """An instrument may measure nothing while the line stands."""
    idle = view.channel.settings.idle
    if idle and (history := view.inputs.get(idle.input or "")):
        for each, following in zip_longest(history.stretches, history.stretches[1:]):
            if not each.problem and same_value(each.value, idle.equals):
                yield each.start, following.start if following else view.now


def _joined(spans: list[_Span], step: float) -> list[_Span]:
    """Those that overlap become one. So do those within a step, which keeps their number down."""
    joined: list[_Span] = []
    for begins, ends in sorted(spans):
        if joined and begins <= joined[-1][1] + step / 2:
            joined[-1] = joined[-1][0], max(ends, joined[-1][1])
        else:
            joined.append((begins, ends))
    return joined


def _changes(connection: sqlite3.Connection, channel: str, name: str) -> Iterator[tuple[float, str, str]]:
    for at, event, detail in periods.events(connection, channel, "calibration_swapped", "adjustment_changed"):
        if event == "calibration_swapped" and detail["replaced"]:
            yield at, detail.get("product", ""), detail["cause"]
        elif event == "adjustment_changed" and detail["property"] == name:
            yield at, detail["product"], f"bias {detail['bias']:g}, slope {detail['slope']:g}"
