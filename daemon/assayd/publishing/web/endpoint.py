"""Where the daemon listens, and how `assayd status` finds it even while the config is broken."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import structlog

from assayd.config.loading import Part
from assayd.errors import ConfigError
from assayd.publishing.web.app import create_app
from assayd.publishing.web.client import ADDRESS_FILE, PAGE_PROBLEM
from assayd.publishing.web.daemon import Daemon
from assayd.publishing.web.server import HttpServer
from assayd.support.files import write_durably
from assayd.support.loop import Loop
from assayio.settings import Address

log = structlog.get_logger()


class Endpoint:
    def __init__(self, daemon: Daemon, problems: Callable[[], list[str]], ready: Callable[[], bool]) -> None:
        self.problem: str | None = None
        self._daemon = daemon
        self._app = create_app(daemon, problems, ready)
        self._server: HttpServer | None = None
        self._asked: Address | None = None

    @property
    def address(self) -> Address | None:
        return self._server.address if self._server else None

    def loops(self) -> list[Loop]:
        return [self._server.loop] if self._server else []

    def keep_listening(self) -> None:
        """Listen, if it doesn't yet. What prevents that shows in `problem`, and to `assayd status`."""
        if self._server:
            return
        config, earlier = self._daemon.config, self.problem
        # Without its token, the page would be open to all.
        self.problem = config.faults.get(Part("http"))
        if not self.problem:
            try:
                self._server = HttpServer(self._app, address := config.settings.http.listen)
            except ConfigError as error:
                self.problem = str(error)
            else:
                self._asked = address
        if self.problem and self.problem != earlier:
            log.error("the page, the API and the metrics are not served", error=self.problem)
        elif earlier and not self.problem:
            log.info("the page is served", page=f"http://{self.address}/")
        self._tell_where()

    @contextmanager
    def moving_to(self, address: Address) -> Iterator[None]:
        """The new address is bound before the block, and replaces the old one only if the block succeeds."""
        new = None if address == self._asked or not self._server else HttpServer(self._app, address)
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
        self._tell_where()

    def _tell_where(self) -> None:
        token_file = self._daemon.config.settings.http.token_file
        where: dict[str, object] = {"listen": str(self.address), "token_file": token_file and str(token_file)}
        if not self._server:
            where = {**self._daemon.status().as_json(), PAGE_PROBLEM: self.problem}
        write_durably(self._daemon.store.folder / ADDRESS_FILE, json.dumps(where).encode())

    def close(self) -> None:
        if self._server:
            self._server.close()
        with suppress(OSError):
            (self._daemon.store.folder / ADDRESS_FILE).unlink()
