"""The frame of every report: sections of text, tables and charts, as one HTML file."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib.resources import files
from itertools import groupby
from pathlib import Path
from typing import Literal

import jinja2

from assayd import __version__
from assayd.reports.charts import Chart
from assayd.reports.charts.drawing import draw
from assayd.reports.tables import Table as Table
from assayd.reports.tables import shown

# A page that would be larger is drawn again in less detail, so that any report can be mailed.
_MOST_BYTES = 600_000
_DETAILS = (1, 1 / 2, 1 / 4, 1 / 8, 1 / 32, 1 / 256)
_ROWS, _FEWEST_ROWS = 2000, 50  # of a table, at full detail and at any


@dataclass(frozen=True)
class Verdict:
    """What opens a report: the finding in one plain sentence, what it rests on, and what to do next."""

    level: Literal["good", "caution", "bad"]
    headline: str
    reasons: Sequence[str] = ()
    next_steps: Sequence[str] = ()


@dataclass(frozen=True)
class Notice:
    """A paragraph that must not be overlooked."""

    text: str


Block = str | Notice | Table | Chart
"""A plain text is a paragraph. Charts that follow each other stand side by side."""


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


def render(
    title: str,
    sections: Sequence[Section],
    subtitle: str = "",
    verdict: Verdict | None = None,
    *,
    dense: bool = False,
) -> str:
    """The page. All text is escaped, so it may come from users. ``dense`` prints it on less paper."""
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(shown=shown, draw=draw)
    source = files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    # Indentation would be a third of a long table.
    template = environment.from_string("\n".join(map(str.strip, source.splitlines())))
    grouped = [
        (section.title, [(kind.__name__, list(run)) for kind, run in groupby(section.blocks, type)])
        for section in sections
    ]
    for detail in _DETAILS:
        text = template.render(
            title=title,
            subtitle=subtitle,
            verdict=verdict,
            dense=dense,
            sections=grouped,
            detail=detail,
            most_rows=max(int(_ROWS * detail), _FEWEST_ROWS),
            version=__version__,
            written=datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC"),
        )
        if len(text.encode(errors="backslashreplace")) <= _MOST_BYTES:
            break
    return text


def write(
    path: Path,
    title: str,
    sections: Sequence[Section],
    subtitle: str = "",
    verdict: Verdict | None = None,
    *,
    dense: bool = False,
) -> None:
    text = render(title, sections, subtitle, verdict, dense=dense)
    path.write_text(text, encoding="utf-8", errors="backslashreplace")
