"""Agilent (Varian) Cary CSV: a pair of columns a scan, of any length, and then each scan's method as text."""

import re
from dataclasses import replace
from datetime import datetime

from assayio.formats.base import Decoded, check_size
from assayio.formats.dates import parse_moment
from assayio.formats.file import File
from assayio.formats.generic.block import read_block
from assayio.formats.generic.columns import Column, gather
from assayio.formats.text import labels
from assayio.formats.text.cells import Row
from assayio.formats.text.numbers import looks_numeric

_NUMBERS = re.compile(r"(?:[\d.]++[,;\t]-?\d.*+\n)*+")


def recognises(file: File) -> bool:
    if len(file.cells.rows) < 2 or file.cells.delimiter is None:
        return False
    names, units = file.cells.rows[:2]
    if units.width % 2 or any(names.cells[1::2]) or len(names.cells) < max(2, units.width - 1):
        return False
    axes = set(units.cells[: units.width : 2])
    # A title above the ordinary two-column export of other makers doesn't end in separators of its own.
    marked = len(names.cells) > 2 or "Collection Time" in file.text
    return marked and all(
        re.fullmatch(r"\w[\w ]+ ?\(.+\)", axis) and not looks_numeric(axis) for axis in axes
    )


def read(file: File) -> Decoded:
    rows = file.cells.rows
    names, units = rows[:2]
    check_size(1, units.width // 2)
    # Splitting every line to look for the trailer would take longer than reading the numbers.
    plain = _NUMBERS.match(file.text, file.text.find("\n", file.text.find(units.cells[0])) + 1)
    start = 2 + max(0, plain[0].count("\n") - 1 if plain else 0)
    end = next((index for index in range(start, len(rows)) if _starts_trailer(rows[index], names)), len(rows))
    block = read_block(file, rows[2:end], file.cells.mark, units.width)
    times = _collection_times([row.cells[0] for row in rows[end:]], units.width // 2)
    columns = []
    for scan, measured_at in enumerate(times):
        axis, kind = units.cells[2 * scan : 2 * scan + 2]
        columns += [Column(axis, is_axis=True), Column(kind, names.cells[2 * scan], measured_at=measured_at)]
    spectra = gather(file, block, columns, None)
    for index, spectrum in spectra.items():
        if spectrum.y_kind is None:
            spectra[index] = replace(spectrum, y_kind=labels.declared_y_kind(units.cells[index], spectrum.y))
    return Decoded(
        "cary_csv", tuple(spectra.values()), held_back=file.held_back, proves_complete=end < len(rows)
    )


def _starts_trailer(row: Row, names: Row) -> bool:
    """The trailer opens with the first scan's name, which may well be a number."""
    first = row.cells[0]
    return bool(first) and (not looks_numeric(first) or (row.width == 1 and first == names.cells[0]))


def _collection_times(trailer: list[str], scans: int) -> list[datetime | None]:
    """Names repeat, so times go to scans by position, and only if there is one for each."""
    times = [parse_moment(line.partition(":")[2]) for line in trailer if line.startswith("Collection Time")]
    return times if len(times) == scans else [None] * scans
