"""PerkinElmer .sp: nested blocks, each an id, a length and a payload that starts with its type."""

import re
from datetime import datetime

import numpy as np

from assaycal.spectra.spectrum import Spectrum
from assayio.formats.base import Decoded, check_size, cut_short, damaged
from assayio.formats.binary import array, padded_text, require, unpack
from assayio.formats.dates import parse_moment
from assayio.formats.file import File
from assayio.formats.text import labels

_DATA_SET = 120
_RANGE, _POINTS, _X_UNIT, _Y_UNIT, _VALUES, _HISTORY, _NAME = 35698, 35701, 35703, 35704, 35708, 35711, 35713
_MAX_BLOCKS = 10_000


def recognises(file: File) -> bool:
    return file.data.startswith(b"PEPE2D")


def read(file: File) -> Decoded:
    blocks = _blocks(file.data)
    first, last = unpack("<dd", blocks[_RANGE], 2)
    (points,) = unpack("<I", blocks[_POINTS], 2)
    (size,) = unpack("<I", blocks[_VALUES], 2)
    check_size(points)
    if size != 8 * points:
        raise damaged(f"{size} bytes of values don't make {points} points")
    y = array("<f8", blocks[_VALUES], 6, points)
    name, x_unit, y_unit = (padded_text(blocks.get(key, b"")[4:]) for key in (_NAME, _X_UNIT, _Y_UNIT))
    spectrum = Spectrum(
        np.linspace(first, last, points),
        y,
        file.sample(re.sub(r"\.sp$", "", name, flags=re.IGNORECASE)),
        labels.declared_x_unit(x_unit),
        labels.declared_y_kind(y_unit, y),
        measured_at=_created(blocks.get(_HISTORY, b"")),
    )
    return Decoded("perkinelmer_sp", (spectrum,), proves_complete=True)


def _blocks(data: bytes) -> dict[int, bytes]:
    """The payloads, read no further than needed: the lengths of the blocks after the values can be wrong."""
    blocks: dict[int, bytes] = {}
    offset = 44
    for _ in range(_MAX_BLOCKS):
        if {_RANGE, _POINTS, _VALUES} <= blocks.keys():
            return blocks
        if offset >= len(data):
            raise cut_short("its axis or its values are missing")
        key, length = unpack("<HI", data, offset)
        offset += 6
        if key != _DATA_SET:
            require(data, offset + length)
            blocks[key] = data[offset : offset + length]
            offset += length
    raise damaged("its blocks don't end")


def _created(history: bytes) -> datetime | None:
    """The earliest time in the history; the others are those of later processing."""
    stamps = re.findall(
        rb"\w{3} +\d\d? \d\d:\d\d:\d\d \d{4}(?:[^\0]{0,80}?\(GMT[-+][\d:]+\))?", history[:100_000]
    )
    times = filter(None, (parse_moment(stamp.decode("latin-1")) for stamp in stamps))
    return min(times, key=lambda time: time.replace(tzinfo=None), default=None)
