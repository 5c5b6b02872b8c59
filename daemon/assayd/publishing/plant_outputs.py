"""The daemon's side of the contract with its outputs."""

import threading
from collections.abc import Callable, Mapping, Sequence

from assayd.channel.setup import Setup
from assayd.channel.state import conditions, state_of
from assayd.channel.unstarted import UnstartedChannel
from assayd.channel.view import ChannelView
from assayd.publishing.spans import Span, spans_of
from assayd.store import measurements, meta
from assayd.store.database import Store
from assayio.outputs.base import LiveChannel, LiveValue, Quality, StoredResult

_QUALITY: dict[str, Quality] = {"ok": "good", "suspect": "uncertain", "rejected": "bad"}


class LiveResults:
    """See `assayio.outputs.base.PublishedResults`."""

    def __init__(self, store: Store, views: Callable[[], Sequence[ChannelView | UnstartedChannel]]) -> None:
        self._store, self._views = store, views
        self._revision = 0
        self._changed = threading.Condition()
        self._spans: Mapping[str, tuple[Setup, Mapping[str, Span]]] = {}

    def announce(self) -> None:
        with self._changed:
            self._revision += 1
            self._changed.notify_all()

    def wait(self, seen: int, timeout: float) -> int:
        with self._changed:
            self._changed.wait_for(lambda: self._revision != seen, timeout)
            return self._revision

    def channels(self) -> Sequence[LiveChannel]:
        found = self._views()
        views = [view for view in found if isinstance(view, ChannelView)]
        failed = [_failed(each) for each in found if isinstance(each, UnstartedChannel)]
        self._spans = spans = {view.channel.name: self._with_spans(view.channel) for view in views}
        return [_live(view, spans[view.channel.name][1]) for view in views] + failed

    def _with_spans(self, setup: Setup) -> tuple[Setup, Mapping[str, Span]]:
        known = self._spans.get(setup.name)
        return known if known and known[0] is setup else (setup, spans_of(setup))

    def results_after(self, result_id: int, limit: int) -> Sequence[StoredResult]:
        with self._store.reading() as connection:
            found = measurements.page(connection, result_id, limit, kind="process")
        return [
            StoredResult(each.id, each.channel, each.made_at, _QUALITY[each.status], each.as_json())
            for each in found
        ]

    def cursor(self, output: str) -> int:
        with self._store.reading() as connection:
            saved, newest = meta.get(connection, f"cursor:{output}"), measurements.newest_id(connection)
        if saved is None:
            self.save_cursor(output, newest)
        return int(newest if saved is None else saved)

    def save_cursor(self, output: str, result_id: int) -> None:
        with self._store.writing() as connection:
            meta.put(connection, f"cursor:{output}", result_id)


def _live(view: ChannelView, spans: Mapping[str, Span]) -> LiveChannel:
    newest, found = view.memory.newest_process, conditions(view)
    product = view.setup.settings.products.get(view.choice.product)
    return LiveChannel(
        name=view.setup.name,
        state=state_of(found),
        reasons=tuple(condition.reason for condition in found),
        calibration="" if view.choice.why_not else view.setup.calibration.id,
        measured_at=newest.made_at if newest else None,
        result_count=view.memory.process_count,
        values=tuple(_value(view, name, spans.get(name)) for name in view.setup.all_properties),
        stale_after=view.setup.settings.stale_after,
        product=view.choice.product,
        product_code=(product.code if product else None) or view.choice.product,
        idle=view.idle,
    )


def _failed(channel: UnstartedChannel) -> LiveChannel:
    return LiveChannel(
        name=channel.name,
        state=channel.condition.state,
        reasons=(channel.condition.reason,),
        calibration="",
        measured_at=None,
        result_count=channel.process_count,
        values=tuple(
            LiveValue(name, unit, "bad", None, None, None, ()) for name, unit in channel.units.items()
        ),
        stale_after=channel.settings.stale_after,
    )


def _value(view: ChannelView, name: str, span: Span | None) -> LiveValue:
    quality, result, unit = view.quality(name), view.published(name), view.setup.unit(name)
    if quality == "bad" or result is None:
        return LiveValue(name, unit, "bad", None, None, None, (), span=span)
    return LiveValue(
        name, unit, quality, result.value, result.low, result.high, result.flags, result.model_value, span
    )
