"""``assayd init``."""

import os
import re
import unicodedata
from importlib import resources
from pathlib import Path
from string import Template

import click

import assaycal
from assayd.cli.console import notify
from assayd.cli.files import FILE
from assayd.errors import ConfigError
from assayd.support.deploy_files import deploy_folder
from assayd.support.toml_text import toml_keys, toml_value

_CONFIG = "assayd.toml"


@click.command("init")
@click.argument("home", metavar="[DIR]", default=".", type=FILE)
@click.option("--calibration", type=FILE, metavar="CAL", help="The channel's calibration.")
@click.option(
    "--folder", type=FILE, metavar="DIR", help="Where the instrument exports; by default DIR/exports."
)
@click.option(
    "--deploy", is_flag=True, help="Write the files for systemd, containers, Prometheus and Grafana too."
)
@click.option("--tutorial", is_flag=True, help="Write the tutorial's spectra and lab sheets, and no config.")
def command(home: Path, calibration: Path | None, folder: Path | None, deploy: bool, tutorial: bool) -> None:
    """Write a commented assayd.toml into DIR. With --calibration it is ready to run.

    No file that is already there is replaced.
    """
    if calibration or folder or not (tutorial or (deploy and (home / _CONFIG).exists())):
        _write_config(home, calibration, folder or home / "exports")
    if deploy:
        _write_files(home / "deploy", _deploy_files())
    if tutorial:
        from assayd.demo.tutorial import files

        _write_files(home, {name: text.encode() for name, text in files().items()})


def _write_config(home: Path, calibration: Path | None, folder: Path) -> None:
    path = home / _CONFIG
    if path.exists():
        raise ConfigError(f"{path}: a config is already there; move it aside, or name another folder")
    first = assaycal.load(calibration).properties[0] if calibration else "protein"
    if not folder.is_dir() and (folder.exists() or not (folder.parent.is_dir() or _inside(folder, home))):
        raise ConfigError(f"{folder}: it is not a folder; check the path, or mount its share")
    source: dict[str, object] = {"path": _as_seen_from(home, folder)}
    if own := _inside(home, folder):
        # The daemon's own files lie among the spectra.
        beside = ["state", "deploy", "*.toml", "*.assay", "*.html"]
        source |= {"pattern": "*", "exclude": beside if own == "." else [own.replace("[", "[[]")]}
    text = Template(resources.files("assayd.config").joinpath("template.toml").read_text("utf-8")).substitute(
        channel=_channel_name(calibration),
        calibration=toml_value(_as_seen_from(home, calibration) if calibration else "line1.assay"),
        source=toml_keys(source),
        property=first if re.fullmatch(r"[A-Za-z0-9_-]+", first) else toml_value(first),
    )
    if not folder.is_dir():
        notify([f"{folder} is new; have the instrument export its spectra there"])
    for each in (home, folder):
        each.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    click.echo(path)
    if calibration:
        click.echo(f"Next: `assayd run {path}`. It starts with the files that are in {folder} now.", err=True)
    else:
        click.echo(
            f"Next: name your calibration and export folder in it, then `assayd check {path}`.", err=True
        )


def _channel_name(calibration: Path | None) -> str:
    stem = unicodedata.normalize("NFKD", calibration.stem if calibration else "").encode("ascii", "ignore")
    return re.sub(r"[^a-z0-9]+", "-", stem.decode().lower())[:40].strip("-") or "line1"


def _inside(path: Path, folder: Path) -> str | None:
    """The way from the folder to the path, if it lies in it."""
    inner, outer = (Path(os.path.abspath(each)) for each in (path, folder))  # noqa: PTH100 - keeps links
    return inner.relative_to(outer).as_posix() if inner.is_relative_to(outer) else None


def _as_seen_from(home: Path, path: Path) -> str:
    """What lies beside the config is named relative to it, so that they can be moved together."""
    return _inside(path, home) or Path(os.path.abspath(path)).as_posix()  # noqa: PTH100


def _deploy_files() -> dict[str, bytes]:
    root = deploy_folder()
    return {str(path.relative_to(root)): path.read_bytes() for path in root.rglob("*") if path.is_file()}


def _write_files(folder: Path, files: dict[str, bytes]) -> None:
    for name, content in files.items():
        path = folder / name
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
        elif path.read_bytes() != content:
            notify([f"{path} differs from this release's, and is kept; delete it to get that one"])
    click.echo(folder)
