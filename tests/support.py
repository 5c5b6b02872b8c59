"""Helpers for tests of every package."""

import csv
import io
import math
import os
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest
from click.testing import CliRunner

from assayd.cli.main import assayd as assayd_group

ROOT = Path(__file__).resolve().parent.parent
SHARED = Path(os.environ.get("ASSAYD_SHARED", ROOT.parent / "shared"))
ASSAYD = [sys.executable, "-m", "assayd"]
WINDOWS = sys.platform == "win32"
WINE = WINDOWS and "WINEPREFIX" in os.environ


def not_on_windows(reason):
    return pytest.mark.skipif(WINDOWS, reason=reason)


def not_under_wine(reason):
    """For what Windows has and Wine lacks."""
    return pytest.mark.skipif(WINE, reason=reason)


def cli(*arguments, exit_code=0):
    """Run a command in this process, which is quick. The result has stdout and stderr."""
    result = CliRunner().invoke(assayd_group, [str(word) for word in arguments], catch_exceptions=False)
    assert result.exit_code == exit_code, result.output
    return result


def run_assayd(*arguments, exit_code=0, cwd=None):
    """Run a command as a real process."""
    result = subprocess.run(
        [*ASSAYD, *map(str, arguments)], capture_output=True, encoding="utf-8", cwd=cwd, check=False
    )
    assert result.returncode == exit_code, result.stdout + result.stderr
    return result


def wait_for(condition, what, timeout=60.0):
    """Return the condition's first true value, or fail naming what was awaited."""
    deadline = time.monotonic() + timeout * (4 if WINE else 1)  # Wine is slow to start a program
    while not (value := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.1 if WINE else 0.02)
    return value


def rename_over(draft, path):
    """Windows replaces no file that is open, so a writer must try again while the daemon looks at it."""

    def replaced():
        with suppress(*[PermissionError] * WINDOWS):
            return draft.replace(path)

    wait_for(replaced, f"{path} to be let go")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def table(data):
    """A sample set as a wide table, with an empty cell for an unknown value."""
    text = io.StringIO()
    rows = csv.writer(text, lineterminator="\n")
    rows.writerow(["sample", *data.references, *data.spectra[0].x])
    for row, spectrum in enumerate(data.spectra):
        known = ["" if math.isnan(values[row]) else values[row] for values in data.references.values()]
        rows.writerow([spectrum.sample, *known, *spectrum.y])
    return text.getvalue()
