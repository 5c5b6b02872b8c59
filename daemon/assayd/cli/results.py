import json
import sys
from contextlib import closing
from pathlib import Path

import click

from assayd.cli.csv_output import write_csv
from assayd.cli.options import config_argument, require_channel, since_option
from assayd.config.loading import find_state_dir
from assayd.measurement import COLUMNS
from assayd.store import calibrations, incidents, measurements
from assayd.store.database import Database


@click.command("results")
@config_argument
@click.option("--channel", help="Only this channel.")
@since_option
@click.option("--format", "layout", type=click.Choice(["csv", "jsonl"]), default="csv", show_default=True)
def command(config: Path, channel: str | None, since: float | None, layout: str) -> None:
    """Print stored results in the order of recording: a row for each property, and one for a rejection.

    The status is what was known at the time. doubted_by names the check standards that failed afterwards,
    without a pass in between.
    """
    with closing(Database(find_state_dir(config))) as database:
        with database.reading() as connection:
            if channel is not None:
                require_channel(config, channel, calibrations.channels(connection))
            doubts = incidents.Doubts(connection)
        rows = (
            row | {"doubted_by": ";".join(doubts.about(found))}
            for found in measurements.history(database, channel, since)
            for row in found.rows()
        )
        if layout == "csv":
            write_csv((*COLUMNS, "doubted_by"), (list(row.values()) for row in rows))
        else:
            sys.stdout.writelines(json.dumps(row, ensure_ascii=False) + "\n" for row in rows)
