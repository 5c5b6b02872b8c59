"""Thermo Chromeleon text: a 3D field or one channel, with the step or integration time beside the time."""

import re

import numpy as np

from assaycal.spectra.spectrum import Spectrum
from assayio.formats.base import Decoded, FormatError, check_size, cut_short
from assayio.formats.dates import parse_moment
from assayio.formats.file import File
from assayio.formats.generic.block import check_count, read_block
from assayio.formats.generic.export import HEAD_CHARACTERS, Settings
from assayio.formats.generic.run import from_scans, wavelengths
from assayio.formats.text import labels
from assayio.formats.text.cells import Cells, Row, split_text

_TABLE = re.compile(r"Data:\t*+\n(?:\t*+\n)*+(?=[^\d\t\n]*+\t(?:[^\n]*+\n++ *+\d|[^\n]*+\n*+\Z))")
_TIME = re.compile("Time|Zeit|Temps|Tiempo|Ret")
_INJECTION = re.compile(r"^Injection( Name)?\t|Chromeleon", re.MULTILINE)
_THOUSANDS = "'\u2019\xa0\u202f"


def recognises(file: File) -> bool:
    """Anyone may write "Data:" above a table, so its first column or the settings must tell as well."""
    text = file.whole_text
    table = _TABLE.search(text, 0, HEAD_CHARACTERS)
    if table is None:
        return False
    first = text[table.end() : text.index("\t", table.end())]
    other = labels.names_axis(first) or labels.names_sample(first)
    return bool(_TIME.match(first) or (not other and _INJECTION.search(text, 0, table.end())))


def read(file: File) -> Decoded:
    table = _TABLE.search(file.text, 0, HEAD_CHARACTERS)
    head, _, body = file.text[table.end() :].partition("\n") if table else ("", "", "")
    if table is None or not body.strip():
        raise cut_short("no values follow its settings")
    # Times have a fraction and stay below a thousand, so they show the decimal mark.
    times = "".join(line.partition("\t")[0] for line in body.split("\n", 20)[:20])
    mark = "," if "," in times else "."
    dialect, line = Cells((), mark, "\t"), file.text.count("\n", 0, table.end()) + 1
    settings, header = Settings(file.text[: table.start()], dialect), split_text(head, line, dialect).rows[0]
    body = body.replace("n.a.", "nan")
    for thousands in _THOUSANDS + ",.".replace(mark, ""):
        body = re.sub(rf"{re.escape(thousands)}(?<=\d.)(?=\d{{3}}(?!\d))", "", body)
    block = read_block(file, split_text(body, line + 1, dialect).rows, mark, header.width)
    check_size(header.width - 1)
    if labels.axis_cell(header.cells[header.width - 1]):
        first = 1 if labels.axis_cell(header.cells[1]) else 2
        x, stated = wavelengths(header, first, mark), settings.get("Spectra")
    elif header.width <= 3:
        first, x, stated = header.width - 1, np.zeros(1), settings.get("Data Points")
    else:
        raise FormatError("its columns are neither wavelengths nor one channel; export one channel a file")
    whole = check_count(file, len(block), re.sub(r"\D", "", stated), "scans")
    y, minutes = block[:, first:], block[:, 0] / (60 if labels.x_unit(header.cells[0]) == "s" else 1)
    at = parse_moment(f"{settings.get('Injection Date')} {settings.get('Injection Time', 'Inject Time')}")
    sample = file.sample(settings.get("Injection", "Injection Name", "Sample Name"))
    y_kind = labels.declared_y_kind(_unit(settings, header), y)
    run = from_scans(Spectrum(x, y, sample, "nm", y_kind, minutes, at))
    return Decoded("chromeleon", (run,), held_back=file.held_back, proves_complete=whole)


def _unit(settings: Settings, header: Row) -> str:
    names = "\n".join([*(row.cells[0] for row in settings.rows), header.cell(2)])
    bracketed = re.search(r"^(?:Signal M(?:in|ax)\.|Value) ?\((.+)\)$", names, re.MULTILINE)
    return settings.get("Signal Unit") or (bracketed[1] if bracketed else "")
