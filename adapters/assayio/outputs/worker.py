"""What every output is built on."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import ClassVar, Generic, TypeVar

from assayio.connections.worker import Worker
from assayio.outputs.base import PublishedResults
from assayio.settings import Settings

PropertiesByChannel = Mapping[str, Sequence[str]]
SettingsT = TypeVar("SettingsT", bound=Settings)

TICK_SECONDS = 0.25
"""The longest an output waits before it looks again, since going stale announces itself to nobody."""

PAUSE_SECONDS = 0.02
"""The shortest wait, so that a flood of results doesn't make the output take the interpreter from them."""


class OutputWorker(Worker, Generic[SettingsT]):
    """An `Output` on a thread of its own."""

    library: ClassVar[str | None] = None
    """The import name of the extra that it needs."""

    def __init__(self, settings: SettingsT, published: PublishedResults) -> None:
        super().__init__(type(self).__name__)
        self._settings = settings
        self._published = published

    @staticmethod
    @abstractmethod
    def check(settings: SettingsT, properties_by_channel: PropertiesByChannel) -> list[str]:
        """Lines that say where each value is published; a `ConnectionFault` if the settings can't work."""
