"""Thermo Genesys 30 CSV: one scan, given both as absorbance and as %T."""

import re

from assayio.formats.base import Decoded
from assayio.formats.file import File
from assayio.formats.generic.block import check_count
from assayio.formats.generic.export import read_export
from assayio.formats.text import labels

_START = re.compile(r'\s*+"?Scan"?[,;\t].*\n++"?Mode"?[,;\t]')
_HEADER = re.compile(r'^"? *wavelength', re.IGNORECASE | re.MULTILINE)


def recognises(file: File) -> bool:
    return _START.match(file.whole_text) is not None and "Lower" in file.whole_text[:500]


def read(file: File) -> Decoded:
    export = read_export(file, _HEADER)
    column = export.values("abs", "% ?t")[0]
    whole = check_count(file, len(export.block), export.settings.get("Length"))
    kind = labels.named_kind(export.header.cells[column])
    spectrum = export.spectrum(0, column, file.stem, "nm", kind, None)
    return Decoded("genesys", (spectrum,), held_back=file.held_back, proves_complete=whole)
