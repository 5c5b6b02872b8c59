"""Wasatch ENLIGHTEN CSV: each column named Processed is a measurement, with its settings above it."""

import re

from assaycal.spectra.spectrum import Spectrum
from assayio.formats.base import Decoded, FormatError
from assayio.formats.dates import parse_moment
from assayio.formats.file import File
from assayio.formats.generic.block import check_count
from assayio.formats.generic.export import Export, read_export

_HEADER = re.compile(r'^"?(Pixel|Wavelength|Wavenumber)"?[,;\t]', re.MULTILINE)
_KINDS = {
    "absorbance": "absorbance",
    "transmission": "percent_transmittance",
    "reflectance": "percent_reflectance",
    "reflectance/transmission": "percent_reflectance",
    "scope": "counts",
    "raman": None,
    "": None,
}
_RESHAPED = ("Interpolated", "Vignetted", "Cropped")


def recognises(file: File) -> bool:
    return "ENLIGHTEN Version" in file.whole_text[:20]


def read(file: File) -> Decoded:
    export = read_export(file, _HEADER)
    columns = export.values("processed")
    if len(export.find("wavelength")) > 1:
        raise FormatError("it holds the spectra of several spectrometers; export those of one a file")
    spectra = tuple(_spectrum(export, column, index, len(columns)) for index, column in enumerate(columns))
    reshaped = any(_setting(export, name, columns[0]).lower() == "true" for name in _RESHAPED)
    stated = "" if reshaped else _setting(export, "Pixel Count", columns[0])
    whole = check_count(file, len(export.block), stated)
    return Decoded("enlighten", spectra, held_back=file.held_back, proves_complete=whole)


def _own_column(export: Export, column: int) -> int:
    """A measurement's settings stand above the first of its columns."""
    return max((index for index in export.find("processed") if index <= column), default=column)


def _setting(export: Export, name: str, column: int) -> str:
    return export.settings.get(name, column=_own_column(export, column)) or export.settings.get(name)


def _spectrum(export: Export, column: int, index: int, count: int) -> Spectrum:
    technique = _setting(export, "Technique", column).lower()
    axes = [("wavelength", "nm"), ("wavenumber", "raman shift cm-1"), ("pixel", "index")]
    if technique == "raman":
        axes.insert(0, axes[1])
    axis, x_unit = next((found[0], unit) for name, unit in axes if (found := export.find(name)))
    kind = _KINDS.get(technique, technique) if column in export.find("processed") else "counts"
    label = _setting(export, "Label", column)
    if count > 1:  # The row above the names of the columns has the labels too.
        own = _own_column(export, column)
        label = export.settings.get("Label", column=own) or export.settings.rows[-1].cell(own)
    at = parse_moment(_setting(export, "Timestamp", column))
    return export.spectrum(axis, column, export.file.sample(label, index, count), x_unit, kind, at)
