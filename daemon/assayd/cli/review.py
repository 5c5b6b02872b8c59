import time
from contextlib import closing
from pathlib import Path

import click

from assayd.cli.files import FILE, check_outputs
from assayd.cli.options import config_argument, require_channel, since_option, until_option
from assayd.config.loading import load_settings
from assayd.reports.review.findings import gather
from assayd.reports.review.report import write_review
from assayd.store import calibrations
from assayd.store.database import Database
from assayd.support.clock import readable


@click.command("review")
@config_argument
@since_option
@until_option
@click.option("--channel", help="Only this channel.")
@click.option("-o", "--output", type=FILE, required=True, metavar="HTML", help="The page to write.")
def command(
    config: Path, since: float | None, until: float | None, channel: str | None, output: Path
) -> None:
    """Write a printable page on a period, by default from the beginning until now.

    It tells how much of the time the results were valid and the product within its limits, and lists the
    checks, the agreement with the lab, the adjustments and the recalibrations. The daemon may be running.
    """
    settings, now = load_settings(config), time.time()
    if channel is not None:
        require_channel(config, channel, settings.channels)
    if since is not None and until is not None and since >= until:
        raise click.UsageError("--since must be before --until, which is not itself part of the period")
    notes = ["The period is not over, so this review ends at the time of writing."] * ((until or now) > now)
    until = now if until is None else min(until, now)
    with closing(Database(settings.state_dir)) as database:
        check_outputs([output], [config, database.path])
        chosen = {name: each for name, each in settings.channels.items() if channel in (None, name)}
        found = {name: gather(database, name, each, since, until) for name, each in chosen.items()}
        with database.reading() as connection:
            stored = [
                each
                for each in calibrations.channels(connection)
                if calibrations.activations(connection, each)
            ]
    if not (reviewed := [each for each in found.values() if each]):
        start = "" if since is None else f" from {readable(since)}"
        raise click.ClickException(
            f"{config}: no channel ran{start} up to {readable(until)}; give another period"
        )
    notes += [f"Channel {name} had not begun in this period." for name, each in found.items() if not each]
    if channel is None and (gone := [name for name in stored if name not in settings.channels]):
        notes.append(f"Not reviewed, because they have left the config: {', '.join(gone)}.")
    verdict = write_review(output, reviewed, notes, until)
    click.echo("\n".join([verdict.headline, *(f"  {each}" for each in verdict.reasons), f"Wrote {output}"]))
