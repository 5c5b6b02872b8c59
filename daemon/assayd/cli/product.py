from pathlib import Path

import click

from assayd.channel.marks import PRODUCT, Inbox
from assayd.cli.console import notify
from assayd.cli.options import config_argument, require_channel, require_product
from assayd.config.loading import load_settings
from assayd.errors import ConfigError
from assayd.support.clock import readable


@click.command("product")
@config_argument
@click.argument("channel")
@click.argument("name")
def command(config: Path, channel: str, name: str) -> None:
    """Say that CHANNEL's line makes the product NAME from now on.

    It holds until the next such command, across restarts. Measurements made before it keep their product,
    even if they are read later.
    """
    settings = load_settings(config)
    require_channel(config, channel, settings.channels)
    line = settings.channels[channel]
    require_product(config, channel, name, line.products)
    if line.product_from:
        raise ConfigError(
            f"{config}: channel {channel!r} takes its product from the input {line.product_from}; "
            "change it there, or take product_from out of the config"
        )
    mark = Inbox(settings.state_dir, channel).post(PRODUCT, 0, 0.0, name)
    click.echo(f"{channel}: the product is {name} from {readable(mark.made_at)}.")
    if any(each.match for each in line.products.values()):
        notify(["a measurement whose name fits a product's `match` is still of that product"])
