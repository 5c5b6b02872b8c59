"""``assayd standardize``."""

from pathlib import Path

import click

import assaycal
from assaycal import Calibration
from assaycal.spectra.spectrum import Array
from assayd.cli.console import notify
from assayd.cli.csv_output import write_csv
from assayd.cli.data import Reader, data_options
from assayd.cli.files import FILE, blaming


@click.command("standardize")
@click.argument("calibration", metavar="CAL", type=FILE)
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=FILE)
@data_options(references=False)
def command(calibration: Path, files: tuple[Path, ...], reader: Reader) -> None:
    """Print spectra as the primary instrument would have measured them, as a table with a row for each.

    A second-order run is printed with a row for each scan. Of several runs, each row starts with its sample.
    """
    loaded, rows = assaycal.load(calibration), list[tuple[str, Array]]()
    for path in files:
        data = reader.read([path]).samples
        with blaming(path):
            rows += zip(data.samples, loaded.standardize(data), strict=True)
    notify(_notices(loaded))
    if (kind := loaded.grid.assumed_kind) is not None:
        notify([f"these are absorbances: the calibration converts {kind} before all else"])
    axis, times = loaded.grid.x.tolist(), loaded.grid.times
    if times is None:
        write_csv(["sample", *axis], ([sample, *row.tolist()] for sample, row in rows))
        return
    first = 0 if len(rows) > 1 else 1
    scans = (
        [sample, time, *scan][first:]
        for sample, row in rows
        for time, scan in zip(times.tolist(), row.reshape(loaded.grid.shape).tolist(), strict=True)
    )
    write_csv(["sample", "time", *axis][first:], scans)


def _notices(calibration: Calibration) -> list[str]:
    if calibration.transform is None:
        cause = "its transfer changed the model alone" if calibration.origin else "it was never transferred"
        return [f"this calibration doesn't standardize spectra, as {cause}; they are put on its axis"]
    if steps := calibration.transform.output_steps:
        return [f"these are not raw spectra: the transfer works on spectra after {steps}"]
    return []
