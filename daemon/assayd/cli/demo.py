import logging
import math
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

import click

from assayd.cli.console import show_progress
from assayd.demo.plant import Plant
from assayd.demo.show import show
from assayd.support import signals
from assayd.support.logs import logging_to_stderr
from assayio.settings import Address, parse_address


@click.command("demo")
@click.option("--dir", "folder", metavar="D", type=Path, help="Keep the config, files and results here.")
@click.option(
    "--listen",
    metavar="HOST:PORT",
    type=parse_address,
    default="127.0.0.1:9750",
    show_default=True,
    help="For the status page and the metrics.",
)
@click.option("--duration", metavar="SECONDS", type=click.FloatRange(min=0), help="Stop after this long.")
def command(folder: Path | None, listen: Address, duration: float | None) -> None:
    """Run the real daemon against three simulated instruments, and print predictions beside the true values.

    Within two minutes a lamp ages, the charts warn, a check fails, and a config edit recalibrates. On a
    terminal the demo then runs on until Ctrl+C; otherwise it ends there.
    """
    requests = signals.listen()
    if duration is None and sys.stdout.isatty():
        duration = math.inf
    with ExitStack() as stack:
        folder = folder or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="assayd-demo-")))
        with show_progress() as progress:
            plant = Plant(folder, listen, progress)
        with logging_to_stderr(logging.ERROR):
            show(plant, requests, duration)
