"""Where a period's time went, and what the valid results said of the product.

A result stands from when it was made until the next one, a stop or a change of product, and for at most
`stale_after`. Every second of the period belongs to exactly one `Use`.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from assaycal.diagnostics.flags import status_of
from assaycal.spectra.spectrum import Array
from assayd.config.line import Limits
from assayd.config.schema import ChannelSettings
from assayd.reports.review.line import Line
from assayd.store.periods import Label, Window

Mask = NDArray[np.bool_]
Index = NDArray[np.int64]

_SPELLS_KEPT = 3


class Use(IntEnum):
    """A measurement counts as the highest of its results."""

    VALID = 0
    SUSPECT = 1
    CHANGEOVER = 2
    IN_DOUBT = 3
    CHECK_FAILED = 4
    REJECTED = 5
    NO_RESULT = 6
    STOPPED = 7


class Spell(NamedTuple):
    seconds: float
    begins: float


class Spells:
    """The longest unbroken times in which something held."""

    def __init__(self) -> None:
        self._ended: list[Spell] = []
        self._latest = (-math.inf, -math.inf)

    def add(self, begins: Array, ends: Array) -> None:
        """Pieces of time, in order, and after all that were added before."""
        if not len(begins):
            return
        if math.isfinite(self._latest[0]):
            begins, ends = np.r_[self._latest[0], begins], np.r_[self._latest[1], ends]
        apart = begins[1:] > ends[:-1]
        begins, ends = begins[np.r_[True, apart]], ends[np.r_[apart, True]]
        self._latest = begins[-1], ends[-1]
        self._ended = _longest([*self._ended, *map(Spell, (ends - begins)[:-1], begins)])

    def longest(self) -> list[Spell]:
        begins, ends = self._latest
        return _longest([*self._ended, Spell(ends - begins, begins)] if math.isfinite(begins) else [])


def _longest(spells: Iterable[Spell]) -> list[Spell]:
    return sorted(spells, key=lambda each: (-each.seconds, each.begins))[:_SPELLS_KEPT]


@dataclass
class ProductTime:
    seconds: Array = field(default_factory=lambda: np.zeros(len(Use)))
    measurements: Index = field(default_factory=lambda: np.zeros(len(Use), np.int64))
    outside_seconds: float = 0.0
    """The valid time in which any property was outside its limits."""


@dataclass
class PropertyFigures:
    """Of the valid results, but for the last."""

    count: int = 0
    seconds: float = 0.0
    total: float = 0.0
    least: float = math.inf
    most: float = -math.inf
    below: int = 0
    above: int = 0
    outside_seconds: float = 0.0
    outside_today: int = 0
    judged_otherwise: int = 0
    """Those that today's limits would judge differently."""
    doubtful_outside: int = 0
    """Product that is far off is often flagged as well, and must not vanish among the suspect results."""


class _Measurements(NamedTuple):
    """``product`` is a place in `Account._names`."""

    at: Array
    use: Index
    product: Index
    outside: Mask


