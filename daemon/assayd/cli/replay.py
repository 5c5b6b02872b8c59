from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import click

import assaycal
from assayd.channel.replay import replay
from assayd.channel.setup import Setup
from assayd.cli.csv_output import write_csv
from assayd.cli.options import config_argument, require_channel, since_option
from assayd.config.loading import load_settings
from assayd.measurement import COLUMNS
from assayd.store import calibrations, measurements
from assayd.store.database import Database

_ORIGINALS = ("value", "status", "flags", "calibration")


@click.command("replay")
@config_argument
@click.option("--channel", required=True)
@click.option(
    "--calibration", metavar="CAL", required=True, help="A calibration file, or the id of one that has run."
)
@since_option
def command(config: Path, channel: str, calibration: str, since: float | None) -> None:
    """Predict stored spectra again with another calibration. Nothing is changed.

    It prints the columns of `results` up to reason, with the new figures, and beside them original_value,
    original_status, original_flags and original_calibration.
    """
    settings = load_settings(config)
    require_channel(config, channel, settings.channels)
    kept = calibrations.path_of(settings.state_dir, calibration)
    other = assaycal.load(kept if calibration.isalnum() and kept.exists() else calibration)
    setup = Setup(channel, settings.channels[channel], other, other.id)
    with closing(Database(settings.state_dir)) as database:
        write_csv((*COLUMNS, *(f"original_{name}" for name in _ORIGINALS)), _rows(database, setup, since))


def _rows(database: Database, setup: Setup, since: float | None) -> Iterator[list[object]]:
    for original in measurements.history(database, setup.name, since):
        if original.kind in ("background", "dark"):
            continue
        with database.reading() as connection:
            evidence = measurements.evidence_of(connection, original)
        earlier = {row["property"]: row for row in original.rows()}
        # Where only one of the two has a result for a property, the other's status still stands beside it.
        unpaired = {"status": original.status, "calibration": original.calibration}
        for row in replay(evidence, setup).rows():
            beside = earlier.get(row["property"], unpaired)
            yield [*row.values(), *(beside.get(name) for name in _ORIGINALS)]
