"""VIAVI MicroNIR .sam: a header of .NET strings and numbers, the spectrum, and the detector's raw counts."""

from datetime import datetime

import numpy as np

from assaycal.spectra.spectrum import Spectrum
from assayio.formats.base import Decoded, FormatError, check_size
from assayio.formats.binary import array, counted_text, require, unpack
from assayio.formats.dates import since
from assayio.formats.file import File

_TICKS = 2**62 - 1  # of 100 ns; the two bits above them say whether the time is local


def recognises(file: File) -> bool:
    return file.data.startswith(b"\x04MNIR")


def read(file: File) -> Decoded:
    data = file.data
    version, offset = counted_text(data, 5)
    points, pixels = unpack("<4xII8x", data, offset)
    check_size(points)
    name, offset = counted_text(data, offset + 20)
    _, offset = counted_text(data, offset)
    _serial_number, offset = counted_text(data, offset)
    first, last, ticks = unpack("<8xddQ4x", data, offset)
    _operator, offset = counted_text(data, offset + 36)
    end = offset + 8 * (points + pixels)
    require(data, end)
    # The layout is known from one version's files, so all of it has to fit before a value is believed.
    if end != len(data) or not 300 < first < last < 3000:
        raise FormatError(f"this MicroNIR file (version {version!r}) has an unknown layout; export it as CSV")
    x = np.linspace(round(first, 3), round(last, 3), points)  # The ends were single precision once.
    measured_at = since(datetime.min, (ticks & _TICKS) / 1e7)
    spectrum = Spectrum(
        x, array("<f8", data, offset, points), file.sample(name), "nm", measured_at=measured_at
    )
    return Decoded("micronir_sam", (spectrum,), proves_complete=True)
