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
_EXPORT_SECONDS = 2.0
_ROUNDING_SECONDS = 1e-5
SLACK_SECONDS = 60.0
"""Two times that differ by less may come from clocks that agree: some instruments give whole minutes."""


class Offsets(NamedTuple):
    """The offsets of a clock, in seconds ahead of this machine's, that fit one arrival."""

    least: float
    most: float
    arrived_at: float
    scattered: bool = False
    """Files of quite different ages came in it, as when a backlog is copied in."""


class Clock(NamedTuple):
    offset: float | None = None
    """Seconds ahead of this machine's clock; None until arrivals have shown it."""
    arrivals: tuple[Offsets, ...] = ()

    @property
    def estimate(self) -> float | None:
        """For people to read. Until the offset is known, it is what the latest arrival suggests."""
        if self.offset is None and self.arrivals and not self.arrivals[-1].scattered:
            return self.arrivals[-1].least
        return self.offset

    def witness(self, seen: Offsets) -> tuple[Clock, bool]:
        """The clock after this arrival, and whether the arrival was on time by it."""
        arrivals = self.arrivals
        if arrivals and 0 <= seen.arrived_at - arrivals[-1].arrived_at < _SAME_ARRIVAL_SECONDS:
            arrivals, other = arrivals[:-1], arrivals[-1]
            scattered = other.scattered or abs(seen.least - other.least) > SLACK_SECONDS
            seen = seen._replace(arrived_at=other.arrived_at, scattered=scattered)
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
    measured_at: float
    noticed_at: float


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
    dated_rank: float = 0.0
    """The rank of the latest measurement whose file's time bore out the time inside."""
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
    came_at: float
    """The latest that it can have begun, should the instrument's clock be slow by however little."""


class _Stamp(NamedTuple):
    """A time as one clock told it. The true reading lies up to ``resolution`` seconds later."""

    time: float
    resolution: float = 0.0
    duration: float = 0.0
    """A chromatogram bears the time of its injection, and is exported when it has ended."""


def resolution_of(time: float) -> float:
    """The coarsest step, in seconds, in which a clock that told this time may count."""
    return 0.0 if time % 1 else 1.0 if time % 60 else 60.0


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
    noticed, previous, in_a_stream = reading.noticed_at, timeline.previous, reading.identity is None
    written, stated = _Stamp(_written_time(reading)), _stated(reading, zone, previous)
    folder, folder_on_time = _witness(timeline.folder, written, reading)
    instrument, on_time = timeline.instrument, folder_on_time
    if stated:
        instrument, on_time = _witness(instrument, stated, reading)
    stamp, clock = (stated, instrument) if stated else (written, folder)
    corrected, filed_at = stamp.time - (clock.offset or 0.0), written.time - (folder.offset or 0.0)

    arrived_at = _arrival(reading, filed_at)
    made_by = arrived_at if on_time or folder_on_time or in_a_stream else min(noticed, filed_at)
    made_by -= followed_for
    made_at = made_by if in_a_stream else min(corrected + stamp.resolution, made_by)
    came_at = made_by if reading.absent_at is None else arrived_at
    if on_time:
        made_by, came_at = made_at, max(made_at, came_at - stamp.duration)

    just_made = on_time or in_a_stream
    rank, shift = _rank(reading, stamp._replace(time=corrected), filed_at, made_at, just_made, timeline)
    live_rank = max(timeline.live_rank, rank) if just_made else timeline.live_rank
    borne_out = stated and abs(filed_at - corrected) <= stamp.resolution + stamp.duration + _EXPORT_SECONDS
    dated_rank = rank if borne_out else timeline.dated_rank
    # A later file with an earlier time inside is an old export, or else the clock has gone back.
    highest_rank = max(rank, live_rank, dated_rank if dated_rank <= filed_at + shift else rank)

    placement = Placement(
        measured_at=stamp.time,
        made_at=made_at,
        made_by=made_by,
        rank=rank,
        highest_rank=highest_rank,
        age_known=just_made or reading.absent_at is not None or corrected <= noticed + SLACK_SECONDS,
        came_at=came_at,
    )
    previous = Previous(reading.origin, reading.position, rank, stamp.time, noticed)
    highest = max(timeline.highest_rank, rank)
    return placement, Timeline(
        instrument, folder, bool(stated), shift, highest, live_rank, dated_rank, previous
    )


def _rank(
    reading: Reading, corrected: _Stamp, filed_at: float, made_at: float, just_made: bool, timeline: Timeline
) -> tuple[float, float]:
    """Its rank, and the timeline's shift from now on."""
    previous, highest, shift = timeline.previous, timeline.highest_rank, timeline.shift
    rank, ends = corrected.time + shift, corrected.time + corrected.resolution
    if rank < highest:
        # In a backlog it is the newest if both its clocks say that it was made since the last was noticed.
        newest = just_made or (
            previous is not None
            and previous.noticed_at <= ends
            and filed_at - SLACK_SECONDS <= corrected.time <= reading.noticed_at
        )
        # Earlier ranks that lie in the future then came from a fast clock.
        went_back = newest and highest > reading.noticed_at + shift + corrected.resolution
        if went_back or reading.identity is None:
            rank = math.nextafter(highest, math.inf)
            shift = rank - corrected.time
        # Within the second or minute that it states, its file's time gives its place.
        elif highest - shift < made_at < ends - _ROUNDING_SECONDS:
            rank = math.nextafter(highest, math.inf)
    if previous and previous.origin == reading.origin and previous.position < reading.position:
        rank = max(rank, previous.rank)
    return rank, shift


def _arrival(reading: Reading, filed_at: float) -> float:
    """A file is noticed a moment late, or a rescan late. Its own time is nearer the truth, if that fits."""
    fits = reading.absent_at is not None and reading.absent_at - _SAME_ARRIVAL_SECONDS <= filed_at
    return min(filed_at, reading.noticed_at) if fits else reading.noticed_at


def _written_time(reading: Reading) -> float:
    written_at = reading.written_at
    return (
        reading.noticed_at if written_at is None or not 0 <= written_at < _LAST_PLAUSIBLE_TIME else written_at
    )


def _stated(reading: Reading, zone: str | None, previous: Previous | None) -> _Stamp | None:
    if reading.spectrum is None or (time := stated_time(reading, zone)) is None:
        return None
    minutes, resolution = reading.spectrum.times, resolution_of(time)
    if previous and resolution_of(previous.measured_at):  # a clock with seconds hits a full minute at times
        resolution = min(resolution, resolution_of(previous.measured_at))
    return _Stamp(time, resolution, 0.0 if minutes is None else 60 * float(minutes.max()))


def _witness(clock: Clock, stamp: _Stamp, reading: Reading) -> tuple[Clock, bool]:
    if reading.absent_at is None:
        return clock, False
    most = stamp.time + stamp.resolution + stamp.duration - reading.absent_at
    return clock.witness(Offsets(stamp.time - reading.noticed_at, most, reading.noticed_at))
