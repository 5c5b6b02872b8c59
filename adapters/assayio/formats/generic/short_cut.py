"""A short cut for the commonest file: a spectrum or a few in plain columns, between a few lines of text.

It gives what the format's own reader gives, or nothing. Working out what the text means takes several times
as long as reading the numbers, but successive files mostly repeat it, so that is done once.
"""

import re
from collections.abc import Callable
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np

from assaycal.spectra.spectrum import Array, Spectrum
from assayio.formats.base import Decoded, FormatError
from assayio.formats.file import File
from assayio.formats.generic import roles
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
_STARTS_ROW = re.compile(
    r"[ \t]*+[-+]?[.\d][.\d]*+(?:[eE][-+]?\d++)?+(?: *+(?:[,;\t\n]|\Z)| ++[-+.\deE]++(?!\S))"
)
_BEFORE_TEXT = re.compile(r"\n(?![ \t]*+[-+.\d])")
# 1 and 10 are part of units, such as 1/cm and log10.
_SERIAL = re.compile(r"[0-9](?<!\d\d)(?!(?<=1)0?(?!\d))\d*+")
_DIGITS_ALIKE = bytes.maketrans(b"123456789.", b"0000000000")
_MAX_CHARACTERS, _MAX_TRAILER = 2**22, 20_000
_FEW_LINES = 8
_MAX_CACHED_POINTS = 20_000


class _Shape(NamedTuple):
    width: int
    delimiter: str
    mark: str
    ending: str
    """What stands for the rest of each line: nothing, a delimiter, or a delimiter and a note."""


class _Meaning(NamedTuple):
    format: str
    likes: list[Spectrum]
    axis: int
    values: list[int]
    title_matters: bool


def read(file: File, read_slowly: Reader) -> Decoded | None:
    text = file.text if len(file.data) <= _MAX_CHARACTERS else ""
    start = found.end() if (found := _HEAD.match(text)) else 0
    end = _end_of_numbers(text, start)
    if end <= start or len(text) - end > _MAX_TRAILER or (shape := _shape(text, start)) is None:
        return None
    head = text[:start]
    # Dates and serial numbers differ from file to file. Mostly they stand where they mean nothing.
    title, names, _ = head.rpartition("\n")[0].rpartition("\n")
    general, trailer = _SERIAL.sub("777", title) + names, _SERIAL.sub("777", text[end:])
    meaning = _meaning(general, head[len(title + names) :], trailer, shape, file.column, read_slowly)
    if meaning and meaning.title_matters:
        meaning = _meaning("", head, trailer, shape, file.column, read_slowly)
    if meaning is None or (block := _parse(text[start:end], shape)) is None:
        return None
    x, values = axis(block[:, meaning.axis]), meaning.values
    if x is None or (len(values) > 1 and roles.any_derived(block, values, values)):
        return None
    ys, first = [block[:, index].copy() for index in values], meaning.likes[0]
    kind = first.y_kind and labels.on_scale(first.y_kind, reduce(np.fmax, ys))
    spectra = tuple(
        Spectrum(x, y, like.sample or file.stem, like.x_unit, kind, None, like.measured_at)
        for y, like in zip(ys, meaning.likes, strict=True)
    )
    return Decoded(meaning.format, spectra, held_back=file.held_back, revised=file.column is not None)


def _end_of_numbers(text: str, start: int) -> int:
    """The offset at which the trailer starts. A short one is found soonest from the end."""
    end = len(text)
    for _ in range(_FEW_LINES):
        line = text.rfind("\n", 0, max(end - 1, 0)) + 1
        if _STARTS_ROW.match(text, line):
            return end
        end = line
    found = _BEFORE_TEXT.search(text, start)
    return found.end() if found else 0


def _shape(text: str, start: int) -> _Shape | None:
    """That of the line at an offset, if it is one of numbers."""
    for delimiter, mark, line in _DIALECTS:
        if first := line.match(text, start):
            rest = (first[1] or "").strip(" ")
            if rest and delimiter == " ":
                return None
            width = len(first[0].split(None if delimiter == " " else delimiter)) - bool(rest)
            return _Shape(width, delimiter, mark, rest[:1] + "note" * (len(rest) > 1))
    return None


def parse(body: str) -> Array | None:
    """The numbers, shape (points, columns), if every line holds them as the first does."""
    shape = _shape(body, 0)
    return None if shape is None else _parse(body, shape)


def _parse(body: str, shape: _Shape) -> Array | None:
    width, delimiter, mark, ending = shape
    terminated = body.endswith("\n")
    if '"' in body or not body.isascii():
        return None
    if mark == ",":
        opening = body[:60].replace(delimiter, " ").split()[:-1]
        if "." in body or decimal_mark(opening, ".") != ",":
            return None  # They may be thousands separators.
        body = body.replace(",", ".")
    lines, columns = body.split("\n"), None
    if ending:
        regular = terminated and body.count(delimiter) == width * (len(lines) - 1)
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
    return block if len(block) > 2 else None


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
    title: str, head: str, trailer: str, shape: _Shape, column: str | None, read_slowly: Reader
) -> _Meaning | None:
    """What the readers make of this text, found by trying it around a few stand-in rows.

    ``title`` has lost its numbers, which is harmless only if it names neither the sample nor the columns.
    """
    width, delimiter, _, ending = shape
    block = np.arange(1, 4)[:, None] / 4 + np.arange(width) / 64
    block[:, 0] = 1, 2, 3
    rows = "".join(delimiter.join(f"{value:g}" for value in row) + ending + "\n" for row in block)
    try:
        decoded = read_slowly(File((title + head + rows + trailer).encode(), "", column=column))
    except FormatError:
        return None
    likes = [entry for entry in decoded.entries if isinstance(entry, Spectrum)]
    if decoded.format not in ("columns", "shimadzu_text") or decoded.references or decoded.text_columns:
        return None
    columns, x = block.T.tolist(), likes[0].x.tolist()
    if x not in columns or any(like.y.tolist() not in columns for like in likes):
        return None
    # Several spectra must be all the columns, of one kind, and with names of their own.
    if len(likes) > 1 and not (
        len(likes) == width - 1
        and all(like.y_kind == likes[0].y_kind and not like.sample.startswith("_") for like in likes)
    ):
        return None
    firsts = (line.partition(delimiter)[0].strip('" ') for line in title.split("\n") if delimiter in line)
    matters = bool(title) and (bool(likes[0].sample) or any(map(heads_columns, firsts)))
    values = [columns.index(like.y.tolist()) for like in likes]
    return _Meaning(decoded.format, likes, columns.index(x), values, matters)
