"""A short cut for the commonest file: two columns of plain numbers, below one line of labels at most.

It gives what `columns` gives, or nothing. Successive files mostly repeat their axis, so that is parsed once.
"""

import re
from functools import lru_cache

import numpy as np

from assaycal.spectra import Array, Spectrum
from assayio.formats import columns, labels
from assayio.formats.base import Decoded, FormatError
from assayio.formats.file import File
from assayio.formats.layout import is_monotonic
from assayio.formats.numbers import last_is_cut

_START = re.compile(
    rb"(?:\xef\xbb\xbf)?([A-Za-z#\"][ -~\t]{0,100}\r?\n)?(?=[-+.\deE]++(, ?|[;\t ])[-+.\deE]++(\r?\n))"
)
_DIGITS = b"0123456789+-.eE"
_MAX_BYTES = 2**19  # bounds what the cache of axes can hold


def read(file: File) -> Decoded | None:
    start = _START.match(file.data)
    if start is None or len(file.data) > _MAX_BYTES:
        return None
    header, delimiter, line_end = start.groups()
    body = file.data[start.end() :]
    unterminated = not body.endswith(b"\n")
    if unterminated:
        body = body[: body.rfind(b"\n") + 1] if file.growing else body + line_end
    fields = (body.replace(delimiter[:1], b" ") if delimiter.strip() else body).split()
    if len(fields) < 6 or body.translate(None, _DIGITS) != (delimiter + line_end) * (len(fields) // 2):
        return None
    units = _units(header, delimiter) if header else (None, "")
    values = fields[1::2]
    if units is None or len(fields) % 2:
        return None
    if unterminated and not file.growing and last_is_cut(b" ".join(values).decode().split()):
        return None
    try:
        x = _axis(b" ".join(fields[::2]))
        y = np.fromiter(map(float, values), np.float64, len(values))
    except ValueError:
        return None
    x_unit, kind = units
    y_kind = labels.scaled(kind, y) if kind in ("transmittance", "reflectance") else kind or None
    spectrum = Spectrum(x, y, file.stem, x_unit, y_kind)
    return Decoded("columns", (spectrum,), held_back=unterminated and file.growing)


@lru_cache(maxsize=64)
def _axis(text: bytes) -> Array:
    x = np.array(list(map(float, text.split())))
    if not np.isfinite(x).all() or not is_monotonic(x):
        raise ValueError("not an axis")
    x.flags.writeable = False  # Many spectra share it.
    return x


@lru_cache(maxsize=64)
def _units(header: bytes, delimiter: bytes) -> tuple[str | None, str] | None:
    """What `columns` makes of a header, found by trying it; None if it means more than units."""
    rows = b"".join(b"%d%s0.5\n" % (x, delimiter) for x in (1, 2, 3))
    trial = File(header + rows, "")
    try:
        spectra = columns.read(trial).entries if columns.recognises(trial) and trial.layout.start else ()
    except FormatError:
        return None
    match spectra:
        case [Spectrum(sample="") as spectrum] if spectrum.x.size == 3:
            return spectrum.x_unit, spectrum.y_kind or ""
    return None
