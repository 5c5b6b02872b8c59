"""Usage: python -m benchmarks.speed [PART ...]"""

import compileall
import tempfile
from pathlib import Path

import click

from benchmarks.speed import bulk, latency, storage
from benchmarks.speed.row import Row, ms
from tests.support import ROOT


def numerics(_):
    from benchmarks.numerics_speed import measure

    for each in measure():
        yield Row(
            each.work,
            f"{ms(each.seconds)}, {each.speedup:.1f} times faster",
            f"{each.peer}: {ms(each.peer_seconds)}; {each.agreement}",
            {None: "", 1: "no slower"}.get(each.target, f"{each.target or 0:g} times"),
            each.speedup >= (each.target or 0),
        )


PARTS = {
    part.__name__.replace("_", "-"): part
    for part in (
        numerics,
        latency.latency,
        latency.line,
        bulk.backlog,
        bulk.idle,
        bulk.start,
        latency.history,
        latency.channels,
        storage.packing,
        storage.large_start,
        storage.growing_table,
    )
}


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(list(PARTS)))
def main(names):
    """Measure the parts that are named, or all. Exits with 1 if a target is missed."""
    # An installation compiles the modules; a checkout may not have.
    for package in ("calibration", "adapters", "daemon"):
        compileall.compile_dir(ROOT / package, quiet=1)
    missed = False
    print("| Work | assayd | Beside | Target |\n|---|---|---|---|")
    for name in names or PARTS:
        with tempfile.TemporaryDirectory(prefix=f"{name}-") as folder:
            for row in PARTS[name](Path(folder)):
                verdict = "" if row.met else " (missed)"
                print(f"| {row.work} | {row.ours} | {row.beside} | {row.target}{verdict} |", flush=True)
                missed |= not row.met
    raise SystemExit(missed)


main()
