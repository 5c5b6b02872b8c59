"""A short cut for the commonest file: two columns of plain numbers below a few lines of labels.

It gives what the format's own reader gives, or nothing. Successive files mostly repeat their axis and their
labels, so those are parsed once.
"""

import re
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from assaycal.spectra.spectrum import Array, Spectrum
from assayio.formats.base import Decoded, FormatError
from assayio.formats.file import File
from assayio.formats.text import labels
from assayio.formats.text.layout import is_monotonic
from assayio.formats.text.numbers import decimal_mark, last_is_cut

Reader = Callable[[File], Decoded]

_POINTED, _COMMAED = rb"[-+.\deE]++", rb"[-+,\deE]++"
# Each dialect has its delimiter, its decimal mark and the pattern of a line.
_DIALECTS = [
    (delimiter, mark, re.compile(rb" *+%b%b%b *+\r?\n" % (number, gap, number)))
    for mark, number in ((b".", _POINTED), (b",", _COMMAED))
    for delimiter, gap in ((b",", b", *+"), (b"\t", b"\t *+"), (b";", b"; *+"), (b" ", b" ++"))
    if delimiter != mark
]
# Ocean's marker, which starts with >, is left to that reader.
_LABELS = re.compile(rb"(?:\xef\xbb\xbf)?+((?:[^-+.>\d \t\n][^\n]{0,200}+\n|\n){0,5}+)")
_MAX_BYTES = 2**19  # bounds what the cache of axes can hold


def read(file: File, read_slowly: Reader) -> Decoded | None:
    start = _LABELS.match(file.data)
    if start is None or len(file.data) > _MAX_BYTES:
        return None
    header, body = start[1], file.data[start.end() :]
    unterminated = not body.endswith(b"\n")
    if unterminated and file.growing:
        end = body.rfind(b"\n") + 1
        if b"\r" in body[end:]:
            return None  # That ends a line too.
        body = body[:end]
    if (numbers := parse(body)) is None:
        return None
    x, y, delimiter = numbers
    if (meaning := _meaning(header, delimiter, read_slowly)) is None:
        return None
    format, like = meaning
    kind = like.y_kind
    y_kind = labels.scaled(kind, y) if kind in ("transmittance", "reflectance") else kind
    spectrum = Spectrum(x, y, like.sample or file.stem, like.x_unit, y_kind, None, like.measured_at)
    held_back = unterminated and file.growing and file.held_back
    return Decoded(format, (spectrum,), held_back=held_back)


def parse(body: bytes) -> tuple[Array, Array, bytes] | None:
    """The axis, the values and the delimiter, if every line is a pair of numbers like the first."""
    unterminated = not body.endswith(b"\n")
    body += b"\n" * unterminated
    dialect = next((dialect for dialect in _DIALECTS if dialect[2].match(body)), None)
    if dialect is None or len(body) > _MAX_BYTES:
        return None
    delimiter, mark, line = dialect
    fields = body.translate(bytes.maketrans(delimiter + mark, b" .")).split()
    values = fields[1::2]
    # Comparing what lies between the numbers is quicker than the pattern, and mostly enough.
    between = delimiter + (b"\r\n" if body.endswith(b"\r\n") else b"\n")
    regular = body.translate(None, b"0123456789+-eE" + mark) == between * len(values)
    if len(fields) < 6 or len(fields) % 2 or not (regular or _lines(line).fullmatch(body)):
        return None
    if mark == b"," and decimal_mark(body[:60].replace(delimiter, b" ").decode().split()[:-1], ".") != ",":
        return None  # They may be thousands separators.
    if unterminated and last_is_cut(b" ".join(values).decode().split()):
        return None
    try:
        return _axis(b" ".join(fields[::2])), np.fromiter(map(float, values), float, len(values)), delimiter
    except ValueError:
        return None


@lru_cache(maxsize=len(_DIALECTS))
def _lines(line: re.Pattern[bytes]) -> re.Pattern[bytes]:
    return re.compile(rb"(?:%b)++[\r\n]*+" % line.pattern)


@lru_cache(maxsize=64)
def _axis(text: bytes) -> Array:
    x = np.array(list(map(float, text.split())))
    if not np.isfinite(x).all() or not is_monotonic(x):
        raise ValueError("not an axis")
    x.flags.writeable = False  # Many spectra share it.
    return x


@lru_cache(maxsize=64)
def _meaning(header: bytes, delimiter: bytes, read_slowly: Reader) -> tuple[str, Spectrum] | None:
    """What the readers make of these labels, found by trying them above a few stand-in rows."""
    rows = b"".join(b"%d%b0.5\n" % (x, delimiter) for x in (1, 2, 3))
    try:
        decoded = read_slowly(File(header + rows, ""))
    except FormatError:
        return None
    match decoded:
        case Decoded("columns" | "shimadzu_text", [Spectrum() as spectrum]) if (
            spectrum.y.tolist() == [0.5] * 3
        ):
            return None if decoded.references or decoded.text_columns else (decoded.format, spectrum)
    return None
