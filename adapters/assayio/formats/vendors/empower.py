"""Waters Empower .arw: one LC run, or its trace at one wavelength, below fields that the user chooses."""

import re

import numpy as np

from assaycal.spectra.spectrum import Spectrum
from assayio.formats.base import Decoded, cut_short
from assayio.formats.dates import parse_moment
from assayio.formats.file import File
from assayio.formats.generic.block import read_block
from assayio.formats.generic.export import HEAD_CHARACTERS, split_at
from assayio.formats.generic.run import from_scans, wavelengths
from assayio.formats.text import labels
from assayio.formats.text.cells import Row

_AXIS = re.compile(r'^"?Wavelength"?[\t,;].*\n++"?Time"?[ \t,;]*$', re.MULTILINE)
_TIME_ALONE = re.compile(r'\n"?Time"?[ \t,;]*+$', re.MULTILINE)
_FIELDS = re.compile(r'(?:"[^"\n]*+"\t)*?"SampleName"(\t"[^"\n]*+")*+\t?\n')
_NUMBERS = re.compile(r"^ *[-\d]", re.MULTILINE)


def recognises(file: File) -> bool:
    head = file.whole_text[:HEAD_CHARACTERS]
    return (_TIME_ALONE.search(head) is not None and _AXIS.search(head) is not None) or _is_trace(head)


def _is_trace(head: str) -> bool:
    """A table may have a quoted SampleName too, but not above pairs of numbers."""
    if not _FIELDS.match(head) or not (first := _NUMBERS.search(head)):
        return False
    return re.match(r" *[\d.,]+\t *[-+\d.,eE]+\s*(\n|$)", head[first.start() :]) is not None


def read(file: File) -> Decoded:
    axis = _AXIS.search(file.text, 0, HEAD_CHARACTERS)
    start = axis or _NUMBERS.search(file.text)
    if start is None:
        raise cut_short("no values follow its fields")
    settings, cells = split_at(file.text, start.start())
    x = wavelengths(cells.rows[0], 1, cells.mark) if axis else np.zeros(1)
    block = read_block(file, cells.rows[2 if axis else 0 :], cells.mark, 1 + x.size)
    fields = _fields(settings.rows)
    y, at = block[:, 1:], parse_moment(fields.get("Date Acquired", ""))
    y_kind = labels.declared_y_kind(fields.get("Det. Units", ""), y)
    run = Spectrum(x, y, file.sample(fields.get("SampleName", "")), "nm", y_kind, block[:, 0], at)
    return Decoded("empower", (from_scans(run),), held_back=file.held_back)


def _fields(rows: list[Row]) -> dict[str, str]:
    """A row of names above a row of values, or a name and its value on each row."""
    if len(rows) == 2:
        return dict(zip(rows[0].cells, rows[1].cells, strict=False))
    return {row.cells[0]: row.cell(1) for row in rows}
