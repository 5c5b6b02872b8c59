"""``assayd service``."""

import re
import sys
from pathlib import Path

import click

from assayd.cli.files import FILE
from assayd.cli.options import config_argument
from assayd.installation.plan import absolute, plan_for

if sys.platform == "win32":
    from assayd.installation import windows
else:
    from assayd.installation import systemd


def _check_name(context: click.Context, parameter: click.Parameter, name: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}", name):
        raise click.BadParameter("use letters, digits, - and _")
    return name


_name_option = click.option(
    "--name", default="assayd", show_default=True, callback=_check_name, help="Each config needs its own."
)
_units_option = click.option(
    "--unit-dir", type=FILE, metavar="DIR", help="Where systemd's unit goes; by default /etc/systemd/system."
)


@click.group("service")
def command() -> None:
    """Run the daemon as a systemd unit or a Windows service. This needs root or an administrator."""


@command.command()
@config_argument
@_name_option
@click.option(
    "--user", metavar="NAME", help="systemd's account; by default the owner of the state or CONFIG."
)
@_units_option
def install(config: Path, name: str, user: str | None, unit_dir: Path | None) -> None:
    """Start the daemon on CONFIG, now and at every boot.

    Run it again after an upgrade, or after changing state_dir or listening on a port below 1024.
    """
    if sys.platform == "win32":
        if user or unit_dir:
            raise click.UsageError("--user and --unit-dir are for systemd; the Services window sets accounts")
        said = windows.install(plan_for(config, name))
    else:
        said = systemd.install(plan_for(config, name), unit_dir or systemd.UNIT_FOLDER, user)
    click.echo("\n".join(said))


@command.command()
@config_argument
@_name_option
@_units_option
def remove(config: Path, name: str, unit_dir: Path | None) -> None:
    """Stop CONFIG's service and remove it. The config, the state and the logs stay."""
    if sys.platform == "win32":
        removed = windows.remove(name, absolute(config))
    else:
        removed = systemd.remove(name, absolute(config), unit_dir or systemd.UNIT_FOLDER)
    if not removed:
        raise click.ClickException(f"there is no service {name}; give the --name that it was installed with")
    click.echo(f"The service {name} is stopped and removed.")
