"""The columns of a table or list that hold reference values."""

from collections.abc import Sequence

import numpy as np

from assaycal.spectra.spectrum import Array
from assayio.formats.text.cells import Row
from assayio.formats.text.labels import clean_name, fold
from assayio.formats.text.numbers import looks_numeric, parse_value, quote


def holds_units(row: Row, id_column: int | None) -> bool:
    """Whether the row below a header gives the columns' units: it has neither an id nor a number."""
    return fold(row.cell(id_column)) in ("", "-", "unit", "units") and not any(map(looks_numeric, row.cells))


class References:
    """Collects the cells of named columns, entry by entry. A column with any text in it is no property."""

    def __init__(self, names: Sequence[str], mark: str) -> None:
        self._names = [clean_name(name) for name in names]
        self._mark = mark
        self._values: dict[str, list[float]] = {}
        self._texts: dict[str, list[str]] = {}
        self.text_columns: dict[str, str] = {}
        for name in filter(None, self._names):
            if name in self._values:
                self.text_columns[name] = "two columns have this name; rename one"
            self._values[name], self._texts[name] = [], []

    def add(self, cells: Sequence[str], place: str) -> None:
        """One entry's cells, in the order of the names; none for an entry that can't be read."""
        for index, name in enumerate(self._names):
            cell = cells[index] if index < len(cells) else ""
            if name:
                self._texts[name].append(cell)
            if name and name not in self.text_columns:
                try:
                    value = parse_value(cell, self._mark)
                    if np.isinf(value):
                        raise ValueError(f"{quote(cell)} is too large; correct the cell")
                    self._values[name].append(value)
                except ValueError as error:
                    self.text_columns[name] = f"{place}: {error}"

    @property
    def numeric(self) -> dict[str, Array]:
        return {
            name: np.array(values, dtype=np.float64)
            for name, values in self._values.items()
            if name not in self.text_columns
        }

    @property
    def texts(self) -> dict[str, tuple[str, ...]]:
        """The cells of each column that is alone with its name."""
        return {
            name: tuple(map(clean_name, cells))
            for name, cells in self._texts.items()
            if self._names.count(name) == 1
        }
