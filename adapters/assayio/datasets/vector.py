"""A regression vector. A spectrum that loses an end point is still right, but a vector is not."""

import math
from pathlib import Path

from assaycal.spectra.spectrum import Spectrum
from assayio.datasets.files import all_spectra, read_bytes, read_decoded
from assayio.formats import Cells, FormatError, axis_cell, means_no_value, read_cells


def read_vector(path: Path, notices: list[str]) -> Spectrum:
    """Half a point at either end would pass for a heading or a footer, so those are looked at too."""
    decoded = read_decoded(path)
    vector, *others = all_spectra(decoded)
    if others or vector.times is not None:
        raise FormatError(f"{path}: it holds several vectors; give a file with just one")
    if decoded.format not in ("columns", "table") or vector.x.size < 2:
        return vector
    cells, x = read_cells(read_bytes(path), str(path)), vector.x
    beyond = [(2 * x[end] - x[inner], abs(x[end] - x[inner])) for end, inner in ((0, 1), (-1, -2))]
    for line, label, text in _pairs(cells, across=decoded.format == "table"):
        place, value = _number(cells, label), _number(cells, text)
        if not text and any(abs(place - following) < step / 2 for following, step in beyond):
            raise FormatError(
                f"{path}: line {line}: the vector has a missing value at {label}; fill it in, "
                "with 0 if the model doesn't use that point"
            )
        # A whole number is a column's number, or a setting such as the factors.
        if value % 1 > 0 and means_no_value(label):
            raise FormatError(f"{path}: line {line}: the coefficient {text} has no axis value; fill it in")
        if value % 1 > 0 and not axis_cell(label):
            notices.append(f"{path}: line {line}: {text}, headed {label!r}, is not taken as a coefficient")
    return vector


def _pairs(cells: Cells, across: bool) -> list[tuple[int, str, str]]:
    """Each place for an axis value with that for its coefficient, and the line."""
    if not across:
        return [(row.line, row.cell(0), row.cell(1)) for row in cells.rows if row.width <= 2]
    rows = [row for row in cells.rows if any(map(axis_cell, row.cells[1:]))][-2:]
    return [(rows[0].line, title, rows[-1].cell(at)) for at, title in enumerate(rows[0].cells)]


def _number(cells: Cells, text: str) -> float:
    try:
        return cells.number(text)
    except ValueError:
        return math.nan
