"""Writing config keys as TOML, for the commands that make a config."""

import json
from collections.abc import Mapping


def toml_keys(table: Mapping[str, object]) -> str:
    return "\n".join(f"{key} = {toml_value(value)}" for key, value in table.items())


def toml_value(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {toml_value(part)}" for key, part in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False)
