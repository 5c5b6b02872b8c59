"""Agilent 845x ChemStation .KD: a register file, in which the spectra are found by their UTF-16 labels."""

from datetime import datetime

import numpy as np

from assaycal.spectra.spectrum import Spectrum
from assayio.formats.base import Decoded, FormatError, check_size, damaged
from assayio.formats.binary import array, require, unpack
from assayio.formats.dates import since
from assayio.formats.file import File

_VALUES, _AXIS, _NAME, _START, _ELAPSED = (
    label.encode("utf-16-le")
    for label in ("Absorbance (AU)", "Wavelength (nm)", "SampleName", "TimeSince1970", "RelTime")
)


def recognises(file: File) -> bool:
    return file.data[5:18] == b"REGISTER FILE"


def read(file: File) -> Decoded:
    data = file.data
    directory, registers = unpack("<IH", data, 34)
    require(data, directory + 8 * registers)
    count = data.count(_VALUES)
    if not count:
        raise FormatError("this ChemStation file holds no absorbance spectra; export the spectra as CSV")
    check_size(1, count)
    spectra: list[Spectrum] = []
    offset = 0
    while (label := data.find(_VALUES, offset)) >= 0:
        notes, offset = data[offset:label], label + len(_VALUES)
        (points,) = unpack("<I", data, offset + 4)
        check_size(points)
        y = array("<f8", data, offset + 9, points)
        offset += 9 + 8 * points
        axis = data.find(_AXIS, offset, offset + 1000)
        if axis < 0:
            raise damaged(f"spectrum {len(spectra) + 1} has no wavelength axis")
        axis_points, evenly_spaced, start, step = unpack("<4xIB17xdd", data, axis + len(_AXIS))
        if axis_points != points or not evenly_spaced:
            raise damaged(f"the axis of spectrum {len(spectra) + 1} doesn't fit its values")
        sample = file.sample(_text(notes, _NAME), len(spectra), count)
        x = start + step * np.arange(points)
        spectra.append(Spectrum(x, y, sample, "nm", "absorbance", measured_at=_measured_at(notes)))
    return Decoded("agilent_kd", tuple(spectra), proves_complete=True)


def _field(notes: bytes, label: bytes) -> bytes:
    """What follows the last such label before a spectrum."""
    _, found, rest = notes.rpartition(label)
    return rest[6:] if found else b""


def _text(notes: bytes, label: bytes) -> str:
    field = _field(notes, label)
    return field[2 : 2 + 2 * int.from_bytes(field[:2], "little")].decode("utf-16-le", "replace")


def _measured_at(notes: bytes) -> datetime | None:
    """The start of the run, by the PC's local clock, plus the seconds since."""
    fields = (_field(notes, label) for label in (_START, _ELAPSED))
    return since(datetime(1970, 1, 1), sum(unpack("<d", field, 0)[0] for field in fields if len(field) >= 8))
