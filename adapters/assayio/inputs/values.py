"""An input's value is a short text, whatever type its source has."""

import re
from decimal import Decimal
from functools import lru_cache

LONGEST = 200

# No exponent, for "1E3" is a likelier code than a thousand. Nor "1,000", which is one or a thousand.
_NUMBER = re.compile(r"[+-]?[0-9]+(?:\.[0-9]*|,[0-9]{1,2})?")
_SWITCH = {"true": Decimal(1), "false": Decimal(0)}


class NoValue(Exception):
    """The source answers, but not with a value. The message gives the cause and the remedy."""


def same_value(a: object, b: object) -> bool:
    """3, 3.0 and "03" are the same, and so are true and 1, and "Maize" and "maize". None equals nothing."""
    return a is not None and b is not None and _meaning(str(a)) == _meaning(str(b))


@lru_cache(maxsize=1024)
def _meaning(text: str) -> Decimal | str:
    text = text.strip().casefold()
    return Decimal(text.replace(",", ".")) if _NUMBER.fullmatch(text) else _SWITCH.get(text, text)


def as_text(value: object, source: str) -> str:
    """Raises `NoValue`, naming the ``source``, for what is no single word, number or truth value."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        if not Decimal(value).is_finite():
            raise NoValue(f"{source} is {value}, which is no number; check what sets it")
        return repr(value).removesuffix(".0")
    if not isinstance(value, int | str):
        found = "has no value" if value is None else f"holds a {type(value).__name__}"
        raise NoValue(f"{source} {found}; it must be one text, number or truth value")
    # Controllers pad their strings with NULs, and spreadsheets and JSON put quotes around them.
    text = re.sub(r'^"([^"]*)"$', r"\1", str(value).rstrip("\0").strip()).strip().replace("\xa0", " ")
    if not text:
        raise NoValue(f"{source} is empty; check what sets it")
    if len(text) > LONGEST or not text.isprintable():
        raise NoValue(f"{source} must hold the value alone, as one line of at most {LONGEST} characters")
    return text
