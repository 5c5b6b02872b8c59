from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import click

import assaycal
from assayd.channel.replay import replay
from assayd.channel.setup import Running, Setup
from assayd.cli.csv_output import write_csv
from assayd.cli.options import config_argument, require_channel, require_product, since_option, until_option
from assayd.config.loading import load_settings
from assayd.measurement import COLUMNS, LAST_COLUMNS, Measurement
from assayd.store import calibrations, lab_lessons, measurements, renames
from assayd.store.database import Database

_ORIGINALS = ("value", "status", "flags", "calibration")


@click.command("replay")
@config_argument
@click.option("--channel", required=True)
@click.option(
    "--calibration", metavar="CAL", required=True, help="A calibration file, or the id of one that has run."
)
@click.option("--product", help="Only this product's measurements.")
@since_option
@until_option
def command(
    config: Path,
    channel: str,
    calibration: str,
    product: str | None,
    since: float | None,
    until: float | None,
) -> None:
    """Predict stored spectra again with another calibration. Nothing is changed.

    It prints the columns of `results` with the new figures, and beside them original_value, original_status,
    original_flags and original_calibration. Each measurement keeps the adjustments of its time and,
    under the calibration that made it, what had been learnt from the lab.
    """
    settings = load_settings(config)
    require_channel(config, channel, settings.channels)
    if product is not None:
        require_product(config, channel, product, settings.channels[channel].products)
    kept = calibrations.path_of(settings.state_dir, calibration)
    other = assaycal.load(kept if calibration.isalnum() and kept.exists() else calibration)
    setup = Setup.of(channel, settings.channels[channel], {"": Running(other, other.id)})
    with closing(Database(settings.state_dir)) as database:
        with database.reading() as connection:
            names = renames.names_of(connection, channel)
        chosen = (
            each
            for name in reversed(names)
            for each in measurements.history(database, name, since, until)
            if each.kind not in ("background", "dark", "idle") and product in (None, each.product)
        )
        header = (*COLUMNS, *(f"original_{name}" for name in _ORIGINALS), *LAST_COLUMNS)
        write_csv(header, (row for each in chosen for row in _rows(database, each, setup)))


def _rows(database: Database, original: Measurement, setup: Setup) -> Iterator[list[object]]:
    with database.reading() as connection:
        evidence = measurements.evidence_of(connection, original)
        lessons = {
            each.property: lab_lessons.load(connection, each.lesson)
            for each in original.results
            if each.lesson
        }
    earlier = {row["property"]: row for row in original.rows()}
    # Where only one of the two has a result for a property, the other's status still stands beside it.
    unpaired = {"status": original.status, "calibration": original.calibration}
    for row in replay(evidence, setup.trying(setup.calibration, original.product), lessons).rows():
        beside = earlier.get(row["property"], unpaired)
        yield [
            *(row[name] for name in COLUMNS),
            *(beside.get(name) for name in _ORIGINALS),
            *(row[name] for name in LAST_COLUMNS),
        ]
