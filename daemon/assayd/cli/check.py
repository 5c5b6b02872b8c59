import os
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import click

from assayd.cli.console import notify
from assayd.cli.options import config_argument
from assayd.config.loading import Config, load_config
from assayd.config.mistakes import hidden_character
from assayd.errors import ConfigError
from assayd.recalibration import request as requests
from assayd.store import recalibrations
from assayd.store.database import DATABASE_FILE, Database
from assayio.encoding import decode_text


@click.command("check")
@config_argument
def command(config: Path) -> None:
    """Validate CONFIG, its calibrations and its paths. It opens no port and changes nothing."""
    loaded = load_config(config)
    # Between quotes they are valid, but a name or a pattern then fits nothing.
    for number, line in enumerate(decode_text(config.read_bytes(), str(config)).split("\n"), start=1):
        if hidden := hidden_character(line):
            notify([f"{config}, line {number}: {hidden}"])
    if mistakes := list(_mistakes(loaded)):
        raise ConfigError("\n".join(f"{config}: {mistake}" for mistake in mistakes))
    for name, channel in loaded.settings.channels.items():
        for product, calibration in loaded.calibrations[name].items():
            title, properties = (
                ", ".join(filter(None, (name, product))),
                channel.with_derived(calibration.properties),
            )
            click.echo(
                f"{title}: {', '.join(properties)} by calibration {calibration.id}, from "
                f"{channel.source.where}"
            )
        if channel.lab and not channel.lab.path.is_file():
            notify(
                [f"{channel.lab.path} doesn't exist yet; channel {name} asks for maintenance until it does"]
            )
    notify(
        f"inputs.{name}.{missing}; the input has no value until then"
        for name, table in loaded.settings.inputs.items()
        if (missing := table.missing())
    )
    for line in loaded.connection_notes:
        click.echo(line)
    click.echo(f"{config} is valid.")


def _mistakes(config: Config) -> Iterator[str]:
    """The daemon starts despite most of these, for a share may come back."""
    state_dir = config.settings.state_dir
    nearest = next(folder for folder in (state_dir, *state_dir.parents) if folder.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        yield f"state_dir: {nearest} is not a folder that this user can write to; choose another"
    for name, channel in config.settings.channels.items():
        if missing := channel.source.missing():
            yield f"channels.{name}.source.{missing}"
        yield from (
            f"channels.{name}.recalibrate.{mistake}" for mistake in _mistakes_in_request(config, name)
        )


def _mistakes_in_request(config: Config, name: str) -> Iterator[str]:
    if (request := config.settings.channels[name].recalibrate) is None:
        return
    history = []
    if (config.settings.state_dir / DATABASE_FILE).exists():
        with closing(Database(config.settings.state_dir)) as database, database.reading() as connection:
            history = recalibrations.history(connection, name)
    answer = requests.answer(request, requests.fingerprint(request, config.folder), history)
    if answer and answer.outcome != "refused":
        return
    if refusal := requests.refusal(request, history):
        yield f"id: {refusal}"
    for key in ("secondary", "primary", "validation"):
        if isinstance(path := getattr(request, key), Path) and not path.exists():
            yield f"{key}: there is no file {path}; check the path"
