"""The ``assayd`` command. A command's module is imported only when it runs, which keeps ``--help`` quick."""

import importlib
import io
import os
import sys
from typing import Any

import click

from assayd import __version__

# Section -> command -> (module, summary). Each module defines ``command``.
COMMANDS = {
    "Run the daemon": {
        "demo": ("demo", "Run the daemon against simulated instruments."),
        "init": ("init", "Write a config, the deploy files or the tutorial's data."),
        "check": ("check", "Validate a config, its calibrations and its paths."),
        "run": ("run", "Run the daemon."),
        "service": ("service", "Install or remove the systemd unit or Windows service."),
        "status": ("status", "Show each channel's state and latest values."),
        "results": ("results", "Print stored results."),
        "mark": ("mark", "Say what the next measurements are."),
        "product": ("product", "Say which product the line makes from now on."),
        "calibrations": ("calibrations", "List which calibration ran when, and why."),
        "audit": ("audit", "Print or verify the audit trail."),
        "review": ("review", "Write a printable review of a period."),
        "replay": ("replay", "Predict stored spectra with another calibration."),
        "backup": ("backup", "Copy the state, also while the daemon runs."),
        "simulate": ("simulate", "Play a serial instrument, to try a config."),
    },
    "Work with spectra and calibrations": {
        "inspect": ("inspect", "Describe a spectrum file or a calibration."),
        "calibrate": ("calibrate", "Build a calibration from spectra and reference values."),
        "import": ("import_vector", "Make a calibration of another program's regression vector."),
        "combine": ("combine", "Join calibrations, each property keeping its own model."),
        "standards": ("standards", "Choose the samples to measure on another instrument."),
        "transfer": ("transfer", "Carry a calibration to another instrument or lamp."),
        "standardize": ("standardize", "Print spectra as the primary instrument would measure them."),
        "predict": ("predict", "Predict from spectrum files."),
        "validate": ("validate", "Compare predictions with reference values."),
        "compare-instruments": ("compare_instruments", "Compare instruments' noise and variance structure."),
    },
}
_MODULES = {name: module for section in COMMANDS.values() for name, (module, _) in section.items()}


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_MODULES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _MODULES:
            return None
        command: click.Command = importlib.import_module(f"assayd.cli.{_MODULES[cmd_name]}").command
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, section in COMMANDS.items():
            with formatter.section(title):
                formatter.write_dl([(name, summary) for name, (_, summary) in section.items()])

    def invoke(self, ctx: click.Context) -> Any:
        from assaycal.errors import AssayError

        try:
            return super().invoke(ctx)
        except AssayError as error:
            raise click.ClickException(str(error)) from error
        except BrokenPipeError:
            raise  # click ends quietly on this, as `assayd results | head` needs
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            raise click.ClickException(
                f"{place}{error.strerror or error}; check the path, its permissions and the free space"
            ) from error


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="assayd")
def assayd() -> None:
    """Turn spectra into numbers that a plant can trust, or say why they can't be trusted."""


def main() -> None:
    # The matrices are small: more BLAS threads make them slower, and starve the channels of a busy daemon.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Sample names come in any script, and Windows would otherwise write redirected output in a code page.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    # The commands expand wildcards themselves. click would take run1.csv for run[1].csv.
    assayd(prog_name="assayd", windows_expand_args=False)
