"""A second-order run: ``time,<axis values>``, one row a scan. Agilent's 3D export leaves out ``time``."""

import numpy as np

from assaycal.spectra.spectrum import Spectrum
from assayio.encoding import wide_encoding
from assayio.formats.base import Decoded, FormatError, check_size
from assayio.formats.file import File
from assayio.formats.generic.block import read_block
from assayio.formats.generic.table import read_header
from assayio.formats.text import labels


def recognises(file: File) -> bool:
    return file.layout.kind == "run"


def read(file: File) -> Decoded:
    cells, start = file.cells, file.layout.start
    header = read_header(cells.rows[start], cells)
    block = read_block(file, cells.rows[start + 1 :], cells.mark, len(header.cells))
    check_size(header.x.size, len(block))
    times, y = block[:, 0], block[:, 1:]
    if not (np.diff(times) >= 0).all():
        raise FormatError("the times of its scans don't rise; keep one run a file, in the order of time")
    x_unit, time_unit, y_kind = header.x_unit, labels.x_unit(header.cells[0]), None
    # Other programs leave the corner empty too, but only ChemStation writes it so in UTF-16.
    if not header.cells[0] and cells.delimiter in (",", ";") and wide_encoding(file.data):
        x_unit, time_unit, y_kind = "nm", "min", "mAU"
    if header.x.size == 1:
        spectrum = Spectrum(times, y[:, 0], file.stem, time_unit, y_kind)
    else:
        spectrum = Spectrum(header.x, y, file.stem, x_unit, y_kind, times)
    return Decoded("run", (spectrum,), held_back=file.held_back)
