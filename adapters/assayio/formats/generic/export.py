"""What many instruments export: settings, and below them named columns of which one is the spectrum."""

import re
from dataclasses import dataclass
from datetime import datetime

from assaycal.spectra.spectrum import Array, Spectrum
from assayio.formats.base import FormatError, cut_short, damaged
from assayio.formats.file import File
from assayio.formats.generic import roles
from assayio.formats.generic.block import read_block
from assayio.formats.text import labels
from assayio.formats.text.cells import Cells, Row, split_text
from assayio.formats.text.layout import is_monotonic

HEAD_CHARACTERS = 50_000


class Settings:
    """Rows that start with a name. Its letter case and a colon after it don't matter."""

    def __init__(self, text: str, like: Cells) -> None:
        self.rows = list(split_text(text, like=like).rows)
        self._by_name = {labels.fold(row.cells[0]).rstrip(" :"): row for row in reversed(self.rows)}

    def get(self, *names: str, column: int = 1) -> str:
        """The first value that is given under any of these names; else empty."""
        rows = (self._by_name.get(labels.fold(name)) for name in names)
        return next((row.cell(column) for row in rows if row and row.cell(column)), "")


def split_at(text: str, offset: int, first_line: int = 1) -> tuple[Settings, Cells]:
    """The settings before an offset and the cells after it, which alone show the delimiter."""
    cells = split_text(text[offset:], first_line + text.count("\n", 0, offset))
    if len(cells.rows) < 2:
        raise cut_short("no values follow its settings")
    return Settings(text[:offset], cells), cells


@dataclass(frozen=True)
class Export:
    file: File
    settings: Settings
    header: Row
    block: Array
    """Shape (points, columns)."""

    def find(self, pattern: str) -> list[int]:
        """The columns whose folded name fits a pattern."""
        names = map(labels.fold, self.header.cells[: self.block.shape[1]])
        return [index for index, name in enumerate(names) if re.fullmatch(pattern, name)]

    def values(self, *patterns: str) -> list[int]:
        """The columns that the user chose; else those of the first pattern that fits any."""
        titles = {index: self.header.cells[index] for index in self.find(".+")}
        titles = {index: title for index, title in titles.items() if index and not labels.names_axis(title)}
        if self.file.column is not None:
            return roles.choose(self.file.column, titles)
        if found := next(filter(None, map(self.find, patterns)), None):
            return found
        if not titles:
            raise FormatError("none of its columns holds a spectrum; export the values beside their axis")
        raise roles.unclear(titles)

    def spectrum(
        self, axis: int, column: int, sample: str, x_unit: str | None, y_kind: str | None, at: datetime | None
    ) -> Spectrum:
        x, y = self.block[:, axis], self.block[:, column]
        if not is_monotonic(x):
            raise damaged("its axis neither rises nor falls")
        return Spectrum(x, y, sample, x_unit, labels.on_scale(y_kind, y), None, at)


def read_export(file: File, header: re.Pattern[str]) -> Export:
    """``header`` matches from the start of the line that names the columns."""
    found = header.search(file.text, 0, HEAD_CHARACTERS)
    if found is None:
        raise cut_short("the names of its columns are missing")
    settings, cells = split_at(file.text, found.start())
    names = cells.rows[0]
    return Export(file, settings, names, read_block(file, cells.rows[1:], cells.mark, names.width))
