"""The routes, and who may use them."""

import hmac
from collections.abc import Callable

from flask import Flask, Response, request
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4

from assayd import metrics
from assayd.service import Service


def create_app(service: Service, problems: Callable[[], list[str]], ready: Callable[[], bool]) -> Flask:
    app = Flask(__name__)
    app.json.sort_keys = False  # type: ignore[attr-defined]

    @app.before_request
    def require_token() -> Response | None:
        token = service.config.token
        if token is None or request.endpoint in ("healthz", "readyz"):
            return None
        given = request.headers.get("Authorization", "").encode(errors="replace")
        if hmac.compare_digest(given, f"Bearer {token}".encode()):
            return None
        return Response("a bearer token is required\n", 401, {"WWW-Authenticate": "Bearer"}, "text/plain")

    @app.get("/metrics")
    def scrape() -> Response:
        return Response(metrics.exposition(service.status()), content_type=CONTENT_TYPE_PLAIN_0_0_4)

    @app.get("/healthz")
    def healthz() -> Response:
        return _probe(problems())

    @app.get("/readyz")
    def readyz() -> Response:
        storage = ["storage is failing"] if service.store.problem else []
        return _probe([*problems(), *storage] if ready() else ["not ready"])

    @app.get("/api/v1/status")
    def status() -> dict[str, object]:
        return service.status().as_json()

    return app


def _probe(problems: list[str]) -> Response:
    return Response("\n".join(problems or ["ok"]) + "\n", 503 if problems else 200, mimetype="text/plain")
