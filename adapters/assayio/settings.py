"""The base and the value types of every table in the config file."""

import re
from pathlib import Path
from typing import Annotated, NamedTuple

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, PlainValidator, ValidationInfo

_SECONDS = {"ms": 0.001, "s": 1.0, "m": 60.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
_TERM = re.compile(r"(\d+(?:\.\d+)?)\s*(ms|min|s|m|h|d)\s*")


class Settings(BaseModel):
    """A table of the config. Every field has a description, from which the config reference is written."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, validate_default=True, allow_inf_nan=False, defer_build=True
    )


def parse_duration(text: object) -> float:
    """Seconds in a text such as ``10m`` or ``1h30m``. A bare number is refused: its unit would be a guess."""
    spelled = text.strip().lower() if isinstance(text, str) else ""
    if not spelled or _TERM.sub("", spelled):
        raise ValueError(
            f'{text!r} is not a duration; write a number and a unit, as in "500ms", "10m" or "8h"'
        )
    return sum(float(number) * _SECONDS[unit] for number, unit in _TERM.findall(spelled))


class Address(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def parse_address(text: object) -> Address:
    host, _, port = str(text).strip().rpartition(":")
    if not host or not port.isdecimal() or int(port) > 65535:
        raise ValueError(f'{text!r} is not an address; write host and port, as in "127.0.0.1:9750"')
    return Address(host.strip("[]"), int(port))


def _beside_config(path: Path, info: ValidationInfo) -> Path:
    if any(letter < " " for letter in str(path)):
        raise ValueError(
            "between double quotes, a backslash and a letter make a control character; "
            "put a Windows path in single quotes, as in 'C:\\Exports'"
        )
    folder: Path = (info.context or {}).get("folder", Path())
    return folder / path


Duration = Annotated[float, BeforeValidator(parse_duration)]
"""Seconds. Write a default as the user would, with ``Field(default="1s")``."""

Patterns = Annotated[tuple[str, ...], BeforeValidator(lambda one: (one,) if isinstance(one, str) else one)]

HostPort = Annotated[Address, PlainValidator(parse_address)]

ConfigPath = Annotated[Path, AfterValidator(_beside_config)]
"""A path that is relative to the config file."""
