"""Where the daemon listens, and how `assayd status` finds it even while the config is broken."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from assayd.publishing.web.app import create_app
from assayd.publishing.web.client import ADDRESS_FILE
from assayd.publishing.web.daemon import Daemon
from assayd.publishing.web.server import HttpServer
from assayd.support.files import write_durably
from assayd.support.loop import Loop
from assayio.settings import Address


class Endpoint:
    def __init__(self, daemon: Daemon, problems: Callable[[], list[str]], ready: Callable[[], bool]) -> None:
        self._daemon = daemon
        self._app = create_app(daemon, problems, ready)
        self._server: HttpServer | None = None
        self._asked: Address | None = None

    @property
    def address(self) -> Address | None:
        return self._server.address if self._server else None

    def loops(self) -> list[Loop]:
        return [self._server.loop] if self._server else []

    def listen(self, address: Address) -> None:
        with self.moving_to(address):
            pass

    @contextmanager
    def moving_to(self, address: Address) -> Iterator[None]:
        """The new address is bound before the block, and replaces the old one only if the block succeeds."""
        new = None if address == self._asked else HttpServer(self._app, address)
        try:
            yield
        except BaseException:
            if new:
                new.close()
            raise
        if new:
            old, self._server, self._asked = self._server, new, address
            if old:
                old.close()
        token_file = self._daemon.config.settings.http.token_file
        where = {"listen": str(self.address), "token_file": token_file and str(token_file)}
        write_durably(self._daemon.store.folder / ADDRESS_FILE, json.dumps(where).encode())

    def close(self) -> None:
        if self._server:
            self._server.close()
        with suppress(OSError):
            (self._daemon.store.folder / ADDRESS_FILE).unlink()
