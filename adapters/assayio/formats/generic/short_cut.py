"""A short cut for the commonest file: one spectrum in plain columns, between a few lines of text.

It gives what the format's own reader gives, or nothing. Working out what the text means takes several times
as long as reading the numbers, but successive files mostly repeat it, so that is done once.
"""

import re
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from assaycal.spectra.spectrum import Array, Spectrum
from assayio.formats.base import Decoded, FormatError
from assayio.formats.file import File
from assayio.formats.generic.columns import heads_columns
from assayio.formats.text import labels
from assayio.formats.text.layout import is_monotonic
from assayio.formats.text.numbers import decimal_mark, last_is_cut

Reader = Callable[[File], Decoded]

_NOTE = r"[^\W\d][^\d\n\t;,\"]*+"
# Each dialect has its delimiter, its decimal mark and the pattern of a line, which may end in a note.
_DIALECTS = [
    (delimiter, mark, re.compile(rf" *+{number}(?:{gap}{number}){{1,15}}+({gap}(?:{_NOTE})?)? *+\n"))
    for mark, number in ((".", r"[-+]?[.\d][-+.\deE]*+"), (",", r"[-+]?\d[-+,\deE]*+"))
    for delimiter, gap in ((",", ", *+"), ("\t", "\t *+"), (";", "; *+"), (" ", " ++"))
    if delimiter != mark
]
# Ocean's marker, which starts with >, is left to that reader.
_HEAD = re.compile(r"(?:[^-+.>\d \t\n][^\n]{0,200}+\n|\n){0,40}+")
_STARTS_NUMBER = re.compile(r"[ \t]*+[-+.\d]")
# 1 and 10 are part of units, such as 1/cm and log10.
_SERIAL = re.compile(r"(?<!\d)(?!10?(?!\d))\d++")
_DIGITS_ALIKE = bytes.maketrans(b"123456789.", b"0000000000")
_MAX_CHARACTERS, _MAX_TRAILER = 2**22, 4000
_MAX_CACHED_POINTS = 20_000


class Numbers(NamedTuple):
    block: Array
    """Shape (points, columns)."""
    delimiter: str
    ending: str
    """What stands for the rest of each line: nothing, a delimiter, or a delimiter and a note."""


class _Meaning(NamedTuple):
    format: str
    like: Spectrum
    axis: int
    values: int
    title_matters: bool


def read(file: File, read_slowly: Reader) -> Decoded | None:
    text = file.text if len(file.data) <= _MAX_CHARACTERS else ""
    start = found.end() if (found := _HEAD.match(text)) else 0
    end = _end_of_numbers(text)
    if end <= start or (numbers := parse(text[start:end])) is None:
        return None
    head, shape = text[:start], (numbers.block.shape[1], numbers.delimiter, numbers.ending)
    # Dates and serial numbers differ from file to file. Mostly they stand where they mean nothing.
    title, names, _ = head.rpartition("\n")[0].rpartition("\n")
    general, trailer = _SERIAL.sub("777", title) + names, _SERIAL.sub("777", text[end:])
    meaning = _meaning(general, head[len(title + names) :], trailer, shape, file.column, read_slowly)
    if meaning and meaning.title_matters:
        meaning = _meaning("", head, trailer, shape, file.column, read_slowly)
    if meaning is None or (x := axis(numbers.block[:, meaning.axis])) is None:
        return None
    y, like = numbers.block[:, meaning.values].copy(), meaning.like
    kind = labels.on_scale(like.y_kind, y)
    spectrum = Spectrum(x, y, like.sample or file.stem, like.x_unit, kind, None, like.measured_at)
    return Decoded(meaning.format, (spectrum,), held_back=file.held_back, revised=file.column is not None)


def _end_of_numbers(text: str) -> int:
    """The offset after the last line that starts with a number; 0 if that is far from the end."""
    end = len(text)
    while end > max(0, len(text) - _MAX_TRAILER):
        start = text.rfind("\n", 0, end - 1) + 1
        if _STARTS_NUMBER.match(text, start):
            return end
        end = start
    return 0


def parse(body: str) -> Numbers | None:
    """The numbers, if every line holds them as the first does."""
    terminated = body.endswith("\n")
    for delimiter, mark, line in _DIALECTS:  # noqa: B007
        if first := line.match(body):
            break
    if first is None or '"' in body or not body.isascii():
        return None
    rest = (first[1] or "").strip(" ")
    if mark == ",":
        opening = body[:60].replace(delimiter, " ").split()[:-1]
        if "." in body or decimal_mark(opening, ".") != ",":
            return None  # They may be thousands separators.
        body = body.replace(",", ".")
    lines, columns = body.split("\n"), None
    if rest:
        width = first[0].count(delimiter)
        regular = terminated and delimiter != " " and body.count(delimiter) == width * (len(lines) - 1)
        if not regular or _ends_in_number(body):
            return None
        columns = range(width)
    split = None if delimiter == " " else delimiter
    if not terminated and last_is_cut([line.rsplit(split, 1)[-1].strip() for line in lines if line.strip()]):
        return None
    try:
        block = np.loadtxt(lines, delimiter=split, comments=None, ndmin=2, usecols=columns)
    except ValueError:
        return None
    return Numbers(block, delimiter, rest[:1] + "note" * (len(rest) > 1)) if len(block) > 2 else None


def _ends_in_number(body: str) -> bool:
    return b"0\n" in body.encode().translate(_DIGITS_ALIKE, b" ")


def axis(column: Array) -> Array | None:
    """The column as an axis, if it can be one. Spectra with equal axes share one array."""
    check = _checked_axis if column.size <= _MAX_CACHED_POINTS else _checked_axis.__wrapped__
    return check(column.tobytes())


@lru_cache(maxsize=64)
def _checked_axis(values: bytes) -> Array | None:
    x = np.frombuffer(values)
    return x if np.isfinite(x).all() and is_monotonic(x) else None


@lru_cache(maxsize=256)
def _meaning(
    title: str, head: str, trailer: str, shape: tuple[int, str, str], column: str | None, read_slowly: Reader
) -> _Meaning | None:
    """What the readers make of this text, found by trying it around a few stand-in rows.

    ``title`` has lost its numbers, which is harmless only if it names neither the sample nor the columns.
    """
    width, delimiter, ending = shape
    block = np.arange(1, 4)[:, None] / 4 + np.arange(width) / 64
    block[:, 0] = 1, 2, 3
    rows = "".join(delimiter.join(f"{value:g}" for value in row) + ending + "\n" for row in block)
    try:
        decoded = read_slowly(File((title + head + rows + trailer).encode(), "", column=column))
    except FormatError:
        return None
    match decoded:
        case Decoded("columns" | "shimadzu_text", [Spectrum() as like]) if not (
            decoded.references or decoded.text_columns
        ):
            firsts = (
                line.partition(delimiter)[0].strip('" ') for line in title.split("\n") if delimiter in line
            )
            matters = bool(title) and (bool(like.sample) or any(map(heads_columns, firsts)))
            columns, x, y = block.T.tolist(), like.x.tolist(), like.y.tolist()
            if x in columns and y in columns:
                return _Meaning(decoded.format, like, columns.index(x), columns.index(y), matters)
    return None
