"""``assayd inspect``."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click
import numpy as np

from assaycal import Spectrum
from assaycal.calibration import archive
from assaycal.spectra.grid import Grid
from assayd.cli.data import column_option
from assayd.cli.files import FILE
from assayd.reports import summary
from assayd.reports.tables import Table
from assayio.datasets import read_decoded
from assayio.formats import BadEntry

_MOST_LISTED = 20


@click.command("inspect")
@click.argument("file", type=FILE)
@click.option("--json", "as_json", is_flag=True, help="Print JSON; for spectra, with every value.")
@column_option
def command(file: Path, as_json: bool, column: str | None) -> None:
    """Describe a spectrum file or a calibration."""
    with file.open("rb") as opened:
        head = opened.read(archive.HEAD_BYTES)
    if file.suffix == ".assay" or archive.is_calibration(head):
        _show_calibration(file, as_json)
    else:
        _show_spectra(file, as_json, column)


def _show_calibration(file: Path, as_json: bool) -> None:
    calibration = archive.load(file)
    if as_json:
        click.echo(json.dumps(summary.without_nan(summary.calibration_json(calibration)), indent=2))
        return
    click.echo(summary.calibration_text(calibration))
    if calibration.notices:
        click.echo("\n" + "\n".join(f"Note: {notice}" for notice in calibration.notices))


def _show_spectra(file: Path, as_json: bool, column: str | None) -> None:
    decoded = read_decoded(file, column)
    spectra = [entry for entry in decoded.entries if isinstance(entry, Spectrum)]
    if as_json:
        traces = [trace for spectrum in spectra for trace in _traces(spectrum)]
        click.echo(json.dumps(summary.without_nan({"format": decoded.format, "spectra": traces})))
    else:
        overview = [("Format", decoded.format), ("Measurements", len(spectra))]
        if decoded.references:
            overview.append(("Properties", ", ".join(decoded.references)))
        listing = Table(
            ("Sample", "Holds", "Least", "Most"), [_line(each) for each in spectra[:_MOST_LISTED]]
        )
        click.echo(f"{Table((), overview).as_text()}\n\n{listing.as_text()}")
        if len(spectra) > _MOST_LISTED:
            click.echo(f"and {len(spectra) - _MOST_LISTED} more")
    if reasons := [entry.reason for entry in decoded.entries if isinstance(entry, BadEntry)]:
        raise click.ClickException("\n".join(reasons[:_MOST_LISTED]))


def _traces(spectrum: Spectrum) -> Iterator[dict[str, Any]]:
    """The spectrum, or each scan of a run."""
    common = {
        "sample": spectrum.sample,
        "x_unit": spectrum.x_unit,
        "y_kind": spectrum.y_kind,
        "measured_at": spectrum.measured_at and spectrum.measured_at.isoformat(),
    }
    if spectrum.times is None:
        yield {**common, "x": spectrum.x.tolist(), "y": spectrum.y.tolist()}
        return
    for time, scan in zip(spectrum.times.tolist(), spectrum.y.tolist(), strict=True):
        yield {**common, "time": time, "x": spectrum.x.tolist(), "y": scan}


def _line(spectrum: Spectrum) -> tuple[str, str, float, float]:
    grid = Grid(spectrum.x, spectrum.x_unit, spectrum.y_kind, spectrum.times)
    finite = spectrum.y[np.isfinite(spectrum.y)]
    least, most = (finite.min(), finite.max()) if len(finite) else (np.nan, np.nan)
    return spectrum.sample, summary.describe_grid(grid), least, most
