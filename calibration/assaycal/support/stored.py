"""The parts of a calibration as JSON and arrays, and the content id that follows from them.

A part is a frozen dataclass marked with ``@stored("tag")``. Its fields hold None, bools, numbers, text,
arrays, tuples, dicts with text keys and other parts. Tags and field names are the file format. A field
added later must default to None: it is then left out, so that older calibrations keep their ids.
"""

import dataclasses
import hashlib
import importlib
import json
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from assaycal.errors import CalibrationError

Part = TypeVar("Part")
Arrays = dict[str, NDArray[Any]]

ARRAY_TYPES = {"f": "<f8", "i": "<i8", "u": "<i8", "b": "|b1"}
_ID_DIGITS = 16
_TABLES = (("preprocessing", "STEPS"), ("models", "MODELS"), ("transfer", "METHODS"))
_CLASSES: dict[str, type] = {}
_TAGS: dict[type, str] = {}


def stored(tag: str) -> Callable[[type[Part]], type[Part]]:
    """Allow a dataclass in calibration files. Its module must be one that a folder's table imports."""

    def register(part: type[Part]) -> type[Part]:
        if _CLASSES.setdefault(tag, part) is not part:
            raise ValueError(f"the tag {tag!r} is taken by {_CLASSES[tag]}")
        _TAGS[part] = tag
        return part

    return register


def flatten(part: object) -> tuple[bytes, Arrays]:
    """Canonical JSON, and the arrays that it names by their digests."""
    arrays: Arrays = {}
    return json.dumps(_encode(part, arrays), separators=(",", ":"), allow_nan=False).encode(), arrays


def content_id(document: bytes) -> str:
    """The id of flattened content. It covers the arrays too, since the document holds their digests."""
    return hashlib.sha256(document).hexdigest()[:_ID_DIGITS]


def digest(array: NDArray[Any]) -> str:
    """Names an array by its type, shape and values, and not by how a NumPy release writes its header."""
    hashed = hashlib.sha256(f"{array.dtype.str}{list(array.shape)}".encode())
    hashed.update(array.tobytes())
    return hashed.hexdigest()[:32]


def _encode(value: object, arrays: Arrays) -> object:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": str(value)}
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, np.ndarray):
        array = np.asarray(value, dtype=ARRAY_TYPES[value.dtype.kind], order="C")
        arrays[name := digest(array)] = array
        return {"array": name}
    if isinstance(value, tuple | list):
        return [_encode(item, arrays) for item in value]
    if isinstance(value, Mapping):
        return {"map": {key: _encode(item, arrays) for key, item in value.items()}}
    if type(value) not in _TAGS or not dataclasses.is_dataclass(value):
        raise TypeError(f"{type(value).__name__} is not marked with @stored")
    fields = {
        field.name: _encode(getattr(value, field.name), arrays)
        for field in sorted(dataclasses.fields(value), key=lambda field: field.name)
        if field.init and not (field.default is None and getattr(value, field.name) is None)
    }
    return {"part": _TAGS[type(value)], "fields": fields}


def rebuild(node: Any, array_named: Callable[[str], NDArray[Any]]) -> Any:
    """The inverse of ``flatten``, from the parsed JSON. Only marked classes can be made."""
    if isinstance(node, list):
        return tuple(rebuild(item, array_named) for item in node)
    if not isinstance(node, dict):
        return node
    if "float" in node:
        return float(node["float"])
    if "array" in node:
        return array_named(node["array"])
    if "map" in node:
        return {key: rebuild(item, array_named) for key, item in node["map"].items()}
    part = _class_of(node["part"])
    if unknown := set(node["fields"]) - {field.name for field in dataclasses.fields(part)}:
        raise _from_newer_release(f"{node['part']}.{min(unknown)}")
    return part(**{key: rebuild(item, array_named) for key, item in node["fields"].items()})


def _class_of(tag: str) -> type:
    entries = _table_entries()
    while tag not in _CLASSES:
        if next(entries, None) is None:
            raise _from_newer_release(tag)
    return _CLASSES[tag]


def _table_entries() -> Iterator[object]:
    """Looking an entry up imports its module, which marks that module's parts."""
    for folder, table in _TABLES:
        yield from getattr(importlib.import_module(f"assaycal.{folder}"), table).values()


def _from_newer_release(name: str) -> CalibrationError:
    return CalibrationError(f"it holds {name!r}, which only a newer release knows; upgrade assayd")
