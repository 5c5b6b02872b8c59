from contextlib import closing
from pathlib import Path

import click

from assayd.channel import marks
from assayd.cli.options import config_argument
from assayd.config.loading import find_state_dir
from assayd.store import calibrations
from assayd.store.backup import back_up
from assayd.store.database import Database


@click.command("backup")
@config_argument
@click.argument("target", metavar="DIR", type=click.Path(path_type=Path))
def command(config: Path, target: Path) -> None:
    """Copy the state into the new folder DIR, also while the daemon runs.

    To restore it, stop the daemon and put DIR in the place of the state folder. Marks made since the backup
    are lost, so the files that then wait are flagged maybe_not_product, and are not published.
    """
    with closing(Database(find_state_dir(config))) as database:
        with database.reading() as connection:
            channels = calibrations.channels(connection)
        back_up(database, target, lambda: marks.back_up(database.folder, target, channels))
    click.echo(target)
