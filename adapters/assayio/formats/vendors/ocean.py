"""Ocean Optics SpectraSuite, OceanView and Jaz text. The files don't say what kind of values they hold."""

import re

from assaycal.spectra.spectrum import Array, Spectrum
from assayio.formats.base import Decoded, FormatError, cut_short
from assayio.formats.dates import parse_moment
from assayio.formats.file import File
from assayio.formats.generic import pairs, table
from assayio.formats.generic.block import read_block
from assayio.formats.text import labels
from assayio.formats.text.cells import split_text

# The words between the arrows are translated, and so is the header.
_MARKER = re.compile(r"^\W?>>>[^\n]{0,200}<<<[^\n]*\n?", re.MULTILINE)
_PIXELS = re.compile(r"p[ií]xel[^:\n]*: *(\d{1,9})\s*$", re.IGNORECASE | re.MULTILINE)
_HEADER_CHARACTERS = 8000


def recognises(file: File) -> bool:
    return _MARKER.search(file.whole_text, 0, _HEADER_CHARACTERS) is not None


def read(file: File) -> Decoded:
    header, *sections = _MARKER.split(file.whole_text, maxsplit=2)
    ended = len(sections) > 1
    if ended and (markers := _MARKER.findall(file.whole_text)).count(markers[0]) > 1:
        raise FormatError("it holds several exports, one below the other; save one spectrum a file")
    body = sections[0] if ended or not file.held_back else sections[0][: sections[0].rfind("\n") + 1]
    if body.partition("\n")[0].count("\t") > 10 and table.recognises(file):
        return table.read(file, "ocean_text", _x_unit(header))  # a time series, one row a spectrum
    x, y, *_ = pairs.parse(body.encode()) or _columns(file, body, header.count("\n") + 2)
    pixels = _PIXELS.search(header)
    # OceanView writes no end marker, and states the detector's pixels even for a spliced or trimmed spectrum.
    count_binds = not header.startswith("Data from") or file.open_line is not None
    if pixels and count_binds and not ended and x.size < int(pixels[1]):
        raise cut_short(f"it has {x.size} of {pixels[1]} points")
    stored = re.match(r"Data from (.+)\.txt Node", header)
    spectrum = Spectrum(
        x,
        y,
        file.sample(stored[1] if stored else ""),
        _x_unit(header),
        measured_at=next(filter(None, map(parse_moment, header.splitlines()[1:])), None),
    )
    return Decoded("ocean_text", (spectrum,), held_back=file.held_back and not ended, proves_complete=ended)


def _columns(file: File, body: str, first_line: int) -> tuple[Array, Array]:
    cells = split_text(body, first_line)
    rows = cells.rows
    # Jaz heads its columns: wavelength, dark, reference, sample and processed.
    letters = rows[0].cells if rows and rows[0].cells[0] == "W" else None
    block = read_block(file, rows[1:] if letters else rows, cells.mark, rows[0].width if letters else None)
    if block.shape[1] < 2 or (block.shape[1] > 2 and not letters):
        raise FormatError(f"its rows hold {block.shape[1]} values, not 2; export one spectrum a file")
    return block[:, 0], block[:, -1]


def _x_unit(header: str) -> str:
    mode = re.search(r"^XAxis mode: *(.+)", header, re.MULTILINE)
    return (mode and labels.declared_x_unit(mode[1])) or "nm"
