"""``assayd standards``."""

from pathlib import Path

import click

import assaycal
from assaycal.transfer.selection import LEVERAGES
from assayd.cli.files import FILE, blaming


@click.command("standards")
@click.argument("calibration", metavar="CAL", type=FILE)
@click.option("-n", "--count", type=click.IntRange(min=1), default=10, show_default=True, help="How many.")
@click.option(
    "--leverage",
    type=click.Choice(LEVERAGES),
    help="Pick the most extreme samples instead, by leverage on the whole spectrum or within the model.",
)
def command(calibration: Path, count: int, leverage: str | None) -> None:
    """Print the ids of the calibration samples to measure on the other instrument, the most useful first.

    They are spread out and typical: each stands for many others, and none is an outlier.
    """
    loaded = assaycal.load(calibration)
    with blaming(calibration):
        click.echo("\n".join(assaycal.select_standards(loaded, count, leverage=leverage)))
