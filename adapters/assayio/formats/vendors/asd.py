"""ASD FieldSpec (.asd or a number). In later versions the white reference follows the counts."""

import re

import numpy as np

from assaycal.spectra.spectrum import Array, Spectrum
from assayio.formats.base import Decoded, FormatError, check_size, damaged
from assayio.formats.binary import array, require, unpack
from assayio.formats.dates import moment
from assayio.formats.file import File

_HEADER = 484
_RAW, _REFLECTANCE = 0, 1
_KINDS = {_RAW: "counts", _REFLECTANCE: "reflectance", 2: "radiance"}
_NUMBERS = {0: "<f4", 2: "<f8"}
_NO_REFERENCE, _REFERENCE = 0, 0xFFFF


def recognises(file: File) -> bool:
    """Text may start with these letters too, but has no zeros where the time stands."""
    return re.match(rb"ASD|as[2-9]", file.data) is not None and 0 in file.data[160:172]


def read(file: File) -> Decoded:
    data = file.data
    require(data, _HEADER)
    second, minute, hour, day, month, year = unpack("<6h", data, 160)
    held, first, step, numbers, points = unpack("<B4xffB4xH", data, 186)
    check_size(points)
    if numbers not in _NUMBERS:
        raise FormatError(
            "this ASD file stores integers, which can't be read; export it from ViewSpec as text"
        )
    if not step > 0:
        raise damaged("its wavelengths have no step")
    y, kind = array(_NUMBERS[numbers], data, _HEADER, points), _KINDS.get(held, f"asd type {held}")
    if not data.startswith(b"ASD"):
        if held not in (_RAW, _REFLECTANCE):
            raise FormatError(
                f"this ASD file holds {kind}, which needs its calibration; export it from ViewSpec as text"
            )
        white = _white_reference(data, _NUMBERS[numbers], points)
        y, kind = (y, "counts") if white is None else (np.where(white == 0, np.nan, y / white), "reflectance")
    at = moment(year + 1900, month + 1, day, hour, minute, second)
    spectrum = Spectrum(first + step * np.arange(points), y, file.stem, "nm", kind, None, at)
    return Decoded("asd", (spectrum,), proves_complete=True)


def _white_reference(data: bytes, dtype: str, points: int) -> Array | None:
    offset = _HEADER + points * np.dtype(dtype).itemsize
    flag, described = unpack("<H16xH", data, offset)
    if flag not in (_NO_REFERENCE, _REFERENCE):
        raise damaged("no white reference follows its values")
    return array(dtype, data, offset + 20 + described, points) if flag else None
