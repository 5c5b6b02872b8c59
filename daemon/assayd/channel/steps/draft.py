"""What the steps are given, and what they pass on."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from assaycal.spectra.spectrum import Spectrum
from assayd.channel.lab_evidence import LabSummary
from assayd.channel.setup import Setup
from assayd.channel.timeline import Placement
from assayd.measurement import Evidence, Measurement, Result
from assayd.store.inputs import InputHistory
from assayio.sources.base import Reading


class Arrival(NamedTuple):
    reading: Reading
    id: int
    """Negative: it stands in for the id that the store will give."""
    received_at: float
    received_on_steady_clock: float
    followed_for: float = 0.0
    """How many seconds later the last measurement of its file is dated."""
    original: Measurement | None = None
    """The measurement of which it is a copy."""


class Context(NamedTuple):
    """All that a measurement depends on besides the channel's memory."""

    setup: Setup
    inputs: Mapping[str, InputHistory]
    lab: LabSummary


class Draft(NamedTuple):
    """A measurement on its way."""

    measurement: Measurement
    reading: Reading
    placement: Placement
    setup: Setup
    """Turned to the measurement's product, once that is known."""
    raw: Spectrum | None
    flags: tuple[str, ...] = ()
    """What the circumstances say against all its results."""
    background: Evidence | None = None
    dark: Evidence | None = None
    prepared: Spectrum | None = None
    """The spectrum as the calibration takes it."""

    @property
    def kind(self) -> str:
        return self.measurement.kind

    @property
    def digest(self) -> str:
        return self.measurement.digest

    @property
    def evidence(self) -> Evidence:
        return Evidence(self.measurement, self.raw, self.reading.identity, self.background, self.dark)

    def flagged(self, flag: str) -> Draft:
        return self if flag in self.flags else self._replace(flags=(*self.flags, flag))

    def with_results(self, results: tuple[Result, ...]) -> Draft:
        if results is self.measurement.results:
            return self
        return self._replace(measurement=self.measurement._replace(results=results))

    def rejected(self, reason: str) -> Draft:
        measurement = self.measurement._replace(reason=storable(reason), results=(), adjustments=())
        return self._replace(measurement=measurement, prepared=None)


def storable(text: str) -> str:
    """Text from a file may hold lone surrogates, which SQLite refuses, and NUL, at which it would cut."""
    if text.isascii() and "\0" not in text:
        return text
    return text.encode("utf-8", "backslashreplace").decode().replace("\0", "\\0")
