"""``assayd predict``."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import click

import assaycal
from assaycal import Calibration, Spectrum
from assaycal.diagnostics.flags import status_of
from assaycal.errors import AssayError, SpectrumError
from assaycal.spectra.grid import about
from assaycal.spectra.spectrum import with_units
from assayd.cli.console import notify
from assayd.cli.csv_output import write_csv
from assayd.cli.data import Reader, data_options
from assayd.cli.files import FILE
from assayd.measurement import PREDICTION_COLUMNS
from assayio.datasets import read_all
from assayio.formats import BadEntry

Row = tuple[object, ...]


@click.command("predict")
@click.argument("calibration", metavar="CAL", type=FILE)
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=FILE)
@data_options(references=False)
def command(calibration: Path, files: tuple[Path, ...], reader: Reader) -> None:
    """Predict from spectrum files, folders, tables or lists, as CSV: one row for each sample and property.

    What can't be used gets one row with the status "rejected", and its cause goes to stderr. The other rows
    are still printed, and the exit code is 1.
    """
    loaded, rejections = assaycal.load(calibration), list[str]()

    def rows() -> Iterator[Row]:
        for path, entry in _entries(files, reader):
            outcome = entry if isinstance(entry, BadEntry) else _predict(loaded, entry, path)
            if isinstance(outcome, BadEntry):
                rejections.append(outcome.reason)
                click.echo(f"Rejected: {outcome.reason}", err=True)
                yield outcome.sample, *[None] * 6, "rejected", None
            else:
                yield from outcome

    write_csv(PREDICTION_COLUMNS, rows())
    if rejections:
        raise SystemExit(1)


def _entries(files: Iterable[Path], reader: Reader) -> Iterator[tuple[Path, Spectrum | BadEntry]]:
    notices: list[str] = []
    for path, content, _ in read_all(files, notices, reader.column):
        if isinstance(content, AssayError):
            yield path, BadEntry(path.stem, str(content))
            continue
        for each in content.entries:
            yield path, each if isinstance(each, BadEntry) else with_units(each, reader.x_unit, reader.y_kind)
    notify(notices)


def _predict(calibration: Calibration, spectrum: Spectrum, path: Path) -> list[Row] | BadEntry:
    # One spectrum at a time, as in the daemon, so that the two agree to the last digit.
    try:
        result = calibration.predict(spectrum)
    except SpectrumError as error:
        return BadEntry(spectrum.sample, f"{path}: {about(spectrum, error)}")
    figures = (result.value, result.low, result.high, result.t2, result.q)
    rows: list[Row] = []
    for column, name in enumerate(result.properties):
        flags = result.flags(0, column)
        numbers = (float(figure[0, column]) for figure in figures)
        rows.append((spectrum.sample, name, *numbers, status_of(flags), ";".join(flags)))
    return rows
