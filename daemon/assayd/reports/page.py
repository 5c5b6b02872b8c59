"""The frame of every report: sections of text, tables and charts, as one HTML file."""

import importlib.util
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib.resources import files
from itertools import groupby
from pathlib import Path

import jinja2

from assayd import __version__
from assayd.reports.charts import Chart
from assayd.reports.tables import Table as Table
from assayd.reports.tables import shown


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


def render(title: str, sections: Sequence[Section], subtitle: str = "") -> str:
    """The page. All text is escaped, so it may come from users."""
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["shown"] = shown
    template = environment.from_string(files(__package__).joinpath("page.html").read_text(encoding="utf-8"))
    grouped = [
        (section.title, [(kind.__name__, list(run)) for kind, run in groupby(section.blocks, type)])
        for section in sections
    ]
    return template.render(
        title=title,
        subtitle=subtitle,
        sections=grouped,
        version=__version__,
        written=datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC"),
        plotly=plotly_script().read_text(encoding="utf-8"),
    )


def write(path: Path, title: str, sections: Sequence[Section], subtitle: str = "") -> None:
    path.write_text(render(title, sections, subtitle), encoding="utf-8", errors="backslashreplace")


def plotly_script() -> Path:
    """The script that Plotly's package carries, found without importing the package."""
    package = importlib.util.find_spec("plotly")
    if package is None or package.origin is None:
        raise ModuleNotFoundError("plotly is not installed; install assayd again")
    return Path(package.origin).parent / "package_data" / "plotly.min.js"
