"""Finding the process measurement that a lab row speaks of. A doubtful pair is no pair."""

import re
import sqlite3
from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from assayd.channel.lab_evidence import Unmatched
from assayd.lab.table import LabRow
from assayd.store import lab_values
from assayd.store.lab_values import Candidate
from assayd.support.clock import span, unix_time

_LONGEST_NUMBER = 12  # digits of an id whose leading zeros a spreadsheet has dropped


class Rules(NamedTuple):
    channel: str
    zone: str | None
    window: float
    lag: float


class Matches(NamedTuple):
    values: lab_values.Matched
    unmatched: list[Unmatched]
    skipped: list[Unmatched]
    """The cells without a number in rows that did match."""


class _Match(NamedTuple):
    measurement: int | None
    why_not: str = ""
    by_id: bool = False
    on_time: bool | None = None
    """Whether the row's time lies within the window of the measurement; None without a time."""


class _Wanted(NamedTuple):
    spellings: tuple[str, ...]
    at: float | None
    """When the sample passed the probe."""


class Matcher:
    """It keeps each answer until a new measurement could change it, for a table may hold years."""

    def __init__(self, rules: Rules) -> None:
        self.rules = rules
        self._answers: dict[tuple[str, datetime | None], tuple[_Wanted, _Match]] = {}
        self._through: int | None = None

    def catch_up(self, connection: sqlite3.Connection) -> bool:
        """Returns whether the measurements since the last call may change an answer."""
        new = lab_values.recorded_since(connection, self.rules.channel, self._through)
        self._through, count = new.through, len(self._answers)
        if new.samples:
            first, last = new.first - self.rules.window, new.last + self.rules.window
            self._answers = {
                key: (wanted, found)
                for key, (wanted, found) in self._answers.items()
                if new.samples.isdisjoint(map(str.lower, wanted.spellings))
                and not (wanted.at is not None and first <= wanted.at <= last)
            }
        return len(self._answers) < count

    def match(self, connection: sqlite3.Connection, rows: Sequence[LabRow]) -> Matches:
        """Of two rows for one measurement the later counts, so a correction may also be appended."""
        answers = [(row, self._answer(connection, row)) for row in rows if row.values or row.fault]
        named = {found.measurement for _, found in answers if found.by_id}
        timed = {found.measurement for _, found in answers if found.by_id and found.on_time}
        values, unmatched, skipped = {}, [], []
        for row, found in answers:
            if found.measurement is None:
                unmatched.append(Unmatched(row.line, row.sample, found.why_not or row.fault or _absent(row)))
            elif found.measurement in named and not found.by_id:
                why = "another row names the measurement nearest to its time"
                unmatched.append(Unmatched(row.line, row.sample, why))
            elif found.measurement in timed and found.on_time is False:
                why = "the measurement with this id was made at the time of another row"
                unmatched.append(Unmatched(row.line, row.sample, why))
            else:
                values.update({(found.measurement, name): value for name, value in row.values.items()})
                skipped += [Unmatched(row.line, row.sample, why) for why in row.skipped]
        return Matches(values, unmatched, skipped)

    def _answer(self, connection: sqlite3.Connection, row: LabRow) -> _Match:
        if not row.values:
            return _Match(None)
        if (key := (row.sample, row.time)) not in self._answers:
            wanted = _Wanted(_spellings(row.sample), _passed_the_probe(row.time, self.rules))
            self._answers[key] = wanted, _find(connection, wanted, self.rules)
        return self._answers[key][1]


def _absent(row: LabRow) -> str:
    if row.time:
        return "its time falls in the change from or to summer time; add the offset"
    return "no measurement has this sample id" if row.sample else "it has neither a sample id nor a time"


def _spellings(sample: str) -> tuple[str, ...]:
    """The id as it stands, and as it may have stood before a spreadsheet or a file name changed it."""
    if number := re.fullmatch(r"(\d+)([.,]0)?", sample):
        digits = number[1]
        return tuple(dict.fromkeys([sample, *map(digits.zfill, range(len(digits), _LONGEST_NUMBER + 1))]))
    return tuple(dict.fromkeys([sample, re.sub(r"\.[A-Za-z]{2,4}$", "", sample)])) if sample else ()


def _passed_the_probe(time: datetime | None, rules: Rules) -> float | None:
    if time is None:
        return None
    at = unix_time(time, rules.zone, near=0.0)
    return at - rules.lag if at == unix_time(time, rules.zone, near=at + 7200) else None


def _find(connection: sqlite3.Connection, wanted: _Wanted, rules: Rules) -> _Match:
    """By sample id where the channel knows that id, else by time."""
    for sample in wanted.spellings:
        if named := lab_values.named(connection, rules.channel, sample):
            return _among_named(connection, named, sample, wanted.at, rules)
    if wanted.at is None:
        return _Match(None)
    return _nearest(connection, None, wanted.at, rules)


def _among_named(
    connection: sqlite3.Connection, named: Sequence[Candidate], sample: str, at: float | None, rules: Rules
) -> _Match:
    usable = [each for each in named if each.usable]
    if not usable:
        return _Match(None, "its measurement was rejected, or is not product")
    times = [each.at for each in named]
    together = max(times) - min(times) <= rules.window
    if at is not None:
        found = _nearest(connection, sample, at, rules)
        if found.on_time or not together:
            return found
    if not together:
        return _Match(None, "measurements far apart in time share this id; add the time of sampling")
    # The time may be that of the analysis, and the id leaves no doubt.
    return _Match(usable[0].id, by_id=True, on_time=None if at is None else False)


def _nearest(connection: sqlite3.Connection, sample: str | None, at: float, rules: Rules) -> _Match:
    nearest = lab_values.nearest(connection, rules.channel, sample, at, rules.window)
    if nearest is None:
        which = "with this id " if sample else ""
        return _Match(None, f"no measurement {which}was made within {span(rules.window)} of its time")
    if not nearest.usable:
        return _Match(None, "there was no sample in the beam at its time", on_time=True)
    return _Match(nearest.id, by_id=sample is not None, on_time=True)
