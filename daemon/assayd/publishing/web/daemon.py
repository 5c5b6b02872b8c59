"""What the routes read of the running daemon. The service fulfils it, and is never imported from here."""

from collections.abc import Mapping
from typing import Protocol

from assayd.channel.view import ChannelView
from assayd.config.loading import Config
from assayd.publishing.status import Status
from assayd.store.database import Store


class RunningChannel(Protocol):
    def view(self) -> ChannelView: ...


class Daemon(Protocol):
    @property
    def config(self) -> Config: ...

    @property
    def store(self) -> Store: ...

    @property
    def channels(self) -> Mapping[str, RunningChannel]: ...

    def status(self) -> Status: ...
