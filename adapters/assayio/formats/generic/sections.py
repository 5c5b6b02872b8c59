"""Where the runs of numbers in a file begin and end."""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from assayio.formats.generic import roles
from assayio.formats.text import labels
from assayio.formats.text.cells import Row
from assayio.formats.text.numbers import means_no_value, parse_number, quote

_LEAST_ROWS = 4  # Fewer are taken for settings.


class Section(NamedTuple):
    above: list[Row]
    rows: list[Row]

    @property
    def heading(self) -> list[str]:
        return [cell for row in self.above[-3:] for cell in row.cells if cell]


def first_point(rows: Sequence[Row], start: int, mark: str) -> int:
    """Rows such as ``400,NaN`` or ``400,`` are points without a value, if the axis leads on from them."""
    while start and start + 1 < len(rows):
        values = rows[start - 1].cells[1:]
        if not values or not all(map(means_no_value, values)):
            break
        try:
            before, first, second = (parse_number(row.cells[0], mark) for row in rows[start - 1 : start + 2])
        except ValueError:
            break
        if second == first or not 0 < (first - before) / (second - first) < 10:
            break
        start -= 1
    return start


def holds_numbers(row: Row) -> bool:
    return len(row.cells) > 1 and labels.axis_cell(row.cells[0]) is not None


def split(rows: Sequence[Row], mark: str) -> list[Section]:
    """Each run of numbers, with the rows above it. One that goes on with the axis before it isn't new."""
    sections: list[Section] = []
    above: list[Row] = []
    for numeric, group in groupby(rows, holds_numbers):
        run = list(group)
        if not numeric or len(run) < _LEAST_ROWS:
            above += run
            continue
        headed = any(
            row.width > 1 and not row.is_comment and labels.names_axis(row.cells[0]) for row in above
        )
        if sections and not headed and _goes_on(sections[-1].rows, run, mark):
            sections[-1].rows.extend(above + run)
        else:
            sections.append(Section(above, run))
        above = []
    return sections


def _goes_on(rows: list[Row], run: list[Row], mark: str) -> bool:
    try:
        first, last, then = (parse_number(row.cells[0], mark) for row in (rows[0], rows[-1], run[0]))
    except ValueError:
        return True  # Reading it names the line.
    return len(rows[-1].cells) == len(run[0].cells) and (last - first) * (then - last) >= 0


def choose(wanted: str | None, sections: list[Section]) -> Section:
    """The one that has the wanted name in its title or among its columns."""
    chosen = [
        section for section in sections if wanted and roles.matching(wanted, dict(enumerate(section.heading)))
    ]
    if len(chosen) == 1:
        return chosen[0]
    raise roles.unclear_blocks(
        [
            f"{', '.join(map(quote, section.heading[-4:])) or 'untitled'} from line {section.rows[0].line}"
            for section in sections
        ]
    )
