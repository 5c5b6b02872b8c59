"""File arguments of the commands that work with spectra and calibrations."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from assaycal.errors import CalibrationError, SpectrumError

# A missing file is refused input, with exit code 1, so click is not asked to look for it.
FILE = click.Path(path_type=Path, readable=False)

output_option = click.option(
    "-o", "--output", type=FILE, required=True, metavar="CAL", help="The calibration file to write."
)
report_option = click.option("--report", type=FILE, metavar="HTML", help="Write a report that opens offline.")


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[Path]) -> None:
    """Refuse, before any long work, outputs that can't be written or would overwrite another file given."""
    taken = {path.resolve() for path in inputs}
    for path in filter(None, outputs):
        if path.resolve() in taken:
            raise click.ClickException(f"{path}: writing it would overwrite another file given; rename it")
        if path.is_dir():
            raise click.ClickException(f"{path}: it is a folder; give a file's name")
        if not path.parent.is_dir():
            raise click.ClickException(f"{path}: there is no folder {path.parent}; create it first")
        taken.add(path.resolve())


def joined(paths: Iterable[Path]) -> str:
    names = [str(path) for path in paths]
    return ", ".join(names) if len(names) <= 5 else f"{names[0]} and {len(names) - 1} more files"


@contextmanager
def blaming(*paths: Path) -> Iterator[None]:
    """Put the files' names in front of errors from the numerics, which know no files."""
    try:
        yield
    except (CalibrationError, SpectrumError) as error:
        raise type(error)(f"{joined(paths)}: {error}") from error
