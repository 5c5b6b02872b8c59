"""A measurement and its results: what a channel makes, the store keeps and every output shows."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

from assaycal.diagnostics.flags import status_of
from assaycal.spectra.spectrum import Spectrum
from assayd.support.clock import iso

Kind = Literal["process", "check", "standard", "background", "dark"]
STATUSES = ("ok", "suspect", "rejected")

PREDICTION_COLUMNS = ("sample", "property", "value", "low", "high", "t2", "q", "status", "flags")
COLUMNS = (
    *PREDICTION_COLUMNS,
    *("id", "channel", "measured_at", "received_at", "kind", "calibration", "source", "reason"),
)


class Result(NamedTuple):
    """One property's prediction. None stands for a figure that the calibration doesn't have."""

    property: str
    value: float
    low: float | None
    high: float | None
    t2: float | None
    q: float | None
    t2_limit: float | None
    q_limit: float | None
    leverage: float | None
    flags: tuple[str, ...]


@dataclass(slots=True, eq=False)
class Measurement:
    """Its id is 0 until it is stored. Times are Unix seconds."""

    channel: str
    sample: str
    source: str
    kind: Kind
    measured_at: float
    received_at: float
    calibration: str
    standard: str = ""
    """The check standard's name in the config."""
    reason: str = ""
    """Why it was rejected; empty if it wasn't."""
    results: tuple[Result, ...] = ()
    id: int = 0

    @property
    def status(self) -> str:
        if self.reason:
            return "rejected"
        return status_of([flag for result in self.results for flag in result.flags])

    @property
    def live_at(self) -> float:
        """When it was made, as far as can be believed: an instrument's fast clock must not keep it fresh."""
        return min(self.measured_at, self.received_at)

    def supersedes(self, earlier: Measurement | None) -> bool:
        """Whether it is newer than one recorded before it. After the clock was set back, everything is."""
        return earlier is None or self.live_at >= earlier.live_at or earlier.live_at > self.received_at

    def result(self, name: str) -> Result | None:
        return next((result for result in self.results if result.property == name), None)

    def as_json(self) -> dict[str, object]:
        return {
            **self._description(),
            "results": [{**result._asdict(), "status": status_of(result.flags)} for result in self.results],
        }

    def rows(self) -> Iterator[dict[str, object]]:
        """`COLUMNS` for each result; one row where there is none."""
        common = dict.fromkeys(COLUMNS) | self._description() | {"flags": ""}
        if not self.results:
            yield common
        for result in self.results:
            numbers = {
                name: getattr(result, name) for name in ("property", "value", "low", "high", "t2", "q")
            }
            yield common | numbers | {"status": status_of(result.flags), "flags": ";".join(result.flags)}

    def _description(self) -> dict[str, object]:
        return {
            "id": self.id,
            "channel": self.channel,
            "sample": self.sample,
            "kind": self.kind,
            "status": self.status,
            "reason": self.reason,
            "measured_at": iso(self.measured_at),
            "received_at": iso(self.received_at),
            "calibration": self.calibration,
            "source": self.source,
        }


@dataclass(slots=True, eq=False)
class Evidence:
    """A measurement with all that its values trace to."""

    measurement: Measurement
    spectrum: Spectrum | None
    identity: bytes | None = None
    background: Evidence | None = None
    dark: Evidence | None = None


def finite(number: float) -> float | None:
    """NaN means "has none" in the numerics; the store and JSON say that with null."""
    return number if math.isfinite(number) else None
