"""A measurement and its results: what a channel makes, the store keeps and every output shows."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Literal, NamedTuple

from assaycal.diagnostics.flags import status_of
from assaycal.spectra.spectrum import Spectrum
from assayd.support.clock import iso

Kind = Literal["process", "check", "standard", "background", "dark", "idle"]
STATUSES = ("ok", "suspect", "rejected")

PREDICTION_COLUMNS = ("sample", "property", "value", "low", "high", "t2", "q", "status", "flags")
COLUMNS = (
    *PREDICTION_COLUMNS,
    *("id", "channel", "measured_at", "received_at", "kind", "calibration", "source", "reason"),
)
LAST_COLUMNS = ("product", "model_value", "correction")
"""These follow a command's own columns, because programs rely on the places of those."""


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
    model_value: float | None = None
    """The value before the operator's adjustment and the lab's correction. None for a derived property."""
    correction: str = ""
    """The name of the lab's correction, if the value has one."""
    lesson: int | None = None
    """The id of what had been learnt from the lab, which set the interval and any correction."""


class Adjustment(NamedTuple):
    """An operator's ``slope * model + bias`` for one property."""

    property: str
    bias: float
    slope: float


class Measurement(NamedTuple):
    """Times are Unix seconds. Its id is negative until it is stored."""

    id: int
    channel: str
    sample: str
    source: str
    kind: Kind
    measured_at: float
    """As the instrument or the file tells it. It is shown, and never compared."""
    received_at: float
    made_at: float
    """When it was made, on this machine's clock. Ages and due times use this."""
    rank: float
    """Its place in the order in which the channel's measurements were made. Only the order has meaning."""
    calibration: str
    product: str = ""
    standard: str = ""
    """The check standard's name in the config."""
    reason: str = ""
    """Why it was rejected; empty if it wasn't."""
    digest: str = ""
    """A hash of the raw values, which tells a spectrum that was seen before."""
    adjustments: tuple[Adjustment, ...] = ()
    results: tuple[Result, ...] = ()

    @property
    def status(self) -> str:
        if self.reason:
            return "rejected"
        return status_of([flag for result in self.results for flag in result.flags])

    def supersedes(self, other: Measurement | None) -> bool:
        """Whether it was made after one that was recorded before it."""
        return other is None or self.rank >= other.rank

    def result(self, name: str) -> Result | None:
        return next((result for result in self.results if result.property == name), None)

    def numbered(self, first_free: int) -> Measurement:
        """With its lasting id. A batch's ids count up to -1, which becomes the one before ``first_free``."""
        return self if self.id > 0 else Measurement._make((first_free + self.id, *self[1:]))

    def flagged(self, flag: str) -> Measurement:
        return self._replace(results=tuple(r._replace(flags=(*r.flags, flag)) for r in self.results))

    def as_json(self) -> dict[str, object]:
        return {
            **self._description(),
            "results": [{**result._asdict(), "status": status_of(result.flags)} for result in self.results],
        }

    def rows(self) -> Iterator[dict[str, object]]:
        """`COLUMNS` and `LAST_COLUMNS` for each result; one row where there is none."""
        common = dict.fromkeys((*COLUMNS, *LAST_COLUMNS)) | self._description()
        if not self.results:
            yield common | {"flags": "", "correction": ""}
        for result in self.results:
            figures = {name: value for name, value in result._asdict().items() if name in common}
            yield common | figures | {"status": status_of(result.flags), "flags": ";".join(result.flags)}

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
            "product": self.product,
        }


class Evidence(NamedTuple):
    """A measurement with all that its values trace to."""

    measurement: Measurement
    spectrum: Spectrum | None
    identity: bytes | None = None
    background: Evidence | None = None
    dark: Evidence | None = None

    def numbered(self, first_free: int) -> Evidence:
        if self.measurement.id > 0:
            return self
        background, dark = (used and used.numbered(first_free) for used in (self.background, self.dark))
        return Evidence(self.measurement.numbered(first_free), self.spectrum, self.identity, background, dark)


def finite(number: float) -> float | None:
    """NaN means "has none" in the numerics; the store and JSON say that with null."""
    return number if math.isfinite(number) else None
