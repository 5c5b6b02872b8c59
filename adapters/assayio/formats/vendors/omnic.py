"""Thermo OMNIC .spa and .spg: a directory of blocks, with a header and values for each spectrum."""

import re
from datetime import UTC, datetime

import numpy as np

from assaycal.spectra.spectrum import Spectrum
from assayio.formats.base import Decoded, check_size, damaged
from assayio.formats.binary import array, padded_text, require, unpack
from assayio.formats.dates import since
from assayio.formats.file import File

_HEADER, _VALUES, _TITLE = 2, 3, 107
_EPOCH = datetime(1899, 12, 31, tzinfo=UTC)
_X_UNITS = {1: "cm-1", 2: "index", 3: "nm", 4: "um", 32: "cm-1"}
_Y_KINDS = {
    11: "percent_reflectance", 12: "absorbance", 15: "single_beam", 16: "percent_transmittance",
    17: "absorbance", 20: "kubelka_munk", 21: "reflectance",
    22: "interferogram", 26: "photoacoustic", 31: "raman intensity",
}  # fmt: skip


def recognises(file: File) -> bool:
    return file.data.startswith(b"Spectral Data File\r\n\0")


def read(file: File) -> Decoded:
    data = file.data
    count, seconds = unpack("<HI", data, 294)
    blocks: dict[int, list[tuple[int, int]]] = {_HEADER: [], _VALUES: [], _TITLE: []}
    for index in range(count):
        key, offset, size = unpack("<HII", data, 304 + 16 * index)
        if key in blocks:
            blocks[key].append((offset, size))
        if key:
            require(data, offset + size)
    headers, values, titles = blocks.values()
    if not headers or len(values) != len(headers) or len(titles) not in (0, len(headers)):
        raise damaged("its directory doesn't give each spectrum a header and values")
    if sum(size for _, size in values) > len(data):
        raise damaged("its spectra overlap")
    spectra = []
    for index, ((header, _), (offset, size)) in enumerate(zip(headers, values, strict=True)):
        points, x_code, y_code, first, last = unpack("<4xIB3xB3xff", data, header)
        check_size(points)
        if size // 4 != points:
            raise damaged(f"{size} bytes of values don't make {points} points")
        # A group keeps each member's title and time in a block; a lone spectrum has them in the head.
        title, seconds = unpack("<256sI", data, titles[index][0]) if titles else (data[30:286], seconds)
        spectra.append(
            Spectrum(
                np.linspace(first, last, points),
                array("<f4", data, offset, points),
                file.sample(_name(padded_text(title)), index, len(headers)),
                _X_UNITS.get(x_code, f"omnic unit {x_code}"),
                _Y_KINDS.get(y_code, f"omnic unit {y_code}"),
                measured_at=since(_EPOCH, seconds),
            )
        )
    return Decoded("omnic", tuple(spectra), proves_complete=True)


def _name(title: str) -> str:
    """A group titles its members as in ``name.spa, Wed Jul 06 21:40:37 2016 (GMT+02:00)``."""
    return re.sub(r"\.spa, .*\d\d:\d\d:\d\d \d{4}.*", "", title, flags=re.IGNORECASE)
