"""The latest process values: what is published, its moving average, and the flags that persist."""

from __future__ import annotations

import math
from bisect import bisect_right
from statistics import fmean
from typing import NamedTuple

from assaycal.diagnostics.flags import status_of
from assaycal.monitoring.outlier_share import WINDOW
from assayd.channel.steps.draft import Arrival, Draft
from assayd.measurement import Measurement, Result

STATISTICAL_FLAGS = ("q", "t2", "extrapolated")
"""A good spectrum raises these now and then, so they change the state only when they persist."""
PERSISTENT, OF_THE_LAST = 3, 5


class Values(NamedTuple):
    newest: Measurement | None = None
    """The newest process measurement that was not rejected."""
    basis: str = ""
    """The `Setup.basis` under which it, and all that follows here, was made."""
    made_on_steady_clock: float = -math.inf
    """By `time.monotonic`: setting the clock back must not keep it fresh."""
    outliers: tuple[bool, ...] = ()
    """For the latest process spectra, whether each was an outlier."""
    flags: tuple[tuple[str, ...], ...] = ()
    """The `STATISTICAL_FLAGS` of the latest few."""
    window: tuple[Measurement, ...] = ()
    """The measurements to average, oldest first."""

    def after(self, draft: Draft, arrival: Arrival) -> Values:
        made, basis = draft.measurement, draft.setup.basis
        if not made.supersedes(self.newest):
            return self
        _, _, _, outliers, flags, window = self if basis == self.basis else Values()
        raised = {flag for result in made.results for flag in result.flags}
        # Mixed material is expected to fit neither product's model.
        if "changeover" not in raised:
            outliers = (*outliers, "q" in raised or "t2" in raised)[-WINDOW:]
            flags = (*flags, tuple(flag for flag in STATISTICAL_FLAGS if flag in raised))[-OF_THE_LAST:]
        age = arrival.received_at - made.made_at if draft.placement.age_known else math.inf
        window = _slide(window, made, draft.setup.settings.average) if draft.placement.age_known else ()
        return Values(made, basis, arrival.received_on_steady_clock - age, outliers, flags, window)

    def interrupted(self) -> Values:
        """An average reaches across neither a stop nor a failed check."""
        return self._replace(window=()) if self.window else self

    @property
    def persistent_flags(self) -> tuple[str, ...]:
        if sum(map(bool, self.flags)) < PERSISTENT:
            return ()
        return tuple(flag for flag in STATISTICAL_FLAGS if any(flag in each for each in self.flags))

    def average(self, name: str, seconds: float, since: float) -> tuple[Result, int] | None:
        """The mean of the window's ``ok`` values, and their number.

        Its interval is the mean of theirs, since the calibration's own error doesn't average out.
        """
        begins = self.window[-1].made_at - seconds if self.window else 0.0
        results = (
            each.result(name) for each in self.window if each.made_at > begins and each.made_at >= since
        )
        sound = [result for result in results if result and status_of(result.flags) == "ok"]
        if not sound:
            return None
        mean = sound[-1]._replace(
            value=fmean(each.value for each in sound),
            low=_mean([each.low for each in sound]),
            high=_mean([each.high for each in sound]),
            model_value=_mean([each.model_value for each in sound]),
        )
        return mean, len(sound)


def _slide(
    window: tuple[Measurement, ...], made: Measurement, seconds: float | None
) -> tuple[Measurement, ...]:
    if seconds is None:
        return ()
    if window and window[-1].made_at > made.made_at + seconds:  # this machine's clock was set back
        return (made,)
    return (*window[bisect_right(window, made.made_at - seconds, key=lambda each: each.made_at) :], made)


def _mean(numbers: list[float | None]) -> float | None:
    known = [number for number in numbers if number is not None]
    return fmean(known) if len(known) == len(numbers) else None
