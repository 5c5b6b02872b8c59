"""When each measurement was made, and in what order. Nothing else compares an instrument's time with ours.

Three clocks have a say, and any of them may be wrong or jump: the instrument's, which writes the time inside
a file; the folder's, which sets the file's own time; and this machine's. The offsets of the first two are
learnt from measurements that are seen arriving. A backlog teaches nothing, since its age is the question.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from assayd.support.clock import unix_time
from assayio.sources.base import Reading

# Times outside 1970 to 2200 come from a clock that was never set, or from a damaged header.
_LAST_PLAUSIBLE_TIME = 7.26e9
# One old file looks like a slow clock, and so do two. Several that keep pace with this machine's clock don't.
_ARRIVALS_TO_BELIEVE = 3
# Files that are copied in together arrive faster than this, and count as one arrival.
_SAME_ARRIVAL_SECONDS = 0.25
# An export's delay varies, by more on an instrument that measures seldom.
_DELAY_SHARE_OF_PAUSE = 0.1
SLACK_SECONDS = 60.0
"""Two times that differ by less may come from clocks that agree: some instruments give whole minutes."""


class Offsets(NamedTuple):
    """The offsets of a clock, in seconds ahead of this machine's, that fit one arrival."""

    least: float
    most: float
    arrived_at: float


class Clock(NamedTuple):
    offset: float | None = None
    """Seconds ahead of this machine's clock; None until arrivals have shown it."""
    arrivals: tuple[Offsets, ...] = ()

    @property
    def estimate(self) -> float | None:
        """For people to read. Until the offset is known, it is what the latest arrival suggests."""
        return self.arrivals[-1].least if self.offset is None and self.arrivals else self.offset

    def witness(self, seen: Offsets) -> tuple[Clock, bool]:
        """The clock after this arrival, and whether the arrival was on time by it."""
        arrivals = self.arrivals
        if arrivals and 0 <= seen.arrived_at - arrivals[-1].arrived_at < _SAME_ARRIVAL_SECONDS:
            arrivals, seen = arrivals[:-1], seen._replace(arrived_at=arrivals[-1].arrived_at)
        arrivals = (*arrivals, seen)[-_ARRIVALS_TO_BELIEVE:]
        pause = abs(seen.arrived_at - arrivals[0].arrived_at) / max(len(arrivals) - 1, 1)
        slack = min(_SAME_ARRIVAL_SECONDS + _DELAY_SHARE_OF_PAUSE * pause, SLACK_SECONDS)
        if seen.least - slack <= (offset := self.offset or 0.0) <= seen.most + slack:
            return Clock(offset, arrivals), True
        least, most = max(each.least for each in arrivals), min(each.most for each in arrivals)
        if len(arrivals) == _ARRIVALS_TO_BELIEVE and least <= most + slack:
            return Clock(0.0 if least - slack <= 0 <= most + slack else least, arrivals), True
        return Clock(self.offset, arrivals), False


class Previous(NamedTuple):
    origin: str
    position: int
    rank: float


class Timeline(NamedTuple):
    """What a channel remembers of time."""

    instrument: Clock = Clock()
    folder: Clock = Clock()
    states_time: bool = False
    """Whether the latest reading had a time of its own, from the instrument's clock."""
    shift: float = 0.0
    """A rank is a corrected time plus this, which grows when a clock goes back so that ranks don't."""
    highest_rank: float = 0.0
    live_rank: float = 0.0
    """The rank of the latest measurement that arrived on time."""
    previous: Previous | None = None

    @property
    def offset(self) -> float | None:
        """How many seconds the times of the channel's measurements are ahead of this machine's clock."""
        return (self.instrument if self.states_time else self.folder).estimate


class Placement(NamedTuple):
    """Where one measurement stands. All but ``measured_at`` are on this machine's clock, or are ranks."""

    measured_at: float
    made_at: float
    made_by: float
    """The latest that it can have been made, should the instrument's clock have just gone back."""
    rank: float
    highest_rank: float
    """The rank that it would then have. It exceeds ``rank`` only where the order is in doubt."""
    age_known: bool
    """False in a backlog that is dated in the future."""


