"""The lab's spreadsheet: a row for each sample or file, and a column for each property."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from assayio.datasets.columns import no_such_column, title_of, unit_in
from assayio.datasets.files import read_bytes
from assayio.datasets.folders import some
from assayio.datasets.partners import Origin, Partners, find_partners
from assayio.formats import (
    Cells,
    FormatError,
    Row,
    clean_name,
    holds_units,
    means_no_value,
    names_file,
    names_sample,
    read_cells,
    titles_of,
)

_HEADER_WITHIN = 50  # rows
# Determinations of one sample that differ by more than this share of the spread among samples are of two.
_REPEATABLE = 0.5


@dataclass(frozen=True)
class Key:
    """The column by which rows and spectra find each other."""

    column: int
    of_files: bool
    rows: dict[str, list[Row]]
    partners: Partners


@dataclass(frozen=True)
class Sheet:
    name: str
    cells: Cells
    titles: list[str]
    units: list[str]
    rows: list[Row]

    @classmethod
    def read(cls, path: Path, wanted: Sequence[str]) -> "Sheet":
        """The header is the row that names most of the ``wanted`` columns, below any title."""
        cells = read_cells(read_bytes(path), str(path))
        rows = list(cells.rows)

        def evidence(row: Row) -> tuple[int, bool, int]:
            titles = list(map(clean_name, row.cells))
            named = sum(bool(titles_of(each, titles)) for each in wanted) if row.width > 1 else 0
            return named, any(names_sample(each) or names_file(each) for each in titles), row.width

        header = max(rows[:_HEADER_WITHIN], key=evidence, default=None)
        if header is None or header is rows[-1]:
            raise FormatError(f"{path}: it has no rows below a header; give sample,<properties> and the rows")
        titles = list(map(clean_name, header.cells[: header.width]))
        body = [row for row in rows if row.line > header.line and row.cells != header.cells]
        units = list(map(unit_in, titles))
        ids = next((at for at, each in enumerate(titles) if names_sample(each) or names_file(each)), 0)
        if body and holds_units(body[0], ids):
            units = [unit or body[0].cell(at).strip("([])") for at, unit in enumerate(units)]
            body = body[1:]
        if long := next((row for row in body if cells.delimiter and row.width > len(header.cells)), None):
            raise FormatError(
                f"{path}: line {long.line} has more cells than the header; "
                "look for a stray separator, or decimal commas in a file separated by commas"
            )
        return cls(str(path), cells, titles, units, body)

    def column(self, wanted: str) -> int | None:
        title = title_of(wanted, self.titles, self.name)
        return None if title is None else self.titles.index(title)

    def key(self, origins: Sequence[Origin], values: Sequence[int]) -> Key:
        """The column that fits most spectra: one headed as ids or files, else any but ``values``."""
        others = [at for at in range(len(self.titles)) if at not in values]
        headed = [at for at in others if names_sample(self.titles[at]) or names_file(self.titles[at])]
        if not others:
            raise no_such_column("sample", self.name, self.titles)
        keys = [self._key(at, origins) for at in headed]
        if not any(key.partners.names or key.partners.doubts for key in keys):
            # A column that only counts the rows would fit any files that are numbered.
            keys += [self._key(at, origins) for at in others if at not in headed and not self._counts(at)]
        if not keys:
            raise FormatError(f"{self.name}: no column is headed as the ids; head it `sample` or `file`")
        best = max(keys, key=lambda key: (len(key.partners.names), key.of_files, len(key.rows)))
        for other in keys:
            for row, name in other.partners.names.items():
                ours = best.rows.get(best.partners.names.get(row, ""))
                if ours and not any(each in ours for each in other.rows[name]):
                    del best.partners.names[row]
                    best.partners.doubts[row] = (
                        f"by {self.titles[best.column]} it is line {ours[0].line}, "
                        f"but by {self.titles[other.column]} line {other.rows[name][0].line}"
                    )
        return best

    def sample_ids(self, key: Key) -> dict[str, str]:
        """The id of each of the key's names; for a file, if a column beside it gives one."""
        if not key.of_files:
            return {name: name for name in key.rows}
        columns = [at for at, title in enumerate(self.titles) if names_sample(title)]
        at = min(columns, key=lambda at: "sample" not in self.titles[at].casefold(), default=None)
        return {name: clean_name(rows[0].cell(at)) for name, rows in key.rows.items()}

    def values(self, key: Key, column: int, notices: list[str]) -> dict[str, float]:
        """The value of each name that has a spectrum: the mean, where the lab determined it repeatedly."""
        title, used = self.titles[column], set(key.partners.names.values())
        numbers: dict[str, dict[int, float]] = defaultdict(dict)
        faults = []
        for name, rows in key.rows.items():
            for row in rows:
                try:
                    if not means_no_value(cell := row.cell(column)):
                        numbers[name][row.line] = self._number(cell, self.units[column])
                except ValueError as error:
                    faults += [f"line {row.line}: {title} of {name}: {error}"] * (name in used)
        if faults and not used & numbers.keys():
            raise FormatError(f"{self.name}: {faults[0]}")
        notices += [f"{self.name}: left out {fault}" for fault in faults]
        means = {name: float(np.mean(list(lines.values()))) for name, lines in numbers.items()}
        spread = float(np.std(list(means.values()))) if means else 0.0
        averaged = []
        for name, lines in numbers.items():
            if name in used and (gap := max(lines.values()) - min(lines.values())):
                if gap <= _REPEATABLE * spread:
                    averaged.append(name)
                    continue
                del means[name]
                told = " and ".join(f"{value:g} in line {line}" for line, value in lines.items())
                notices.append(
                    f"{self.name}: left out {title} of {name}, which is {told}: too far apart for one "
                    "sample; correct the id or delete a row"
                )
        if averaged:
            notices.append(f"{self.name}: {title} is the mean of several rows for {some(averaged)}")
        return means

    def _number(self, cell: str, unit: str) -> float:
        value = self.cells.number(re.sub(rf"\s*{re.escape(unit or '%')}$", "", cell))
        if not math.isfinite(value):
            raise ValueError(f"{cell!r} is too large; correct the cell")
        return value

    def _key(self, column: int, origins: Sequence[Origin]) -> Key:
        rows = defaultdict(list)
        for row in self.rows:
            if name := clean_name(row.cell(column)):
                rows[name].append(row)
        of_files = names_file(self.titles[column])
        return Key(column, of_files, dict(rows), find_partners(origins, rows, of_files))

    def _counts(self, column: int) -> bool:
        cells = [row.cell(column) for row in self.rows]
        return any(cells == [str(first + at) for at in range(len(cells))] for first in (0, 1))
