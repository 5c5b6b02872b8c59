"""Galactic (Thermo GRAMS) SPC, in the old and the new layout. Each subfile is one measurement."""

from datetime import datetime
from typing import NamedTuple

import numpy as np

from assaycal.spectra.spectrum import Array, Spectrum
from assayio.formats.base import Decoded, check_size, cut_short, damaged
from assayio.formats.binary import array, require, unpack
from assayio.formats.dates import moment, since
from assayio.formats.file import File
from assayio.formats.text import labels

_NEW, _OLD = 0x4B, 0x4D
_SHORT_VALUES, _MULTIPLE, _OWN_LABELS, _X_PER_SUBFILE, _X_ARRAY = 0x01, 0x04, 0x20, 0x40, 0x80
_UNEVEN_Z = 0x08 | 0x10
_Z_SECONDS = {4: 1, 5: 60}
_FLOATS = -128
_SUBHEADER = 32
_X_UNITS = {0: None, 1: "cm-1", 2: "um", 3: "nm", 4: "s", 5: "min", 6: "hz", 13: "raman shift cm-1"}
_X_UNITS |= {16: "index", 17: "index", 22: "index"}  # diode, channel and data point
_Y_LABELS = {
    0: "", 1: "interferogram", 2: "absorbance", 3: "kubelka-munk", 4: "counts", 10: "log(1/R)", 11: "percent",
    12: "", 128: "transmittance", 129: "reflectance", 130: "single beam", 131: "emission",
}  # fmt: skip


class _Header(NamedTuple):
    size: int
    exponent: int
    points: int
    first: float
    last: float
    subfiles: int
    x_code: int
    y_code: int
    measured_at: datetime | None
    z_code: int
    z_step: float | None
    """None where each subfile has its own Z."""


def recognises(file: File) -> bool:
    """The version is a letter, K or M, so a high byte that text never has is checked as well."""
    data = file.data
    if len(data) < 8 or data.startswith(b"PK"):
        return False
    return (data[1] == _NEW and 0 in data[6:8] + data[27:28]) or (data[1] == _OLD and data[3] in (0, 0xFF))


def read(file: File) -> Decoded:
    data, flags, old = file.data, file.data[0], file.data[1] == _OLD
    header = _old_header(data) if old else _new_header(data)
    own_axes = flags & _X_PER_SUBFILE and not old
    check_size(1 if own_axes else header.points, header.subfiles)
    offset, x = header.size, np.empty(0)
    if flags & _X_ARRAY and not own_axes:
        x = array("<f4", data, offset, header.points)
        offset += 4 * x.size
    elif not own_axes:
        x = np.linspace(header.first, header.last, header.points)
    subfiles, places = [], []
    for _ in range(header.subfiles):
        exponent, z, next_z, points = unpack("<xb2xff4xI12x", data, offset)
        places.append((z, next_z))
        offset += _SUBHEADER
        if own_axes:
            check_size(points)
            x = array("<f4", data, offset, points)
            offset += 4 * points
        if not flags & _MULTIPLE or header.exponent == _FLOATS:
            exponent = header.exponent
        y, offset = _values(data, offset, x.size, exponent)
        subfiles.append((x, y))
    x_unit = _X_UNITS.get(header.x_code, f"spc unit {header.x_code}")
    y_label = _Y_LABELS.get(header.y_code, f"spc unit {header.y_code}")
    if flags & _OWN_LABELS and not old:
        own_x, own_y, *_ = (data[218:248] + b"\0").decode("latin-1").split("\0")
        x_unit, y_label = labels.x_unit(own_x) or x_unit, own_y if labels.named_kind(own_y) else y_label
    y_kind = labels.declared_y_kind(y_label, np.concatenate([y for _, y in subfiles]))
    entries = tuple(
        Spectrum(x, y, file.sample("", index, len(subfiles)), x_unit, y_kind, None, at)
        for index, ((x, y), at) in enumerate(zip(subfiles, _times(header, places), strict=True))
    )
    # The old layout doesn't count its subfiles.
    return Decoded("spc", entries, proves_complete=not (old and flags & _MULTIPLE))


def _times(header: _Header, places: list[tuple[float, float]]) -> list[datetime | None]:
    """The file's date plus each subfile's Z, where that is a time. ``places`` has each one's Z and next Z."""
    if header.measured_at is None or header.z_code not in _Z_SECONDS:
        return [header.measured_at] * len(places)
    z = np.array([z for z, _ in places])
    if header.z_step is not None:
        z = z[0] + (header.z_step or places[0][1] - z[0]) * np.arange(z.size)
    return [since(header.measured_at, s) for s in np.round(z * _Z_SECONDS[header.z_code], 3).tolist()]


def _new_header(data: bytes) -> _Header:
    require(data, 512)
    exponent, points, first, last, subfiles, x_code, y_code, date = unpack("<3xbIddIBB2xI", data, 0)
    measured_at = moment(date >> 20, date >> 16 & 15, date >> 11 & 31, date >> 6 & 31, date & 63)
    subfiles = subfiles if data[0] & _MULTIPLE else 1
    z_step = None if data[0] & _UNEVEN_Z else unpack("<f", data, 312)[0]
    return _Header(
        512, exponent, points, first, last, subfiles, x_code, y_code, measured_at, data[30], z_step
    )


def _old_header(data: bytes) -> _Header:
    require(data, 256)
    exponent, points, first, last, x_code, y_code, year, *clock = unpack("<2xhfffBBH4B", data, 0)
    if not points.is_integer() or abs(exponent) > 128:
        raise damaged("its header holds no point count or exponent")
    check_size(int(points))
    subfiles, rest = divmod(len(data) - 224, _SUBHEADER + int(points) * (2 if data[0] & _SHORT_VALUES else 4))
    if not data[0] & _MULTIPLE:
        subfiles = 1
    elif rest:
        raise cut_short("it ends within a subfile")
    z_code, year = divmod(year, 0x1000)
    measured_at = moment(year + 1900 if year < 200 else year, *clock)
    exponent = _FLOATS if exponent == 128 else exponent
    return _Header(
        224, exponent, int(points), first, last, subfiles, x_code, y_code, measured_at, z_code, None
    )


def _values(data: bytes, offset: int, points: int, exponent: int) -> tuple[Array, int]:
    """A subfile's values, and the offset after them. Integers are binary fractions of 2 ** exponent."""
    if exponent == _FLOATS:
        return array("<f4", data, offset, points), offset + 4 * points
    if data[0] & _SHORT_VALUES:
        return array("<i2", data, offset, points) * 2.0 ** (exponent - 16), offset + 2 * points
    if data[1] == _OLD:  # The high word comes first.
        high, low = array("<i2", data, offset, 2 * points)[::2], array("<u2", data, offset, 2 * points)[1::2]
        integers = high * 65536 + low
    else:
        integers = array("<i4", data, offset, points)
    return integers * 2.0 ** (exponent - 32), offset + 4 * points
