"""Turning a validation error into a sentence with the line, the key and the remedy."""

import difflib
import re
import tomllib
import typing
import unicodedata
from collections.abc import Iterable, Iterator, Sequence

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from assayd.config.schema import ChannelSettings, DaemonSettings

Key = tuple[str, ...]

_REMEDIES = {
    "missing": "this key is required; add it",
    "path_type": "must be a path in quotes",
    "float_type": "must be a number, with a decimal point and without quotes",
    "model_type": "must be a table",
    "model_attributes_type": "must be a table",
    "dict_type": "must be a table, as in { protein = 8.7 }",
}


def describe(error: ValidationError, name: str, text: str) -> str:
    # A misspelt key also shows as a missing one; the unknown key comes first, for it has the suggestion.
    mistakes = sorted(error.errors(), key=lambda mistake: mistake["type"] != "extra_forbidden")
    return "\n".join(_describe_one(mistake, name, text) for mistake in mistakes)


def at_key(name: str, text: str, key: Key, message: str) -> str:
    line = _line_of(text, key)
    if line and (hidden := hidden_character(text.split("\n")[line - 1])):
        message = f"{message}. Also, {hidden}"
    return ": ".join(filter(None, (f"{name}, line {line}" if line else name, ".".join(key), message)))


def hidden_character(line: str) -> str | None:
    """Names a character that looks like a space or like nothing, as text from a web page or Word has."""
    for column, letter in enumerate(line.partition("#")[0], start=1):
        if letter != " " and unicodedata.category(letter) in ("Zs", "Zl", "Zp", "Cf"):
            name = unicodedata.name(letter, "character").lower()
            return f"column {column} holds an invisible {name} (U+{ord(letter):04X}); retype that part"
    return None


def suggest(word: str, choices: Iterable[str]) -> str:
    known = sorted(choices)
    nearest = difflib.get_close_matches(word.lower(), known, n=1)
    return f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(known)}"


def tables_in(annotation: object) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from tables_in(argument)


def _describe_one(mistake: ErrorDetails, name: str, text: str) -> str:
    key, table = _follow([str(step) for step in mistake["loc"]])
    if mistake["type"] == "extra_forbidden":
        known = [field.alias or known for known, field in table.model_fields.items()]
        message = f"unknown key; {suggest(key[-1], known)}"
        if key[0] == "channels" and len(key) > 3 and key[-1] in ChannelSettings.model_fields:
            message += " (or move the line up, directly under the channel's own heading)"
    elif mistake["type"] == "missing" and key[::2] == ("channels", "source") and len(key) == 3:
        message = f"{_REMEDIES['missing']}, or correct {key[1]!r} if you meant a channel that is there"
    elif mistake["type"] == "value_error":
        message = mistake["msg"].removeprefix("Value error, ")
    elif mistake["type"] == "union_tag_not_found":
        choices = tables_in(
            table.model_fields[key[-1] if key[-1] in table.model_fields else key[-2]].annotation
        )
        kinds = [f'type = "{typing.get_args(each.model_fields["type"].annotation)[0]}"' for each in choices]
        message = f'the key "type" is required; add {" or ".join(kinds)}'
    elif mistake["type"] == "union_tag_invalid":
        key, message = (*key, "type"), f"must be one of {mistake['ctx']['expected_tags']}"
    else:
        plain = f"{mistake['msg'].replace('Input should', 'must')}, not {mistake['input']!r}"
        message = _REMEDIES.get(mistake["type"], plain)
    return at_key(name, text, key, message)


def _follow(location: Sequence[str]) -> tuple[Key, type[BaseModel]]:
    """The key as the user wrote it, without pydantic's names for union members, and its table."""
    key: list[str] = []
    holder: type[BaseModel] = DaemonSettings
    tables: list[type[BaseModel]] = [DaemonSettings]
    user_names_next = False
    for step in location:
        if len(tables) > 1 and not user_names_next:
            tables = [
                table for table in tables if step in typing.get_args(table.model_fields["type"].annotation)
            ]
        elif step not in ("<file>", "<stored>", "[key]"):
            key.append(step)
            if user_names_next or not tables:
                user_names_next = False
                continue
            holder = tables[0]
            annotation = holder.model_fields[step].annotation if step in holder.model_fields else None
            tables, user_names_next = list(tables_in(annotation)), typing.get_origin(annotation) is dict
    return tuple(key), holder


def _line_of(text: str, key: Key) -> int | None:
    """The line that sets the key, else the one that opens the nearest table around it."""
    table: Key = ()
    best, best_depth = None, 0
    for number, line in enumerate(text.split("\n"), start=1):
        if header := re.match(r"\s*\[+([^\]]+)\]", line):
            here = table = _parse_key(header[1])
        elif assignment := re.match(r"\s*([^#=]+)=", line):
            here = table + _parse_key(assignment[1])
        else:
            continue
        depth = min(len(here), len(key))
        if here[:depth] == key[:depth] and depth > best_depth:
            best, best_depth = number, depth
    return best


def _parse_key(spelled: str) -> Key:
    try:
        level = tomllib.loads(f"{spelled} = 0")
    except tomllib.TOMLDecodeError:
        return (spelled,)
    key: Key = ()
    while isinstance(level, dict) and level:
        name, level = next(iter(level.items()))
        key += (name,)
    return key
