"""Numbers as people and locales spell them."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from itertools import islice

import numpy as np

from assaycal.spectra.spectrum import Array

_NUMBER = re.compile(
    r"[-+\u2212]?(?:\d[\d.,\uff0e'\u2019\xa0\u202f]*+(?: \d{3}(?![\d]))*+[\d.,]*+|[.,]\d++)(?:[eE][-+]?\d+)?"
)
_ONE_MARK = re.compile(r"[-+]?\d*+([.,]?)\d*+(?:[eE][-+]?\d+)?")
_GROUPED = re.compile(r"([-+]?[1-9]\d{0,2}([.,' ])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?")
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
# Java, and so Ocean's software, writes NaN as U+FFFD.
_NO_VALUE = re.compile(
    r"|-+|\*+|[?\ufffd]|n/?a|null|none|#[a-z/0]+[!?]?|[-+]?(nan(\(ind\))?|inf(inity)?|∞|1[.,]#\w+)",
    re.IGNORECASE,
)


def looks_numeric(text: str) -> bool:
    """Whether the text is a number in some locale."""
    return _NUMBER.fullmatch(text) is not None


def means_no_value(text: str) -> bool:
    """Whether the text is empty, or one of the usual ways to say that there is no value."""
    return _NO_VALUE.fullmatch(text) is not None


def quote(text: str) -> str:
    return repr(text if len(text) <= 40 else text[:40] + "...")


def decimal_mark(cells: Iterable[str], default: str) -> str:
    """The mark of most numbers that can be read only one way, such as ``0,322`` or ``1.5``."""
    votes = {".": 0, ",": 0}
    marked = (cell for cell in cells if ("." in cell or "," in cell) and looks_numeric(cell))
    seen = ""
    for cell in islice(marked, 400):
        mark = max(".,", key=cell.rfind)
        seen += mark
        votes[mark] += cell.count(mark) == 1 and not _EITHER_WAY.fullmatch(cell)
    if votes["."] != votes[","]:
        return max(votes, key=votes.__getitem__)
    return default if "," in seen else "."


def parse_number(text: str, mark: str) -> float:
    """The value, given the file's decimal mark. A ValueError says why there is none."""
    plain = text.strip()
    if not plain.isascii():
        # Only digits are folded: compatibility forms would also turn "10²" into "102".
        plain = "".join(
            c if c.isdigit() and not c.isdecimal() else unicodedata.normalize("NFKC", c) for c in plain
        )
        plain = plain.replace("\u2212", "-").replace("\u2019", "'")
    if _EITHER_WAY.fullmatch(plain) and mark not in plain:
        raise ValueError(
            f"{quote(text)} may hold a decimal mark or a thousands separator; "
            "save the numbers with one kind of decimal mark and no thousands separators"
        )
    if _ONE_MARK.fullmatch(plain) and looks_numeric(plain):
        return float(plain.replace(",", "."))
    if grouped := _GROUPED.fullmatch(plain):
        return float(f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}")
    raise ValueError(f"{quote(text)} is not a number; correct the cell or leave it empty")


def parse_value(text: str, mark: str) -> float:
    """As `parse_number`, with NaN where there is no value."""
    return math.nan if means_no_value(text) else parse_number(text, mark)


def parse_values(cells: Sequence[str], mark: str) -> Array:
    """`parse_value` of each cell, quickly where all of them are plain."""
    joined = "\n".join(cells)
    if "_" not in joined and ("," if mark == "." else ".") not in joined:
        plain = cells if mark == "." else [cell.replace(",", ".") for cell in cells]
        try:
            return np.fromiter(map(float, plain), np.float64, len(cells))
        except ValueError:
            pass
    return np.array([parse_value(cell, mark) for cell in cells], dtype=np.float64)


def last_is_cut(cells: Sequence[str]) -> bool:
    """Whether the last number has lost digits, which shows only if the others have a fixed form."""

    def decimals(cell: str) -> int:
        mark = max(cell.rfind("."), cell.rfind(","))
        return len(cell) - mark if mark >= 0 else 0

    if len(cells) < 10 or decimals(cells[-1]) >= decimals(cells[-2]):
        return False
    others = cells[:-1]
    # A trailing zero or an exponent shows that the writer doesn't shorten its numbers itself.
    fixed = any("e" in cell.lower() or (cell.endswith("0") and decimals(cell) > 2) for cell in others)
    return fixed and len({decimals(cell) for cell in others}) == 1
