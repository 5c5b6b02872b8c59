from pathlib import Path

import click

from assayd.support import signals


@click.command("run")
@click.argument("config", type=click.Path(path_type=Path))
@click.option("--once", is_flag=True, help="Settle a pending recalibration, work off what waits, and exit.")
def command(config: Path, once: bool) -> None:
    """Run the daemon until SIGTERM or Ctrl+C. Edits of CONFIG take effect by themselves, or on SIGHUP."""
    requests = signals.listen()
    from assayd.support.logs import logging_to_stderr

    with logging_to_stderr():
        if once:
            from assayd.cli.console import show_progress
            from assayd.config.loading import load_what_works
            from assayd.service.once import run_once

            with show_progress() as progress:
                run_once(load_what_works(config), requests, progress)
        else:
            from assayd.service.supervisor import Supervisor

            Supervisor(config, requests).run()