class Account:
    """Give it the windows in order, then `close` it.

    Attributes:
        steps: For each step of ``step`` seconds: the running time, the valid time, and that outside limits.
    """

    def __init__(
        self,
        settings: ChannelSettings,
        line: Line,
        doubted: Callable[[Index, Array], Mask],
        period: tuple[float, float],
        step: float,
    ) -> None:
        self._settings, self._line, self._doubted = settings, line, doubted
        self._names = {name: place for place, name in enumerate(line.products)}
        self.since, self.until = period
        self._reached, self.step = self.since, step
        self._step_begins = np.arange(self.since, self.until, step)
        self.steps = np.zeros((3, len(self._step_begins)))
        self.products: dict[str, ProductTime] = defaultdict(ProductTime)
        self.properties: dict[tuple[str, str], PropertyFigures] = defaultdict(PropertyFigures)
        self.not_valid, self.outside, self.stops = Spells(), Spells(), Spells()

    def add(self, window: Window) -> None:
        window = _without_copies(window)
        self._pass_without_measurements(window.at[0])
        use = np.array([use_of(label.kind, label.flags) for label in window.labels])[window.label]
        use[(use < Use.IN_DOUBT) & self._doubted(window.id, window.rank)] = Use.IN_DOUBT
        side = np.array([_side(label.flags) for label in window.labels])[window.label]
        products = [self._names.setdefault(label.product, len(self._names)) for label in window.labels]
        is_first = np.r_[True, np.diff(window.id) != 0]
        first = np.flatnonzero(is_first)
        made = _Measurements(
            window.at[first],
            np.maximum.reduceat(use, first),
            np.array(products)[window.label[first]],
            np.logical_or.reduceat(side != 0, first),
        )
        self._count(made)
        stood = self._spend(made, window.ends)[np.cumsum(is_first) - 1]
        within = self._within(window.at)
        for place, label in enumerate(window.labels):
            # The result from before the period adds its time, though it isn't counted.
            rows = (window.label == place) & (within | (stood > 0))
            if label.property is not None and rows.any():
                self._judge(label, use[rows], window.value[rows], stood[rows], within[rows])

    def close(self) -> None:
        self._pass_without_measurements(self.until)

    def _within(self, at: Array) -> Mask:
        return (self.since <= at) & (at < self.until)

    def _pass_without_measurements(self, ends: float) -> None:
        nothing = np.array([-math.inf]), np.array([Use.NO_RESULT]), np.array([0]), np.array([False])
        self._spend(_Measurements(*nothing), ends)

    def _count(self, made: _Measurements) -> None:
        in_force = self._line.product[_latest(self._line.at, made.at)]
        product, within = np.where(made.use < Use.REJECTED, made.product, in_force), self._within(made.at)
        for name, place in self._names.items():
            if (own := within & (product == place)).any():
                self.products[name].measurements += np.bincount(made.use[own], minlength=len(Use))

    def _spend(self, made: _Measurements, ends: float) -> Array:
        """Book the time up to ``ends``. Returns the seconds for which each measurement stood."""
        line, begins, ends = self._line, self._reached, min(ends, self.until)
        if ends <= begins:
            return np.zeros(len(made.at))
        expires = made.at + self._settings.stale_after
        moments = (made.at, expires, line.at, self._step_begins)
        cuts = np.unique(
            np.concatenate([[begins, ends], *(_between(each, begins, ends) for each in moments)])
        )
        at, seconds, self._reached = cuts[:-1], np.diff(cuts), ends

        last, now = _latest(made.at, at), _latest(line.at, at)
        stands = (at < expires[last]) & (made.at[last] >= line.at[now])
        valued = stands & (made.use[last] < Use.REJECTED)
        idle = (made.use[last] == Use.STOPPED) & (made.at[last] >= line.resumed_at[now])
        stopped = ~valued & (idle | line.stopped[now])
        use = np.where(stopped, Use.STOPPED, np.where(stands, made.use[last], Use.NO_RESULT))
        product, valid = np.where(valued, made.product[last], line.product[now]), use == Use.VALID
        outside = valid & made.outside[last]

        for name, place in self._names.items():
            if (own := product == place).any():
                self.products[name].seconds += np.bincount(use[own], seconds[own], len(Use))
                self.products[name].outside_seconds += seconds[own & outside].sum()
        for row, chosen in zip(self.steps, (~stopped, valid, outside), strict=True):
            row += np.bincount(_latest(self._step_begins, at), seconds * chosen, len(row))
        for spells, chosen in (
            (self.not_valid, ~valid & ~stopped),
            (self.outside, outside),
            (self.stops, stopped),
        ):
            spells.add(at[chosen], cuts[1:][chosen])
        return np.bincount(last, seconds * valued, len(made.at)).astype(float)

    def _judge(self, label: Label, use: Index, values: Array, stood: Array, within: Mask) -> None:
        figures, side = self.properties[label.product, label.property or ""], _side(label.flags)
        valid = use == Use.VALID
        values, seconds = values[valid & within], stood[valid].sum()
        figures.count += len(values)
        figures.seconds += seconds
        figures.total += values.sum()
        figures.least, figures.most = values.min(initial=figures.least), values.max(initial=figures.most)
        figures.below += len(values) * (side < 0)
        figures.above += len(values) * (side > 0)
        figures.outside_seconds += seconds * (side != 0)
        today = _sides(limits_of(self._settings, label.product, label.property or ""), values)
        figures.outside_today += int(np.count_nonzero(today))
        figures.judged_otherwise += int(np.count_nonzero(today != side))
        if side and "changeover" not in _flags(label.flags):
            figures.doubtful_outside += int(np.count_nonzero(~valid & within))


def _without_copies(window: Window) -> Window:
    """A file that was copied in again bears its original's time, and must not take that time from it."""
    repeated = np.array(["repeated" in _flags(label.flags) for label in window.labels])[window.label]
    later = np.r_[True, (np.diff(window.at) != 0) | (np.diff(window.rank) != 0)]
    kept = ~repeated | (window.id == window.id[later][np.cumsum(later) - 1])
    columns = (window.id[kept], window.at[kept], window.rank[kept], window.value[kept], window.label[kept])
    return Window(*columns, window.labels, window.ends)


def _flags(stored: str | None) -> list[str]:
    return stored.split(";") if stored else []


def limits_of(settings: ChannelSettings, product: str, name: str) -> Limits:
    """Today's."""
    return settings.limits_of(product).get(name, Limits())


def use_of(kind: str, stored_flags: str | None) -> Use:
    """As far as was known at the time. The flags are None where there is no result."""
    if kind == "idle":
        return Use.STOPPED
    if stored_flags is None:
        return Use.REJECTED
    flags = _flags(stored_flags)
    if "check_failed" in flags:
        return Use.CHECK_FAILED
    if "changeover" in flags:
        return Use.CHANGEOVER
    return Use.VALID if status_of(flags) == "ok" else Use.SUSPECT


def _side(stored_flags: str | None) -> int:
    flags = _flags(stored_flags)
    return ("above_limit" in flags) - ("below_limit" in flags)


def _sides(limits: Limits, values: Array) -> Index:
    low = -math.inf if limits.low is None else limits.low
    high = math.inf if limits.high is None else limits.high
    return np.asarray((values > high).astype(np.int64) - (values < low))


def _latest(times: Array, at: Array) -> Index:
    return np.searchsorted(times, at, "right") - 1


def _between(times: Array, begins: float, ends: float) -> Array:
    return times[np.searchsorted(times, begins) : np.searchsorted(times, ends)]
