"""Si-Ware NeoSpectra .Spectrum: two columns, headed ``x_Axis:...`` and ``y_Axis:...``."""

import re

from assayio.formats.base import Decoded, damaged
from assayio.formats.file import File
from assayio.formats.generic.export import read_export
from assayio.formats.text import labels

_HEADER = re.compile(r'"?x_Axis:(.*?)"?[\t,;]"?y_Axis:(.*)')


def recognises(file: File) -> bool:
    return _HEADER.match(file.whole_text[:500].lstrip()) is not None


def read(file: File) -> Decoded:
    export = read_export(file, _HEADER)
    x_label, y_label = (export.header.cell(index).partition(":")[2] for index in (0, 1))
    if export.block.shape[1] != 2:
        raise damaged("it has other than two columns")
    # The software doesn't know which of the two was measured. Both give absorbance in the same way.
    y_label = re.sub(r" *(or|/) *%?Transmittance", "", y_label)
    kind = labels.declared_y_kind(y_label, export.block[:, 1])
    spectrum = export.spectrum(0, 1, file.stem, labels.declared_x_unit(x_label), kind, None)
    return Decoded("neospectra", (spectrum,), held_back=file.held_back)
