"""What is known of the line between its measurements: the plant's signals, and the operator's choices."""

import heapq
import math
import sqlite3
from array import array
from collections.abc import Iterator
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from assaycal.spectra.spectrum import Array
from assayd.config.schema import ChannelSettings
from assayd.store import periods
from assayd.support.clock import parse_time
from assayio.inputs.values import same_value

# The audit trail rounds times, and a change that a measurement showed must not seem to follow it.
_ROUNDING_SECONDS = 1e-3


class Line(NamedTuple):
    """The line's condition from each of the times ``at`` on. No result stands beyond the next of them.

    Attributes:
        resumed_at: When the signal last ceased to tell of a stop.
        product: A place in ``products``. The name is empty where the product is unknown.
    """

    at: Array
    stopped: NDArray[np.bool_]
    resumed_at: Array
    product: NDArray[np.int64]
    products: tuple[str, ...]


class _News(NamedTuple):
    at: float
    topic: str
    value: str | bool | None


def line_of(connection: sqlite3.Connection, channel: str, settings: ChannelSettings) -> Line:
    known: dict[str, object] = {"stopped": None, "product": ""}
    products: dict[str, int] = {"": 0}
    times, stopped, product = array("d", [-math.inf]), array("b", [False]), array("q", [0])
    sources = _stops(connection, settings), _codes(connection, settings), _choices(connection, channel)
    for at, topic, value in heapq.merge(*sources, key=attrgetter("at")):
        if known[topic] != value:
            known[topic] = value
            times.append(at)
            stopped.append(bool(known["stopped"]))
            product.append(products.setdefault(str(known["product"]), len(products)))
    moments, still = np.array(times), np.array(stopped, bool)
    resumed = np.where(np.r_[False, still[:-1] & ~still[1:]], moments, -math.inf)
    return Line(moments, still, np.maximum.accumulate(resumed), np.array(product), tuple(products))


def _stops(connection: sqlite3.Connection, settings: ChannelSettings) -> Iterator[_News]:
    if (idle := settings.idle) and idle.input:
        for at, value in periods.input_changes(connection, idle.input):
            yield _News(at, "stopped", None if value is None else same_value(value, idle.equals))


def _codes(connection: sqlite3.Connection, settings: ChannelSettings) -> Iterator[_News]:
    if settings.product_from:
        for at, code in periods.input_changes(connection, settings.product_from):
            named = (name for name, each in settings.products.items() if same_value(code, each.code or name))
            yield _News(at, "product", next(named, ""))


def _choices(connection: sqlite3.Connection, channel: str) -> list[_News]:
    return sorted(
        _News(parse_time(each.detail["since"]) - _ROUNDING_SECONDS, "product", each.detail["product"])
        for each in periods.events(connection, channel, "product_changed")
    )
