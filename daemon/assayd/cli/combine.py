"""``assayd combine``."""

from pathlib import Path

import click

import assaycal
from assayd.cli.console import notify
from assayd.cli.files import FILE, blaming, check_outputs, joined, output_option, report_option
from assayd.reports.summary import calibration_text
from assayio.datasets import matches


@click.command("combine")
@click.argument("calibrations", metavar="CAL CAL...", nargs=-1, required=True, type=FILE)
@output_option
@report_option
def command(calibrations: tuple[Path, ...], output: Path, report: Path | None) -> None:
    """Join calibrations of different properties, made for one instrument, into one.

    Each property keeps its method, range, preprocessing and outlier limits.
    """
    calibrations = tuple(path for argument in calibrations for path in matches(argument))
    check_outputs([output, report], calibrations)
    parts = [assaycal.load(path) for path in calibrations]
    with blaming(*calibrations):
        combined = assaycal.combine(*parts)
    combined.save(output)
    notify(combined.notices)
    click.echo(calibration_text(combined))
    if report is not None:
        from assayd.reports.calibration import write_report

        write_report(report, combined, joined(calibrations))
