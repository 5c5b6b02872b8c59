"""Writes the tables of docs/config.md from the config's schema: ``python -m tests.config_reference``."""

import json
import typing

from assayd.config.mistakes import tables_in
from assayd.config.schema import DaemonSettings
from tests.support import ROOT

PAGE = ROOT / "docs/config.md"
MARKER = "<!-- Written from the schema by `python -m tests.config_reference`. -->\n"
_PLACEHOLDERS = {
    "inputs": "NAME",
    "channels": "NAME",
    "limits": "PROPERTY",
    "check_standards": "STANDARD",
    "products": "PRODUCT",
    "adjust": "PROPERTY",
}


def sections(shown, table=DaemonSettings, path=""):
    """``shown`` has the rows of the tables so far, by title. One that mostly repeats another refers to it."""
    title = f"`[{path}]`" if path else "Top level"
    if kind := table.model_fields.get("type"):
        title += f" of type `{typing.get_args(kind.annotation)[0]}`"
    rows, inner = {}, []
    for name, field in table.model_fields.items():
        key, held = field.alias or name, list(tables_in(field.annotation))
        below = ".".join(filter(None, (path, key, _PLACEHOLDERS.get(key))))
        inner += [(each, below) for each in held]
        if key != "type" and (
            not held or (field.description and typing.get_origin(field.annotation) is not dict)
        ):
            assert field.description, f"{below} has no description"
            rows[f"`{key}`"] = f"| `{key}` | {_default(field)} | {field.description}{_choices(field)} |\n"
    parts = [f"{table.__doc__.splitlines()[0]}\n"] if table.__doc__ and rows else []
    for other, earlier in shown.items():
        same = [key for key, row in rows.items() if earlier.get(key) == row]
        if len(same) > len(rows) / 2:
            parts.append(f"It takes {', '.join(same)} like {other}.\n")
            rows = {key: row for key, row in rows.items() if key not in same}
    shown[title] = rows
    parts += ["| Key | Default | Meaning |\n|---|---|---|\n" + "".join(rows.values())] if rows else []
    own = [f"\n## {title}\n\n" + "\n".join(parts)] if parts else []
    return own + [section for each, below in inner for section in sections(shown, each, below)]


def _default(field):
    if field.is_required():
        return "required"
    return "" if field.default in (None, (), {}, "") else f"`{json.dumps(field.default)}`"


def _choices(field):
    for each in (field.annotation, *typing.get_args(field.annotation)):
        choices = typing.get_args(each) if typing.get_origin(each) is typing.Literal else ()
        if len(choices) > 1 and not all(str(choice) in field.description for choice in choices):
            return f" One of {', '.join(f'`{choice}`' for choice in choices)}."
    return ""


def current_page():
    return PAGE.read_text(encoding="utf-8").partition(MARKER)[0] + MARKER + "".join(sections({}))


if __name__ == "__main__":
    PAGE.write_text(current_page(), encoding="utf-8")
