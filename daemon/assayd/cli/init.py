from importlib import resources
from pathlib import Path

import click

from assayd.errors import ConfigError


@click.command("init")
@click.argument("folder", metavar="[DIR]", default=".", type=click.Path(path_type=Path))
def command(folder: Path) -> None:
    """Write a commented assayd.toml into DIR, with an export folder beside it."""
    path = folder / "assayd.toml"
    if path.exists():
        raise ConfigError(f"{path}: a config is already there; move it aside, or name another folder")
    (folder / "exports").mkdir(parents=True, exist_ok=True)
    path.write_bytes(resources.files("assayd.config").joinpath("template.toml").read_bytes())
    click.echo(path)
    click.echo(
        f"Next: name your calibration and export folder in it, then run `assayd check {path}`.", err=True
    )
