"""Arguments that several of the daemon's commands share."""

from collections.abc import Collection
from pathlib import Path

import click

from assayd.config.mistakes import suggest
from assayd.errors import ConfigError
from assayd.support.clock import parse_time


def _parse_time(context: click.Context, parameter: click.Parameter, text: str | None) -> float | None:
    try:
        return None if text is None else parse_time(text)
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a time; write it as in 2026-03-01T14:30:00Z") from None


config_argument = click.argument("config", type=click.Path(path_type=Path))
since_option = click.option(
    "--since",
    metavar="TIME",
    callback=_parse_time,
    help="Only measurements made at or after this ISO 8601 date or time; UTC unless it has an offset.",
)
until_option = click.option(
    "--until", metavar="TIME", callback=_parse_time, help="Only measurements made before this date or time."
)


def require_channel(config: Path, channel: str, known: Collection[str]) -> None:
    if channel not in known:
        raise ConfigError(f"{config}: there is no channel {channel!r}; {suggest(channel, known)}")


def require_product(config: Path, channel: str, product: str, known: Collection[str]) -> None:
    if product not in known:
        advice = (
            suggest(product, known) if known else f"add a [channels.{channel}.products.NAME] table for each"
        )
        raise ConfigError(f"{config}: channel {channel!r} has no product {product!r}; {advice}")
