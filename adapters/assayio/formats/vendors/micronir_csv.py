"""VIAVI MicroNIR CSV: a table with an empty corner, in nm, with the instrument's details after the axis."""

from assayio.formats.base import Decoded
from assayio.formats.file import File
from assayio.formats.generic import table


def recognises(file: File) -> bool:
    if not table.recognises(file):
        return False
    header, *rows = file.cells.rows[file.layout.start : file.layout.start + 2]
    return "Instrument Serial Number" in header.cells or any(row.cells[0].endswith(".sam") for row in rows)


def read(file: File) -> Decoded:
    return table.read(file, "micronir_csv", "nm")
