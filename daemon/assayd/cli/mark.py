from pathlib import Path

import click

from assayd.channel.marks import CANCEL, Inbox
from assayd.cli.console import notify
from assayd.cli.options import config_argument, require_channel
from assayd.config.loading import load_settings
from assayd.config.mistakes import suggest
from assayd.errors import ConfigError
from assayd.store import lock
from assayd.support.clock import readable

_UNREAD_ROWS = (
    "the daemon is not running. If the instrument adds rows to one table, start the daemon before you "
    "measure: the rows all have the file's time, so the mark would fall on the first that is still unread"
)


@click.command("mark")
@config_argument
@click.argument("channel")
@click.argument("kind")
@click.option("-n", "count", type=click.IntRange(min=1), default=1, show_default=True, help="How many.")
def command(config: Path, channel: str, kind: str, count: int) -> None:
    """Say that the next measurements on CHANNEL are of KIND.

    KIND is background, dark, standard or a check standard's name. Marks queue up in order, and apply only to
    measurements made after them. The KIND process cancels the marks that still wait.
    """
    settings = load_settings(config)
    require_channel(config, channel, settings.channels)
    kinds = ("background", "dark", "standard", CANCEL, *settings.channels[channel].check_standards)
    if kind not in kinds:
        raise ConfigError(f"{config}: channel {channel!r} has no kind {kind!r}; {suggest(kind, kinds)}")
    mark = Inbox(settings.state_dir, channel).post(kind, count, settings.channels[channel].marks_expire_after)
    if kind == CANCEL:
        click.echo(f"{channel}: no mark waits any more.")
    else:
        which = "measurement is" if count == 1 else f"{count} measurements are"
        click.echo(f"{channel}: the next {which} {kind}, if made before {readable(mark.expires_at)}.")
        if settings.channels[channel].source.type == "folder" and not lock.is_held(settings.state_dir):
            notify([_UNREAD_ROWS])