class _Stamp(NamedTuple):
    """A time as one clock told it. The true reading lies up to ``resolution`` seconds later."""

    time: float
    resolution: float = 0.0
    duration: float = 0.0
    """A chromatogram bears the time of its injection, and is exported when it has ended."""


def stated_time(reading: Reading, zone: str | None) -> float | None:
    stated = reading.spectrum.measured_at if reading.spectrum else None
    if stated is None or not 1971 <= stated.year < 2200:
        return None
    return unix_time(stated, zone, near=_written_time(reading))


def times_to_last(readings: Sequence[Reading], zone: str | None) -> list[float]:
    """For the readings of one file, how many seconds later its last one is dated."""
    if len(readings) < 2 or readings[0].identity is None or (last := stated_time(readings[-1], zone)) is None:
        return [0.0] * len(readings)
    return [max(last - (stated_time(each, zone) or last), 0.0) for each in readings]


def place(
    reading: Reading, zone: str | None, followed_for: float, timeline: Timeline
) -> tuple[Placement, Timeline]:
    """``followed_for`` is how many seconds later the last measurement of the same file is dated."""
    written, stated, noticed = _Stamp(_written_time(reading)), _stated(reading, zone), reading.noticed_at
    folder, folder_on_time = _witness(timeline.folder, written, reading)
    instrument, on_time = timeline.instrument, folder_on_time
    if stated:
        instrument, on_time = _witness(instrument, stated, reading)
    stamp, clock = (stated, instrument) if stated else (written, folder)
    corrected = stamp.time - (clock.offset or 0.0)
    in_a_stream = reading.identity is None

    made_by = noticed
    if not (on_time or folder_on_time or in_a_stream):
        made_by = min(noticed, written.time - (folder.offset or 0.0))
    made_by -= followed_for
    made_at = made_by if in_a_stream else min(corrected + stamp.resolution, made_by)
    if on_time:
        made_by = made_at

    # What arrives on time is the newest, so earlier ranks that lie in the future came from a fast clock.
    just_made = on_time or in_a_stream
    shift, rank, previous = timeline.shift, corrected + timeline.shift, timeline.previous
    clock_went_back = timeline.highest_rank > noticed + shift + stamp.resolution
    if just_made and rank < timeline.highest_rank and (clock_went_back or in_a_stream):
        rank = math.nextafter(timeline.highest_rank, math.inf)
        shift = rank - corrected
    if previous and previous.origin == reading.origin and previous.position < reading.position:
        rank = max(rank, previous.rank)
    live_rank = max(timeline.live_rank, rank) if just_made else timeline.live_rank

    placement = Placement(
        measured_at=stamp.time,
        made_at=made_at,
        made_by=made_by,
        rank=rank,
        highest_rank=max(rank, live_rank),
        age_known=just_made or reading.absent_at is not None or corrected <= noticed + SLACK_SECONDS,
    )
    previous = Previous(reading.origin, reading.position, rank)
    highest = max(timeline.highest_rank, rank)
    return placement, Timeline(instrument, folder, bool(stated), shift, highest, live_rank, previous)


def _written_time(reading: Reading) -> float:
    written_at = reading.written_at
    return (
        reading.noticed_at if written_at is None or not 0 <= written_at < _LAST_PLAUSIBLE_TIME else written_at
    )


def _stated(reading: Reading, zone: str | None) -> _Stamp | None:
    if reading.spectrum is None or (time := stated_time(reading, zone)) is None:
        return None
    minutes = reading.spectrum.times
    resolution = 0.0 if time % 1 else 1.0 if time % 60 else 60.0
    return _Stamp(time, resolution, 0.0 if minutes is None else 60 * float(minutes.max()))


def _witness(clock: Clock, stamp: _Stamp, reading: Reading) -> tuple[Clock, bool]:
    if reading.absent_at is None:
        return clock, False
    most = stamp.time + stamp.resolution + stamp.duration - reading.absent_at
    return clock.witness(Offsets(stamp.time - reading.noticed_at, most, reading.noticed_at))
