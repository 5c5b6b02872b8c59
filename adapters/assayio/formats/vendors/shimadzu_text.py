"""Shimadzu UVProbe and LabSolutions text: columns below the name of the data set."""

import re
from dataclasses import replace

from assaycal.spectra.spectrum import Spectrum
from assayio.formats.base import Decoded
from assayio.formats.file import File
from assayio.formats.generic import columns

_DATA_SET = re.compile(r"(\.spc)? - RawData( - .*)?$", re.IGNORECASE)


def recognises(file: File) -> bool:
    rows = file.cells.rows
    titled = len(rows) > 1 and rows[0].width == 1 and rows[1].cells[0].startswith("Wavelength nm.")
    return (titled or "- RawData" in file.text[:300]) and columns.recognises(file)


def read(file: File) -> Decoded:
    decoded, title = columns.read(file), file.cells.rows[0]
    spectra = [entry for entry in decoded.entries if isinstance(entry, Spectrum)]
    names = [title.cells[0]] if len(spectra) == 1 and title.width == 1 else [s.sample for s in spectra]
    entries = tuple(
        replace(spectrum, sample=file.sample(_DATA_SET.sub("", name)))
        for spectrum, name in zip(spectra, names, strict=True)
    )
    return replace(decoded, format="shimadzu_text", entries=entries)
