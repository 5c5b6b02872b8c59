"""All that the review tells of one channel, as figures."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from assaycal.monitoring import gross_errors, validation_tests
from assaycal.monitoring.lab_agreement import EXACT, LabAgreement
from assayd.config.schema import ChannelSettings
from assayd.reports.review.account import Account, Use, use_of
from assayd.reports.review.line import line_of
from assayd.store import calibrations, incidents, periods
from assayd.store.database import Database
from assayd.store.periods import Check, Event, LabPair

_HOUR, _DAY = 3600, 86400
_MOST_STEPS = 100
_STANDARD_ERRORS_IN_HALF_WIDTH = 1.96
_CHANGES = (
    *("adjustment_changed", "calibration_swapped", "lab_correction"),
    *("recalibration_accepted", "recalibration_rejected", "recalibration_refused"),
)


class Failure(NamedTuple):
    check: Check
    passed_before: float | None
    passed_again: float | None


class StandardFigures(NamedTuple):
    checks: Sequence[Check]
    longest_gap: float
    """The longest that the last check was ago, at any time in the period."""
    due_every: float | None
    failures: Sequence[Failure]
    """Each unbroken series once, by its first. They may lie outside the period, if they reach into it."""

    @property
    def overdue(self) -> bool:
        return self.due_every is not None and self.longest_gap > self.due_every


class LabFigures(NamedTuple):
    agreement: LabAgreement
    """Of the valid results."""
    not_valid: int
    gross: int
    """Those that look like typos or mix-ups. They count in ``agreement``, but would blunt the tests."""
    tests: validation_tests.Verdicts

    @property
    def faults(self) -> list[str]:
        """The count stands for the scatter. It can't see a bias, because lab values widen the interval."""
        found = {"bias": self.tests.bias, "slope": self.tests.slope}
        told = [f"a {name} of {test.value:.3g}" for name, test in found.items() if test and test.alarm]
        if self.agreement.disagrees:
            told.append(f"only {self.agreement.passes} of {self.agreement.tested} in their interval")
        return told


class Findings(NamedTuple):
    channel: str
    settings: ChannelSettings
    account: Account
    standards: Mapping[str, StandardFigures]
    lab: Mapping[tuple[str, str], LabFigures]
    """By product and property."""
    changes: Sequence[Event]


def gather(
    database: Database, channel: str, settings: ChannelSettings, since: float | None, until: float
) -> Findings | None:
    """The period begins no earlier than the channel did. None if that leaves nothing of it."""
    with database.reading() as connection:
        line, doubts = line_of(connection, channel, settings), incidents.Doubts(connection)
        checks, changes = periods.checks(connection, channel), periods.events(connection, channel, *_CHANGES)
        began = min((each.at for each in calibrations.activations(connection, channel)), default=math.inf)
    asked = -math.inf if since is None else since
    windows = periods.windows(database, channel, asked, until)
    first = next(windows, None)
    start = max(asked, min(began, first.at[0] if first else math.inf))
    if start >= until:
        return None
    step = _HOUR if until - start <= _MOST_STEPS * _HOUR else _DAY * math.ceil((until - start) / _DAY / 366)
    account = Account(settings, line, partial(doubts.among, channel), (start, until), step)
    for window in chain([first] if first else [], windows):
        account.add(window)
    account.close()
    with database.reading() as connection:
        pairs = periods.lab_pairs(connection, channel, start, until)
    return Findings(
        channel,
        settings,
        account,
        dict(_standards(checks, settings, asked, start, until)),
        _lab(pairs, doubts, channel),
        [each for each in changes if asked <= each.at < until],
    )


def _standards(
    checks: Sequence[Check], settings: ChannelSettings, asked: float, since: float, until: float
) -> Iterator[tuple[str, StandardFigures]]:
    """A check may precede the channel's first spectrum of product, so they count from the time ``asked``."""
    for name in dict.fromkeys((*settings.check_standards, *(each.standard for each in checks))):
        own, table = [each for each in checks if each.standard == name], settings.check_standards.get(name)
        within = [each for each in own if asked <= each.at < until]
        if not (within or table):
            continue
        before = max((each.at for each in own if each.at < since), default=since)
        times = [before, *(each.at for each in within if each.at >= since), until]
        failures = [
            each
            for each in _failures(own)
            if (each.passed_before or -math.inf) < until and (each.passed_again or math.inf) > since
        ]
        gap = max(later - earlier for earlier, later in pairwise(times))
        yield name, StandardFigures(within, gap, table.due_every if table else None, failures)


def _failures(checks: Sequence[Check]) -> Iterator[Failure]:
    passed, failed = None, None
    for check in checks:
        if check.failure:
            failed = failed or check
            continue
        if failed:
            yield Failure(failed, passed, check.at)
        passed, failed = check.at, None
    if failed:
        yield Failure(failed, passed, None)


def _lab(
    pairs: Sequence[LabPair], doubts: incidents.Doubts, channel: str
) -> dict[tuple[str, str], LabFigures]:
    groups = defaultdict(list)
    for pair in sorted(pairs, key=lambda each: each.rank):
        groups[pair.product, pair.property].append(pair)
    found = {}
    for key, own in sorted(groups.items()):
        numbers, ranks, _, _, *columns, flags = zip(*own, strict=True)
        valid = np.array([use_of("process", each) == Use.VALID for each in flags])
        valid &= ~doubts.among(channel, np.array(numbers), np.array(ranks))
        lab, value, low, high = np.array(columns, float)[:, valid]
        allowed = np.where(lab > value, high - value, value - low)
        known = allowed[np.isfinite(allowed)]
        expected = float(np.median(known)) / _STANDARD_ERRORS_IN_HALF_WIDTH if len(known) else 0.0
        gross = gross_errors.doubtful(value, lab, expected)
        tests = validation_tests.judge(value[~gross], lab[~gross], expected, EXACT)
        found[key] = LabFigures(
            LabAgreement.of(value, lab, allowed), int(sum(~valid)), int(sum(gross)), tests
        )
    return found
