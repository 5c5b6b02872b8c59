"""What the JSON routes share: checked parameters, and replies that any JSON parser reads."""

import json
import math
from collections.abc import Collection

import numpy as np
from flask import Response, request
from werkzeug.exceptions import BadRequest

LARGEST_ID = 2**63 - 1


def reply(content: object, status: int = 200) -> Response:
    """JSON has no NaN or infinity, so those become null."""
    try:
        text = _dumps(content)
    except ValueError:
        text = _dumps(_finite(content))
    return Response(text + "\n", status, mimetype="application/json")


def _dumps(content: object) -> str:
    return json.dumps(content, allow_nan=False, separators=(",", ":"), default=np.ndarray.tolist)


def _finite(content: object) -> object:
    match content:
        case float():
            return content if math.isfinite(content) else None
        case np.ndarray():
            return _finite(content.tolist())
        case dict():
            return {key: _finite(value) for key, value in content.items()}
        case list() | tuple():
            return [_finite(value) for value in content]
    return content


def accept_only(*names: str) -> None:
    """A misspelt filter that was ignored would give the wrong results, and look right."""
    for name, values in request.args.lists():
        if name not in names:
            known = f"use {', '.join(names)}" if names else "this route takes none"
            raise BadRequest(f"{name!r} is not a parameter; {known}")
        if len(values) > 1:
            raise BadRequest(f"{name} is given {len(values)} times; give it once")


def whole_number(name: str, least: int, most: int) -> int | None:
    if (text := request.args.get(name)) is None:
        return None
    if not (text.isascii() and text.isdecimal() and len(text) < 20 and least <= int(text) <= most):
        raise BadRequest(f"{name} is {text!r}; give a whole number from {least} to {most}")
    return int(text)


def one_of(name: str, choices: Collection[str]) -> str:
    if (text := request.args.get(name, "")) not in choices:
        raise BadRequest(f"{name} is {text!r}; choose from {', '.join(choices)}")
    return text
