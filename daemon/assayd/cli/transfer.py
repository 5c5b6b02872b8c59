"""``assayd transfer``."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

import assaycal
from assaycal.errors import TransferError
from assaycal.transfer import METHODS
from assayd.cli.console import notify, show_progress
from assayd.cli.data import Reader, TakesManyFiles, data_options
from assayd.cli.files import FILE, blaming, check_outputs, joined, output_option, report_option
from assayd.reports.transfer_summary import transfer_text
from assayd.reports.transfer_verdict import verdict

_DECLARE_AGAIN = "give the new instrument's again to predict, and in the channel's instrument table"


def _band(context: click.Context, parameter: click.Parameter, text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    if not (match := re.fullmatch(r"([0-9]{1,4}):([0-9]{1,4})", text)):
        raise click.BadParameter("give the diagonals before and after the main one, such as 1:3")
    return int(match[1]), int(match[2])


@click.command("transfer", cls=TakesManyFiles)
@click.argument("calibration", metavar="CAL", type=FILE)
@click.option(
    "--secondary",
    type=FILE,
    metavar="DATA",
    required=True,
    multiple=True,
    help="The standards on the new instrument: a folder, files, a table or a list.",
)
@click.option(
    "--primary",
    type=FILE,
    metavar="DATA",
    multiple=True,
    help="The same samples on the primary instrument; by default the calibration's own spectra.",
)
@output_option
@click.option("--method", type=click.Choice(list(METHODS)), default="auto", show_default=True)
@click.option("--force", is_flag=True, help="Write it even if it does harm, or standards look swapped.")
@report_option
@data_options()
@click.option(
    "--preprocess",
    default="",
    metavar="STEPS",
    help="ds, pds, sst: work on spectra after these steps, such as savgol:15:2:2.",
)
@click.option("--window", type=int, metavar="N", help="pds: the windows' odd width in channels.")
@click.option("--tolerance", type=float, metavar="T", help="ds, pds: damp what varies less than this share.")
@click.option("--factors", type=int, metavar="N", help="sst: the number of components.")
@click.option("--time-band", callback=_band, metavar="U:V", help="second-order: the diagonals in time.")
@click.option("--channel-band", callback=_band, metavar="R:S", help="second-order: those in the spectrum.")
@click.option("--trilinear", type=int, metavar="N", help="second-order: decompose into N components first.")
def command(
    calibration: Path,
    secondary: tuple[Path, ...],
    primary: tuple[Path, ...],
    output: Path,
    force: bool,
    report: Path | None,
    reader: Reader,
    **settings: Any,
) -> None:
    """Carry a calibration to another instrument or lamp, and say what error to expect there.

    Standards pair by sample id or file name. Settings that are not given are chosen by leaving
    standards out. --x-unit and --y-kind speak of the secondary's files.
    """
    check_outputs([output, report], [calibration])
    loaded = assaycal.load(calibration)
    old = replace(reader, x_unit=None, y_kind=None).read_for(loaded, primary).samples if primary else None
    counterparts = old or loaded.primary.calibration_set
    new = reader.read_for(loaded, secondary, known=counterparts.samples if counterparts else ()).samples
    with blaming(*secondary, *primary), show_progress() as progress:
        # Forced here, so that the figures and the report of a refused transfer can be seen too.
        result = assaycal.fit_transfer(
            loaded, new, old, force=True, forecast=report is not None, progress=progress, **settings
        )
    refused = bool(result.objections) and not force
    notify(notice for notice in result.notices if not (refused and notice in result.objections))
    if not refused:
        result.calibration.save(output)
        if reader.x_unit or reader.y_kind:
            notify([f"{output} keeps the primary's units; {_DECLARE_AGAIN}"])
    click.echo(f"{verdict(result).headline}\n\n{transfer_text(result)}")
    if report is not None:
        from assayd.reports.transfer import write_report

        write_report(report, result, joined(secondary))
    if refused:
        raise TransferError(
            f"{joined(secondary)}: the transfer is refused: {'; '.join(result.objections)}. Check the "
            f"standards and their ids, add more or try another method; --force writes {output} regardless"
        )
    click.echo(f"\nWrote {output}: calibration {result.calibration.id}, from {loaded.id}")
