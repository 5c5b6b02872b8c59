"""Agilent 845x ChemStation .KD: a register file, in which the spectra are found by their UTF-16 labels."""

import re
from collections import Counter
from dataclasses import replace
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
_CELL_LIST = re.compile(
    b"%b\0\0((?:[\x0e-\x12]\0%b(?:[0-9]\0)++)++)"
    % ("RegName".encode("utf-16-le"), "SAMPLES_CELL_".encode("utf-16-le"))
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
    names: list[str] = []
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
        names.append(_text(notes, _NAME))
        sample = file.sample(names[-1], len(spectra), count)
        x = start + step * np.arange(points)
        spectra.append(Spectrum(x, y, sample, "nm", "absorbance", measured_at=_measured_at(notes)))
    if len(set(cells := _cells(data))) > 1:
        if len(cells) != len(spectra):
            raise damaged(f"it lists the cells of {len(cells)} spectra and holds {len(spectra)}")
        ids = _cell_ids(file, cells, names)
        spectra = [replace(each, sample=ids[cell]) for each, cell in zip(spectra, cells, strict=True)]
    return Decoded("agilent_kd", tuple(spectra), proves_complete=True)


def _cells(data: bytes) -> list[str]:
    """The number of each spectrum's cell, from the list of registers that opens with them."""
    found = _CELL_LIST.search(data)
    names = found[1].decode("utf-16-le") if found else ""
    return re.findall(r"SAMPLES_CELL_(\d+)", names)


def _cell_ids(file: File, cells: list[str], names: list[str]) -> dict[str, str]:
    """Each cuvette is one sample. It goes by its stored name, if that is its alone."""
    stored = dict.fromkeys(cells, "") | {
        cell: name for cell, name in zip(cells, names, strict=True) if name.strip()
    }
    ids = {cell: file.sample(name) for cell, name in stored.items()}
    uses = Counter(ids.values())
    return {
        cell: id if uses[id] == 1 and id != file.stem else f"{id}_cell_{cell}" for cell, id in ids.items()
    }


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
