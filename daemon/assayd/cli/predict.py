"""``assayd predict``."""

from collections.abc import Iterator
from pathlib import Path

import click

import assaycal
from assaycal import Calibration, Spectrum
from assaycal.diagnostics.flags import status_of
from assaycal.errors import AssayError, SpectrumError
from assaycal.spectra.grid import about
from assaycal.spectra.spectrum import with_units
from assayd.cli.csv_output import write_csv
from assayd.cli.files import FILE
from assayd.cli.model_options import x_unit_option, y_kind_option
from assayd.measurement import PREDICTION_COLUMNS
from assayio.datasets import read_entries
from assayio.formats import BadEntry

Row = tuple[object, ...]


@click.command("predict")
@click.argument("calibration", metavar="CAL", type=FILE)
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=FILE)
@x_unit_option
@y_kind_option
def command(calibration: Path, files: tuple[Path, ...], x_unit: str | None, y_kind: str | None) -> None:
    """Predict from spectrum files, tables or lists, as CSV: one row for each sample and property.

    What can't be used gets one row with the status "rejected", and its cause goes to stderr. The other rows
    are still printed, and the exit code is 1.
    """
    loaded, rejections = assaycal.load(calibration), list[str]()

    def rows() -> Iterator[Row]:
        for path in files:
            for entry in _entries(path, x_unit, y_kind):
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


def _entries(path: Path, x_unit: str | None, y_kind: str | None) -> list[Spectrum | BadEntry]:
    try:
        return [
            each if isinstance(each, BadEntry) else with_units(each, x_unit, y_kind)
            for each in read_entries(path)
        ]
    except AssayError as error:
        return [BadEntry(path.stem, str(error))]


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
