"""Agilent ChemStation and OpenLab .uv: one LC run of a diode-array detector, decoded by rainbow-api.

The library believes every count and rounds wavelengths down to whole nm, so the scans are checked and the
axis is built here.
"""

import io
from typing import NamedTuple

import numpy as np

from assaycal.spectra.spectrum import Spectrum
from assayio.formats.base import Decoded, FormatError, check_size, cut_short, damaged
from assayio.formats.binary import counted_text, require, unpack
from assayio.formats.dates import parse_moment
from assayio.formats.file import File
from assayio.formats.text import labels

_STEPS_PER_NM = 20
_SCAN_HEADER = 22
_OPENLAB_FACTOR = 2.0**-17  # beside the scale in the header; checked against a run's own 210 nm channel


class _Offsets(NamedTuple):
    scans: int
    scale: int
    name: int
    date: int
    unit: int
    encoding: str | None


_VERSIONS = {
    b"\x03131": _Offsets(4096, 3085, 858, 2391, 3093, "utf-16-le"),
    b"\x0231\0": _Offsets(512, 318, 24, 178, 326, None),
}


def recognises(file: File) -> bool:
    return file.data[:4] in _VERSIONS


def read(file: File) -> Decoded:
    try:
        from rainbow.agilent import chemstation
    except ImportError as error:
        raise FormatError(
            "reading Agilent .uv files needs the agilent extra; "
            "install it with pip install 'assayd[agilent]', or export the run as 3D CSV"
        ) from error
    data, at = file.data, _VERSIONS[file.data[:4]]
    (count,) = unpack(">I", data, 278)
    if not count:
        raise cut_short("the run has not ended")
    first, last, step = unpack("<HHH", data, at.scans + 8)
    if not step or last < first:
        raise damaged("its scans have no wavelength range")
    x = np.arange(first, last + 1, step) / _STEPS_PER_NM
    check_size(x.size, count)
    doubles = at.encoding is not None and counted_text(data, 347, at.encoding)[0].startswith("OL")
    times = _scan_times(data, at.scans, count, x.size * (8 if doubles else 2))
    decode = chemstation.decode_uv_array if doubles else chemstation.decode_uv_delta
    try:
        decoded_times, values = decode(io.BytesIO(data), {"data_start": at.scans}, count, x.size)
    except Exception as error:  # The library has no error of its own.
        raise damaged(f"its scans can't be decoded: {error}") from error
    if not np.array_equal(decoded_times, times):
        raise damaged("a scan's values don't fill its length")
    y, minutes = values * unpack(">d", data, at.scale)[0], np.array(times) / 60_000
    if doubles and not file.formerly:
        y *= _OPENLAB_FACTOR
    name, date, unit = (counted_text(data, offset, at.encoding)[0] for offset in (at.name, at.date, at.unit))
    sample, y_kind, measured_at = file.sample(name), labels.declared_y_kind(unit, y), parse_moment(date)
    if x.size == 1:
        spectrum = Spectrum(minutes, y[:, 0], sample, "min", y_kind, None, measured_at)
    else:
        spectrum = Spectrum(x, y, sample, "nm", y_kind, minutes, measured_at)
    return Decoded("agilent_uv", (spectrum,), proves_complete=True, revised=doubles)


def _scan_times(data: bytes, offset: int, count: int, least_size: int) -> list[int]:
    """Each scan's time in ms, once it is seen to lie within the file and on the first scan's axis."""
    times, axis = [], data[offset + 8 : offset + 14]
    for scan in range(1, count + 1):
        length, time, own_axis = unpack("<2xHI6s", data, offset)
        if length < _SCAN_HEADER + least_size or own_axis != axis:
            raise damaged(f"scan {scan} is too short or has another wavelength range")
        times.append(time)
        offset += length
    require(data, offset)
    return times
