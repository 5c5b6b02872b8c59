"""``assayd calibrations``."""

import json
from contextlib import closing
from pathlib import Path

import click

from assayd.cli.options import config_argument, require_channel
from assayd.config.loading import find_state_dir
from assayd.recalibration.history import Period, periods
from assayd.reports.tables import Table
from assayd.store import calibrations
from assayd.store.database import Database
from assayd.support.clock import iso


@click.command("calibrations")
@config_argument
@click.option("--channel", help="Only this channel.")
@click.option("--json", "as_json", is_flag=True, help="Print a JSON list instead of a table.")
def command(config: Path, channel: str | None, as_json: bool) -> None:
    """List which calibration ran when, and why, oldest first.

    To go back to one, give its id, or "previous", as `to` in a request with method = "rollback".
    """
    with closing(Database(find_state_dir(config))) as database, database.reading() as connection:
        known = calibrations.channels(connection)
        if channel is not None:
            require_channel(config, channel, known)
        found = [each for name in ([channel] if channel else known) for each in periods(connection, name)]
    if as_json:
        click.echo(
            json.dumps([_as_json(each, database.folder) for each in found], indent=2, ensure_ascii=False)
        )
    else:
        click.echo(_table(found).as_text() if found else "No calibration has run yet.")


def _as_json(period: Period, folder: Path) -> dict[str, object]:
    return period._asdict() | {
        "since": iso(period.since),
        "until": None if period.until is None else iso(period.until),
        "running": period.until is None,
        "file": str(calibrations.path_of(folder.absolute(), period.calibration)),
    }


def _table(found: list[Period]) -> Table:
    columns = {
        "Channel": [each.channel for each in found],
        **({"Product": [each.product for each in found]} if any(each.product for each in found) else {}),
        "Calibration": [each.calibration for each in found],
        "From": [iso(each.since) for each in found],
        "Until": ["running" if each.until is None else iso(each.until) for each in found],
        "Why": [_why(each) for each in found],
    }
    return Table(tuple(columns), list(zip(*columns.values(), strict=True)))


def _why(period: Period) -> str:
    parts = (period.method and f" ({period.method})", period.operator and f" by {period.operator}")
    text = period.cause + "".join(parts) + (period.reason and f": {period.reason}")
    return "".join(each if each.isprintable() else " " for each in text)
