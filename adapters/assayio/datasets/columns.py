"""Finding a named column among a file's headings, and the unit that its heading gives."""

import difflib
import re
from collections.abc import Iterable, Sequence

from assayio.formats import FormatError, titles_of

_UNIT = re.compile(r"[(\[] ?([^()\[\]]{1,24}?) ?[)\]]$|(%[^()\[\]]{0,12})$")
_FULL_WIDTH = {0xFEE0 + ord(sign): sign for sign in "()[]%"}  # as East Asian keyboards type them
# Brackets also name a method or a basis, as in "Protein (Kjeldahl)" or "Fat (dry)".
_NO_UNIT = re.compile(r"[^\W\d]{5,}|[^\W\d]+( [^\W\d]+)+|\d+|lab|ref\.?|dry|wet|nir|hplc|gc|mean|avg|-", re.I)


def title_of(wanted: str, titles: Iterable[str], file_name: str) -> str | None:
    matches = titles_of(wanted, list(titles))
    if len(matches) > 1:
        raise FormatError(
            f"{file_name}: {wanted!r} may be {' or '.join(map(repr, matches))}; give the full name"
        )
    return matches[0] if matches else None


def unit_in(title: str) -> str:
    """As in ``Protein (%)``, ``Fat [g/100 g]`` or ``Moisture %``; empty if there is none."""
    found = _UNIT.search(title.translate(_FULL_WIDTH))
    unit = (found[1] or found[2]) if found else ""
    return "" if _NO_UNIT.fullmatch(unit) else unit


def same_unit(one: str, other: str) -> bool:
    """Whether nothing shows that they differ. Per cent is spelt in many ways, such as ``wt%``."""
    spelt = {"%" if "%" in unit else unit.casefold().replace(" ", "") for unit in (one, other) if unit}
    return len({"%" if unit == "g/100g" else unit for unit in spelt}) < 2


def no_such_column(wanted: str, where: str, known: Sequence[str]) -> FormatError:
    names = {name.casefold(): name for name in (_without_unit(title, known) for title in known)}
    if not known:
        remedy = (
            "give the lab's sheet with --references, or a table (sample,<properties>,<axis values>) "
            "or a list (file,<properties>) that has it"
        )
    elif all(titles_of(part.strip(), list(known)) for part in wanted.split(",")) and "," in wanted:
        remedy = "repeat the option for each of them"
    elif near := difflib.get_close_matches(wanted.casefold(), names, 1):
        remedy = f"did you mean {names[near[0]]!r}? The columns are {', '.join(known[:30])}"
    else:
        remedy = f"choose from {', '.join(known[:30])}"
    return FormatError(f"{where}: there is no column {wanted!r}; {remedy}")


def _without_unit(title: str, titles: Sequence[str]) -> str:
    """The whole title if that alone tells it from the others."""
    name = _UNIT.sub("", title).strip()
    return name if titles_of(name, list(titles)) == [title] else title
