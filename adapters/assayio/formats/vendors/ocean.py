"""Ocean Optics SpectraSuite, OceanView and Jaz text. The files don't say what kind of values they hold."""

import re
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial

from assaycal.spectra.spectrum import Array, Spectrum
from assayio.formats.base import Decoded, FormatError, cut_short
from assayio.formats.dates import parse_moment, since
from assayio.formats.file import File
from assayio.formats.generic import roles, short_cut, table
from assayio.formats.generic.block import read_block
from assayio.formats.generic.run import wavelengths
from assayio.formats.text import labels
from assayio.formats.text.cells import Row, split_text

# The words between the arrows are translated, and so is the header.
_MARKER = re.compile(r"^\W?>>>[^\n]{0,200}<<<[^\n]*\n?", re.MULTILINE)
_PIXELS = re.compile(r"p[ií]xel[^:\n]*: *(\d{1,9})\s*$", re.IGNORECASE | re.MULTILINE)
_HEADER_CHARACTERS = 8000


def recognises(file: File) -> bool:
    # A spreadsheet pads each line of the header to the width of a series.
    reach = _HEADER_CHARACTERS * (10 if file.whole_text.startswith("Data from") else 1)
    return _MARKER.search(file.whole_text, 0, reach) is not None


def read(file: File) -> Decoded:
    # Searching from the start of every line of numbers would take as long as reading them.
    header, *sections = _MARKER.split(file.whole_text, maxsplit=1)
    if (arrows := sections[0].find(">>>")) >= 0:
        line = sections[0].rfind("\n", 0, arrows) + 1
        last, *after = _MARKER.split(sections[0][line:], maxsplit=1)
        sections = [sections[0][:line] + last, *after]
    ended = len(sections) > 1
    if ended and (markers := _MARKER.findall(file.whole_text)).count(markers[0]) > 1:
        raise FormatError("it holds several exports, one below the other; save one spectrum a file")
    body = sections[0] if ended or not file.held_back else sections[0][: sections[0].rfind("\n") + 1]
    started = next(filter(None, map(parse_moment, header.splitlines()[1:])), None)
    if max(map(body[:1000].lstrip("\n").partition("\n")[0].count, "\t;,")) > 10:
        if not file.formerly:
            return _series(file, header, body, started)
        if table.recognises(file):
            return table.read(file, "ocean_text", _x_unit(header))
    x, y = _pairs(body) or _columns(file, body, header.count("\n") + 2)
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
        measured_at=started,
    )
    return Decoded("ocean_text", (spectrum,), held_back=file.held_back and not ended, proves_complete=ended)


def _series(file: File, header: str, body: str, started: datetime | None) -> Decoded:
    """The axis, and then a row for each spectrum, which starts with its time in one cell or two."""
    cells = split_text(body, header.count("\n") + 2)
    axis, rows = cells.rows[0], cells.rows[1:]
    empty = next((index for index, cell in enumerate(axis.cells) if cell), 0)
    x, before = wavelengths(axis, empty, cells.mark), empty or 1
    names = [""] * before + axis.cells[empty : axis.width]
    columns = table.Header("ocean_text", names, slice(before, len(names)), x, _x_unit(header), None, None, [])
    columns = replace(columns, clock=partial(_row_time, before > 1, started))
    return replace(table.read_rows(file, columns, replace(cells, rows=rows)), revised=True)


def _row_time(counted: bool, started: datetime | None, row: Row) -> datetime | None:
    """By its date, or by its count of milliseconds. A time in 1970 is that since the start."""
    if spelt := parse_moment(row.cells[0]):
        return spelt
    if counted and re.fullmatch(r"[0-9]{1,15}", row.cells[1]):
        seconds = int(row.cells[1]) / 1000
    elif elapsed := re.fullmatch(
        r"1970-01-(\d\d) (\d\d):(\d\d):(\d\d(?:\.\d+)?)", row.cells[0].replace(",", ".")
    ):
        day, hours, minutes, rest = map(float, elapsed.groups())
        seconds = ((day - 1) * 24 + hours) * 3600 + minutes * 60 + rest
    else:
        return None
    return since(datetime(1970, 1, 1, tzinfo=UTC), seconds) or (started and since(started, seconds))


def _pairs(body: str) -> tuple[Array, Array] | None:
    block = short_cut.parse(body)
    if block is None or block.shape[1] != 2 or (x := short_cut.axis(block[:, 0])) is None:
        return None
    return x, block[:, 1].copy()


def _columns(file: File, body: str, first_line: int) -> tuple[Array, Array]:
    cells = split_text(body, first_line)
    rows = cells.rows
    # Jaz heads its columns: wavelength, dark, reference, sample and processed.
    letters = rows[0].cells if rows and rows[0].cells[0] == "W" else None
    block = read_block(file, rows[1:] if letters else rows, cells.mark, rows[0].width if letters else None)
    if block.shape[1] < 2 or (block.shape[1] > 2 and not letters):
        raise FormatError(f"its rows hold {block.shape[1]} values, not 2; export one spectrum a file")
    titles = dict(list(enumerate(letters or ()))[1 : block.shape[1]])
    return block[:, 0], block[:, roles.choose(file.column, titles)[0] if titles and file.column else -1]


def _x_unit(header: str) -> str:
    mode = re.search(r"^XAxis mode: *([^\t;,\n]+)", header, re.MULTILINE)
    return (mode and labels.declared_x_unit(mode[1])) or "nm"
