import json
import sys
from contextlib import closing
from pathlib import Path
from typing import get_args

import click

from assayd.cli.csv_output import write_csv
from assayd.cli.options import config_argument, require_channel, since_option, until_option
from assayd.config.loading import find_state_dir
from assayd.measurement import COLUMNS, LAST_COLUMNS, Kind
from assayd.store import calibrations, incidents, measurements
from assayd.store.database import Database

_COLUMNS = (*COLUMNS, "doubted_by", *LAST_COLUMNS)


@click.command("results")
@config_argument
@click.option("--channel", help="Only this channel.")
@since_option
@until_option
@click.option("--kind", type=click.Choice(get_args(Kind)), help="Only measurements of this kind.")
@click.option("--format", "layout", type=click.Choice(["csv", "jsonl"]), default="csv", show_default=True)
def command(
    config: Path, channel: str | None, since: float | None, until: float | None, kind: str | None, layout: str
) -> None:
    """Print stored results in the order of recording: a row for each property, and one for a rejection.

    The status is what was known at the time. doubted_by names the check standards that failed afterwards,
    without a pass in between. model_value is the value before adjustment and lab correction.
    """
    with closing(Database(find_state_dir(config))) as database:
        with database.reading() as connection:
            if channel is not None:
                require_channel(config, channel, calibrations.channels(connection))
            doubts = incidents.Doubts(connection)
        rows = (
            row | {"doubted_by": ";".join(doubts.about(found))}
            for found in measurements.history(database, channel, since, until, kind)
            for row in found.rows()
        )
        if layout == "csv":
            write_csv(_COLUMNS, ([row[name] for name in _COLUMNS] for row in rows))
        else:
            ordered = ({name: row[name] for name in _COLUMNS} for row in rows)
            sys.stdout.writelines(json.dumps(row, ensure_ascii=False) + "\n" for row in ordered)
