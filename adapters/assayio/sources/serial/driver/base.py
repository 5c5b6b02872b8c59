"""What each protocol provides: a driver for the daemon, and a simulator that plays the instrument."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, NamedTuple

from assaycal.spectra.spectrum import Array, Spectrum
from assayio.sources.serial.driver.link import Link
from assayio.sources.serial.driver.settings import DriverSettings


class Driver(ABC):
    """Talks to the instrument for as long as its port stays open.

    Args:
        discard: Counts a frame that is lost on the way to a good one, with the reason.
    """

    keys: ClassVar[tuple[str, ...]]
    """The config keys that this protocol takes, beyond those of every port."""
    required_keys: ClassVar[tuple[str, ...]] = ()
    binary: ClassVar[bool] = False
    """Whether it needs all 8 data bits."""
    full_scale: float | None = None

    def __init__(self, settings: DriverSettings, link: Link, discard: Callable[[str], None]) -> None:
        self.settings = settings
        self.link = link
        self.discard = discard

    @classmethod  # noqa: B027
    def check(cls, settings: DriverSettings) -> None:
        """Raise ValueError for values that this protocol can't carry."""

    @abstractmethod
    def set_up(self) -> None:
        """Get in step with the instrument. Raises `BadFrame` or `InstrumentFault`."""

    @abstractmethod
    def acquire(self) -> Sequence[Spectrum]:
        """The spectra of the next frame, which is asked for if the protocol asks.

        Raises:
            BadFrame: One frame is lost; the next call goes on after it.
            InstrumentFault: The port must be opened anew.
        """


class Simulator(ABC):
    """The instrument's side of a protocol, without any I/O.

    Args:
        x: The axis of every spectrum that it will send.
        command: What asks a text instrument for a spectrum; None if it streams.
    """

    full_scale: ClassVar[int | None] = None
    """The largest count, if the wire carries only whole, unnamed detector counts."""

    def __init__(self, x: Array, command: str | None = None) -> None:
        self.x = x
        self.command = command

    @abstractmethod
    def source_keys(self) -> dict[str, Any]:
        """What a config's source table needs for this instrument, beyond its URL and protocol."""

    @abstractmethod
    def respond(self, received: bytearray) -> bytes | Callable[[Spectrum], bytes] | None:
        """Consume one request. Returns its reply, or how to frame a measurement; None if none is whole."""

    def stream(self) -> Callable[[Spectrum], bytes] | None:
        """How to frame a measurement that nobody asked for; None if the instrument waits to be asked."""
        return None


class Protocol(NamedTuple):
    driver: type[Driver]
    simulator: type[Simulator]
