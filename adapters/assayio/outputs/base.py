"""What the daemon offers an output, and asks of one. Outputs pull, so they can't delay measuring."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, Protocol

Quality = Literal["good", "uncertain", "bad"]


@dataclass(frozen=True, slots=True)
class LiveValue:
    """A property's newest process value. With quality ``bad`` there is no value, and the numbers are None."""

    property: str
    unit: str
    quality: Quality
    value: float | None
    low: float | None
    high: float | None
    flags: tuple[str, ...]
    model_value: float | None = None
    """The value before adjustment and lab correction; None for a derived one."""
    span: tuple[float, float] | None = None
    """The lowest and highest value to be expected, for the scale of a display and a deadband in percent."""


@dataclass(frozen=True, slots=True)
class LiveChannel:
    name: str
    state: str
    """``normal``, ``maintenance_required``, ``out_of_specification``, ``function_check`` or ``failure``."""
    reasons: tuple[str, ...]
    calibration: str
    measured_at: float | None
    """Unix time of the newest process measurement; None before the first."""
    result_count: int
    """Process measurements recorded so far, rejected ones included. It survives restarts."""
    values: tuple[LiveValue, ...]
    """Those of all the channel's products, derived ones too. What the product in force lacks is bad."""
    stale_after: float
    """Seconds for which a measurement counts as fresh."""
    product: str = ""
    """The product in force; empty if the channel has no products, or doesn't know which."""
    product_code: str = ""
    """That product's `code`, or else its name."""
    idle: bool = False
    """There is no sample, and so every value is bad."""


@dataclass(frozen=True, slots=True)
class StoredResult:
    """A recorded process measurement."""

    id: int
    channel: str
    measured_at: float
    quality: Quality
    """Its quality when it was made; whether it is still fresh shows in ``measured_at``."""
    body: Mapping[str, object]
    """The measurement as the JSON API gives it."""


class PublishedResults(Protocol):
    """Safe to call from any thread. The calls that reach the database may raise ``AssayError``."""

    def channels(self) -> Sequence[LiveChannel]:
        """Every channel as of this moment, staleness included. Channels and properties change on a reload."""

    def wait(self, seen: int, timeout: float) -> int:
        """Wait until the revision differs from ``seen``, or the time is up; return the revision."""

    def results_after(self, result_id: int, limit: int) -> Sequence[StoredResult]:
        """Process measurements with a higher id, in order."""

    def cursor(self, output: str) -> int:
        """The last id that this output delivered. On its first use, the newest id stored."""

    def save_cursor(self, output: str, result_id: int) -> None: ...


class Output(Protocol):
    def start(self) -> None:
        """Start its own thread. A port in use or an absent broker shows in `problem`, and is tried again."""

    def problem(self) -> str | None:
        """Why the output is down, with the remedy; None while it is up."""

    def close(self) -> None:
        """Returns within about two seconds."""
