"""Usage: python -m benchmarks.faults [--short] [SCENARIO ...]"""

import shutil
import tempfile
import time
import traceback
from pathlib import Path

import click

from benchmarks.faults import SCENARIOS
from benchmarks.faults.plant import Unavailable


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(list(SCENARIOS)))
@click.option("--short", is_flag=True, help="Run the short forms, as the tests do.")
def main(names, short):
    """Run the scenarios that are named, or all. The folder of one that fails is kept."""
    failed = False
    print("| Scenario | Finding | Seconds |\n|---|---|---|")
    for name in names or SCENARIOS:
        folder, began = Path(tempfile.mkdtemp(prefix=f"{name}-")), time.monotonic()
        try:
            finding = SCENARIOS[name](folder, not short)
        except Unavailable as reason:
            finding = f"not run: {reason}"
        except Exception:
            traceback.print_exc()
            print(f"| `{name}` | FAILED; see {folder} | |", flush=True)
            failed = True
            continue
        print(f"| `{name}` | {finding} | {time.monotonic() - began:.0f} |", flush=True)
        shutil.rmtree(folder)
    raise SystemExit(failed)


main()
