"""The HTTP listener. Waitress buffers requests and replies, so a slow client holds no worker thread."""

import logging
import socket
from typing import TYPE_CHECKING, Any

from waitress import wasyncore
from waitress.server import create_server

from assayd.errors import ConfigError
from assayd.support.loop import Loop
from assayio.settings import Address

if TYPE_CHECKING:
    from wsgiref.types import WSGIApplication

# Well under the 512 sockets of select() on Windows, and the usual 1024 open files that the channels need too.
_CONNECTIONS = 200
_UNSENT_BYTES = 16 << 20


class HttpServer:
    def __init__(self, app: "WSGIApplication", address: Address) -> None:
        try:
            family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
            listener = socket.create_server(tuple(address), family=family)
        except OSError as error:
            raise ConfigError(
                f"http.listen: can't listen on {address} ({error.strerror}); "
                "stop the program that uses this address, or choose another"
            ) from error
        self.address = Address(address.host, listener.getsockname()[1])
        self._sockets: dict[int, Any] = {}
        self._server: Any = create_server(
            app,
            map=self._sockets,
            sockets=[listener],
            threads=6,
            ident="assayd",
            connection_limit=2 * _CONNECTIONS,
            outbuf_high_watermark=_UNSENT_BYTES,
            max_request_body_size=4096,
            max_request_header_size=16384,
        )
        # It would warn of every request that waits for a thread.
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)
        self.loop = Loop("the HTTP server", self._serve)

    def close(self) -> None:
        self.loop.stopping.set()
        self._server.pull_trigger()
        self.loop.stop()
        self._server.task_dispatcher.shutdown(timeout=1)
        wasyncore.close_all(self._sockets, ignore_all=True)

    def _serve(self) -> None:
        wasyncore.loop(timeout=1.0, use_poll=True, map=self._sockets, count=1)
        connections = self._server.active_channels.values()
        # Past its buffer, a client that goes on asking without reading would hold a thread after all.
        for connection in [c for c in connections if len(c.requests) > 1]:
            if connection.total_outbufs_len > _UNSENT_BYTES:
                connection.handle_close()
        # At its limit waitress stops accepting, so idle clients could lock a scrape out. Drop the idlest.
        if (excess := len(connections) - _CONNECTIONS) > 0:
            idle = sorted((c for c in connections if not c.requests), key=lambda c: c.last_activity)
            for connection in idle[:excess]:
                connection.handle_close()
