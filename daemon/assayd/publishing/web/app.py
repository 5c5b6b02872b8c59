"""The routes, and who may use them."""

import hmac
from collections.abc import Callable

from flask import Flask, Response, request
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4
from werkzeug.datastructures import WWWAuthenticate
from werkzeug.exceptions import HTTPException, Unauthorized

from assaycal.errors import AssayError
from assayd.publishing import metrics
from assayd.publishing.web import api, page
from assayd.publishing.web.daemon import Daemon
from assayd.publishing.web.replies import reply

_WITHOUT_TOKEN = ("healthz", "readyz", "shell.file")
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    # A proxy's copy of the status would look live.
    "Cache-Control": "no-store",
}


def create_app(daemon: Daemon, problems: Callable[[], list[str]], ready: Callable[[], bool]) -> Flask:
    app = Flask(__name__, static_folder=None)
    for blueprint in (api.routes(daemon), page.shell(), page.routes(daemon)):
        app.register_blueprint(blueprint)

    @app.before_request
    def require_token() -> None:
        token = daemon.config.token
        if token is None or request.endpoint in _WITHOUT_TOKEN:
            return
        given = request.headers.get("Authorization", "").encode(errors="replace")
        if not hmac.compare_digest(given, f"Bearer {token}".encode()):
            raise Unauthorized(
                "a bearer token is required; send the one in http.token_file as Authorization: Bearer TOKEN",
                www_authenticate=WWWAuthenticate("bearer"),
            )

    @app.after_request
    def add_headers(response: Response) -> Response:
        for name, value in _HEADERS.items():
            response.headers.setdefault(name, value)
        return response

    @app.errorhandler(HTTPException)
    def refuse(error: HTTPException) -> Response:
        response = reply({"error": error.description}, error.code or 500)
        response.headers.extend(
            (name, value) for name, value in error.get_headers() if name != "Content-Type"
        )
        return response

    @app.errorhandler(AssayError)
    def unavailable(error: AssayError) -> Response:
        return reply({"error": str(error)}, 503)

    @app.get("/metrics")
    def scrape() -> Response:
        return Response(metrics.exposition(daemon.status()), content_type=CONTENT_TYPE_PLAIN_0_0_4)

    @app.get("/healthz")
    def healthz() -> Response:
        return _probe(problems())

    @app.get("/readyz")
    def readyz() -> Response:
        storage = ["storage is failing"] if daemon.store.problem else []
        return _probe([*problems(), *storage] if ready() else ["not ready"])

    return app


def _probe(problems: list[str]) -> Response:
    return Response("\n".join(problems or ["ok"]) + "\n", 503 if problems else 200, mimetype="text/plain")
