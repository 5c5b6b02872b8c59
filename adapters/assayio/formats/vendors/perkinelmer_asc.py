"""PerkinElmer ASCII (.asc): one setting a line, units and point count after #GR, values after #DATA."""

import re

from assaycal.spectra.spectrum import Spectrum
from assayio.formats.base import Decoded, cut_short, damaged
from assayio.formats.dates import parse_moment
from assayio.formats.file import File
from assayio.formats.generic.block import read_block
from assayio.formats.text import labels
from assayio.formats.text.cells import split_text

# The third line is the name that the file was saved under, to which UV WinLab adds the kind of sample.
_ENDING = re.compile(r"(\.\w+\.Raw|\.Sample|\.Probe)?\.(asc|sp|txt)$", re.IGNORECASE)


def recognises(file: File) -> bool:
    return re.match(r"PE \w\w .{0,40}ASCII +PEDS", file.whole_text) is not None


def read(file: File) -> Decoded:
    header, marker, body = file.text.partition("\n#DATA")
    lines = [line.strip() for line in header.split("\n")]
    if not marker:
        raise cut_short("it has no #DATA line")
    graph = lines[lines.index("#GR") + 1 :] if "#GR" in lines else []
    if len(graph) < 7 or not re.fullmatch(r"[0-9]{1,9}", graph[6]):
        raise damaged("the units and the point count after #GR are missing")
    cells = split_text(body, len(lines) + 1)
    x, y = read_block(file, cells.rows, cells.mark, 2).T
    if x.size < int(graph[6]):
        raise cut_short(f"it has {x.size} of {graph[6]} points")
    spectrum = Spectrum(
        x,
        y,
        file.sample(_ENDING.sub("", lines[2][:300])),
        labels.declared_x_unit(graph[0]),
        labels.declared_y_kind(graph[1], y),
        measured_at=parse_moment(f"{lines[3]} {lines[4]}", "ymd"),
    )
    whole = x.size == int(graph[6]) and not file.unterminated
    return Decoded("perkinelmer_asc", (spectrum,), held_back=file.held_back, proves_complete=whole)
