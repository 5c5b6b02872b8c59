"""Progress and notices, which go to stderr so that stdout holds results alone."""

import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import click

from assaycal.support.progress import Progress

_SECONDS_BETWEEN_LINES = 5.0


def notify(notices: Iterable[str]) -> None:
    for notice in notices:
        click.echo(f"Note: {notice}", err=True)


@contextmanager
def show_progress() -> Iterator[Progress]:
    """A bar on a terminal; elsewhere a line every few seconds, so that quick work stays silent."""
    if not sys.stderr.isatty():
        yield _progress_lines()
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, TextColumn, TimeElapsedColumn
    from rich.progress import Progress as Bar

    columns = (TextColumn("{task.description}", markup=False), BarColumn(), MofNCompleteColumn())
    with Bar(*columns, TimeElapsedColumn(), console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("working", total=None)
        yield lambda stage, done, total: bar.update(task, description=stage, completed=done, total=total)


def _progress_lines() -> Progress:
    last_line = time.monotonic()

    def report(stage: str, done: int, total: int) -> None:
        nonlocal last_line
        if time.monotonic() - last_line >= _SECONDS_BETWEEN_LINES:
            last_line = time.monotonic()
            click.echo(f"{stage}: {done} of {total}", err=True)

    return report
