"""Asking a running daemon for its status."""

import http.client
import json
import time
from datetime import datetime
from pathlib import Path
from typing import Any

from assaycal.errors import AssayError
from assayd.config.loading import read_token
from assayio.settings import parse_address

ADDRESS_FILE = "daemon.json"
PAGE_PROBLEM = "page_problem"
"""While the daemon can't listen, that file holds its status, with this key added."""
_FRESH_SECONDS = 10.0
_LOOPBACK_FOR = {"0.0.0.0": "127.0.0.1", "::": "::1"}


def fetch_status(state_dir: Path) -> dict[str, Any] | None:
    """None if the process that holds the state doesn't listen: it is starting, or is a ``run --once``."""
    try:
        where = json.loads((state_dir / ADDRESS_FILE).read_bytes())
    except FileNotFoundError:
        return None
    if PAGE_PROBLEM in where:
        if abs(time.time() - datetime.fromisoformat(where["time"]).timestamp()) > _FRESH_SECONDS:
            raise AssayError(f"{state_dir}: the daemon can't be asked ({where[PAGE_PROBLEM]}); see its log")
        return dict(where)
    address = parse_address(where["listen"])
    headers = (
        {"Authorization": f"Bearer {read_token(Path(where['token_file']))}"} if where["token_file"] else {}
    )
    connection = http.client.HTTPConnection(
        _LOOPBACK_FOR.get(address.host, address.host), address.port, timeout=10
    )
    try:
        connection.request("GET", "/api/v1/status", headers=headers)
        reply = connection.getresponse()
        if reply.status != 200:
            raise http.client.HTTPException(f"{reply.status} {reply.reason}")
        status: dict[str, Any] = json.load(reply)
    except (OSError, http.client.HTTPException) as error:
        raise AssayError(
            f"{state_dir}: the daemon doesn't answer on {address} ({error}); see its log"
        ) from error
    finally:
        connection.close()
    return status
