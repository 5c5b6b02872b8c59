"""What each protocol provides: its table of the config, and a way to look at the value."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import ClassVar, Generic, NamedTuple, TypeVar

from pydantic import Field

from assayio.settings import Duration, Settings


class ReaderSettings(Settings):
    """The keys that every input takes."""

    type: str
    timeout: Duration = Field(
        default="5s",  # type: ignore[assignment]
        gt=0,
        description="The input is lost when its source takes longer than this to answer.",
    )

    def missing(self) -> str | None:
        """The key that names something on this machine which is not there, with the remedy."""
        return None


SettingsT = TypeVar("SettingsT", bound=ReaderSettings)


class Seen(NamedTuple):
    value: str
    version: float | None = None
    """Changes with each write, also of the same value, where the source shows writes."""
    written_at: float | None = None
    """Unix time of the last write, where the source keeps that."""


Look = Callable[[], Seen]
"""Raises `NoValue` if it is worth looking again, and `ConnectionFault` to be connected anew."""


class Reader(ABC, Generic[SettingsT]):
    """Lives as long as its input, through any number of connections."""

    library: ClassVar[str | None] = None
    """The import name of the extra that it needs."""
    interval: float
    """Seconds between looks."""
    stale_after: float | None = None
    """Seconds for which a value counts after it was written."""

    def __init__(self, settings: SettingsT) -> None:
        self.settings = settings

    @property
    @abstractmethod
    def source(self) -> str:
        """Where the value comes from, in words that can start a message."""

    def check(self) -> str:
        """A line for `assayd check`, or a `ConnectionFault` if the settings can't work."""
        return self.source

    @abstractmethod
    def connect(self) -> AbstractContextManager[Look]:
        """Raises `ConnectionFault`."""
