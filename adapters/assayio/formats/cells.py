"""Rows of cells."""

import csv
import io
from dataclasses import dataclass
from typing import NamedTuple

from assayio.text import decode_text


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Cells:
    rows: list[Row]

    def number(self, text: str) -> float:
        """Raises ValueError if the text is no number."""
        return float(text)


def read_cells(data: bytes, name: str) -> Cells:
    reader = csv.reader(io.StringIO(decode_text(data, name), newline=""))
    return Cells([Row(reader.line_num, [c.strip() for c in row]) for row in reader if any(row)])
