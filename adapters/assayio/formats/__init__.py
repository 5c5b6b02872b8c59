"""Bytes to spectra."""

from pathlib import PurePath

import numpy as np

from assaycal.spectra import Array, Spectrum
from assayio.formats.base import MAX_FILE_BYTES, BadEntry, Bookmark, Decoded, FormatError
from assayio.formats.cells import Row, read_cells

__all__ = ["MAX_FILE_BYTES", "BadEntry", "Bookmark", "Decoded", "FormatError", "decode"]


def _numeric(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def _references(header: list[str], rows: list[Row], end: int) -> dict[str, Array]:
    columns = {header[i]: [row.cells[i] or "nan" for row in rows] for i in range(1, end)}
    return {k: np.array(v, dtype=float) for k, v in columns.items() if all(map(_numeric, v))}


def decode(data: bytes, name: str, *, growing: bool = False, after: Bookmark | None = None) -> Decoded:
    """The measurements in a file's bytes."""
    held = growing and not data.endswith(b"\n")
    if held:
        data = data[: data.rfind(b"\n") + 1]
    rows, stem = read_cells(data, name).rows, PurePath(name).stem
    try:
        header = rows[0].cells
        if len(header) == 2:
            x, y = np.array([r.cells for r in rows[0 if _numeric(header[0]) else 1 :]], dtype=float).T
            return Decoded("columns", (Spectrum(x, y, stem),), held_back=held)
        start = next(i for i, cell in enumerate(header) if _numeric(cell))
        x = np.array(header[start:], dtype=float)
        if header[0] == "time":
            grid = np.array([r.cells for r in rows[1:]], dtype=float)
            return Decoded("run", (Spectrum(x, grid[:, 1:], stem, times=grid[:, 0]),), held_back=held)
        entries: list[Spectrum | BadEntry] = []
        for line, cells in rows[1:]:
            try:
                y = np.array([c or "nan" for c in cells[start:]], dtype=float).reshape(x.shape)
                entries.append(Spectrum(x, y, cells[0]))
            except ValueError as error:
                entries.append(BadEntry(cells[0], f"{name}, line {line}: {error}"))
        return Decoded("table", tuple(entries), _references(header, rows[1:], start), held_back=held)
    except (ValueError, IndexError, StopIteration) as error:
        raise FormatError(f"{name}: not a spectrum file") from error
