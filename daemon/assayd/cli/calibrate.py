"""``assayd calibrate``."""

from pathlib import Path
from typing import Any

import click

import assaycal
from assaycal.fitting.fit import METHODS
from assaycal.fitting.resolving import RETENTION
from assaycal.models.recipe import Setting
from assayd.cli import model_options
from assayd.cli.console import notify, show_progress
from assayd.cli.data import Reader, data_options
from assayd.cli.files import FILE, blaming, joined, output_option, report_option
from assayd.reports.summary import calibration_text


def _split(context: click.Context, parameter: click.Parameter, lists: tuple[str, ...]) -> list[str]:
    return [word.strip() for text in lists for word in text.split(",") if word.strip()]


def _parse_ranges(
    context: click.Context, parameter: click.Parameter, lists: tuple[str, ...]
) -> list[tuple[float, float]]:
    return [model_options.parse_range(text) for text in _split(context, parameter, lists)]


def _opls_step(context: click.Context, parameter: click.Parameter, count: str | None) -> str:
    if count is not None and count != "auto" and not count.isdecimal():
        raise click.BadParameter(f"can't read {count!r}; give a number of components, or auto")
    return {None: "", "auto": "opls"}.get(count, f"opls:{count}")


def _retentions(
    context: click.Context, parameter: click.Parameter, pairs: tuple[str, ...]
) -> dict[str, Setting]:
    try:
        return {RETENTION + name: float(time) for name, time in (pair.rsplit("=", 1) for pair in pairs)}
    except ValueError:
        raise click.BadParameter("write it as in caffeine=2.31") from None


@click.command("calibrate")
@click.argument("data", nargs=-1, required=True, type=FILE)
@click.option(
    "--property",
    "properties",
    multiple=True,
    required=True,
    metavar="P",
    help="A column of reference values. Repeat it for several.",
)
@output_option
@click.option(
    "--method",
    type=click.Choice(METHODS),
    default="pls",
    show_default=True,
    help="auto averages the models that cross-validate well. mcr resolves the peaks of LC/UV runs.",
)
@model_options.preprocess_option
@click.option(
    "--range",
    "ranges",
    multiple=True,
    metavar="LO:HI",
    callback=_parse_ranges,
    help="A part of the axis to use. Repeat it for several.",
)
@click.option("--factors", type=click.IntRange(1), metavar="N", help="By default chosen by the PRESS F-test.")
@click.option(
    "--max-factors", type=click.IntRange(1), default=20, metavar="N", help="The most to try; 20 by default."
)
@click.option(
    "--folds", type=click.IntRange(2), default=10, metavar="N", help="Of the cross-validation; 10 by default."
)
@click.option(
    "--group", metavar="COLUMN", help="The column of days or batches, each of which is left out as a whole."
)
@click.option("--exclude", multiple=True, metavar="ID,ID", callback=_split, help="Samples to leave out.")
@click.option("--network", metavar="NODES", help="A network's inputs and hidden nodes, as in 3LS.")
@click.option(
    "--retention",
    multiple=True,
    metavar="P=TIME",
    callback=_retentions,
    help="For mcr: about where a property's peak is, if the standards don't show which it is.",
)
@click.option("--opls", metavar="N|auto", callback=_opls_step, help="End the preprocessing with O-PLS.")
@click.option(
    "--search",
    multiple=True,
    type=click.Choice(["range", "savgol"]),
    help="Search for the best range, or Savitzky-Golay window and order. Repeat it for both.",
)
@click.option(
    "--seed", type=click.IntRange(0), default=0, metavar="N", help="For the networks' first weights."
)
@data_options()
@model_options.unit_option
@report_option
def command(
    data: tuple[Path, ...],
    properties: tuple[str, ...],
    output: Path,
    report: Path | None,
    preprocess: str,
    opls: str,
    network: str | None,
    retention: dict[str, Setting],
    reader: Reader,
    group: str | None,
    units: dict[str, str],
    **settings: Any,
) -> None:
    """Build a calibration from spectra and reference values.

    DATA is a folder or many spectrum files, with the lab's sheet in --references; or a table (sample,
    properties, axis values) or a list (file, properties). Spectra with the same sample id are replicates.
    An empty reference cell leaves that sample out for that property.
    """
    read = reader.read(data, properties, required=True, group=group)
    with blaming(*data), show_progress() as progress:
        calibration = assaycal.fit(
            read.samples,
            properties,
            preprocess=",".join(filter(None, [preprocess, opls])),
            options=retention | ({} if network is None else {"network": network}),
            x_unit=reader.x_unit,
            y_kind=reader.y_kind,
            units={**read.units, **units},
            progress=progress,
            **settings,
        )
    calibration.save(output)
    notify(calibration.notices)
    click.echo(calibration_text(calibration))
    if report is not None:
        from assayd.reports.calibration import write_report

        without = f", without {', '.join(settings['exclude'])}" if settings["exclude"] else ""
        write_report(report, calibration, joined(data) + without)
