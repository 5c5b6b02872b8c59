"""``assayd compare-instruments``."""

import json
from pathlib import Path

import click

from assaycal.errors import SpectrumError
from assaycal.spectra.grid import Grid
from assaycal.transfer import variation
from assayd.cli import model_options
from assayd.cli.console import notify
from assayd.cli.data import Reader, column_option
from assayd.cli.files import FILE, blaming, joined
from assayd.reports.summary import without_nan
from assayd.reports.transfer_variation import variation_json, variation_text


@click.command("compare-instruments")
@click.argument("data", nargs=-1, required=True, type=FILE)
@click.option(
    "--range",
    "span",
    metavar="LO:HI",
    callback=lambda context, parameter, text: text and model_options.parse_range(text),
    help="The part of the axis to use; by default all that the instruments share.",
)
@click.option(
    "--backgrounds", metavar="PATTERN", help="The ids of the repeated backgrounds, such as 'buffer*'."
)
@model_options.y_kind_option
@column_option
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def command(
    data: tuple[Path, ...],
    span: tuple[float, float] | None,
    backgrounds: str | None,
    y_kind: str | None,
    column: str | None,
    as_json: bool,
) -> None:
    """Show whether instruments vary alike, before a transfer. The others are compared with the first.

    Each DATA is one instrument's folder, table or list, whose spectra of one sample id are replicates.
    """
    sets, grids = {path: Reader(column=column).read([path]).samples for path in data}, dict[Path, Grid]()
    unit = next((each.x_unit for samples in sets.values() for each in samples.spectra if each.x_unit), None)
    for path, samples in sets.items():
        with blaming(path):
            grids[path] = Grid.common_to(samples.spectra, unit, y_kind)
    spans = [(grid.x.min(), grid.x.max()) for grid in grids.values()] + ([span] if span else [])
    low, high = max(map(min, spans)), min(map(max, spans))
    if low >= high:
        raise SpectrumError(f"{joined(data)}: no range is in all of them; check their units and --range")
    instruments = {}
    for path, grid in grids.items():
        with blaming(path):
            shared = grid.take(grid.channels_in(((low, high),)))
            instruments[str(path)] = variation.measure(sets[path], shared, backgrounds)
    first, *_ = instruments.values()
    for name, each in instruments.items():
        notify(f"{name}: {notice}" for notice in each.notices)
        if not variation.same_spacing(first, each):
            notify([f"{name}: its channels are spaced unlike the first's, so d can't be compared"])
    if as_json:
        click.echo(json.dumps(without_nan(variation_json(instruments)), indent=2))
    else:
        click.echo(variation_text(instruments))
