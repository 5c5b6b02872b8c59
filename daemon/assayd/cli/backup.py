from contextlib import closing
from pathlib import Path

import click

from assayd.cli.options import config_argument
from assayd.config.loading import find_state_dir
from assayd.store.backup import back_up
from assayd.store.database import Database


@click.command("backup")
@config_argument
@click.argument("target", metavar="DIR", type=click.Path(path_type=Path))
def command(config: Path, target: Path) -> None:
    """Copy the state into the new folder DIR, also while the daemon runs.

    To restore it, stop the daemon and put DIR in the place of the state folder.
    """
    with closing(Database(find_state_dir(config))) as database:
        back_up(database, target)
    click.echo(target)
