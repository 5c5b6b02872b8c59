"""Writing config keys as TOML, for the commands that make a config."""

import json
import re
from collections.abc import Mapping


def toml_keys(table: Mapping[str, object]) -> str:
    return "\n".join(f"{key} = {toml_value(value)}" for key, value in table.items())


def toml_value(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {toml_value(part)}" for key, part in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False)


def adjust_line(name: str, bias: float, slope: float) -> str:
    key = name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else toml_value(name)
    return toml_keys({f"adjust.{key}": {"bias": bias, "slope": slope}})
