"""Peak memory and time of ``assayd calibrate --report`` as the rows grow.

Run it as ``python -m benchmarks.calibration_memory [METHOD...]``, on Linux. It fails if the memory beyond
that of a tiny set grows faster than the rows, or if a report reaches 1 MB.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.protocols import print_header, print_row

_TINY, _SMALL, _LARGE = 30, 5_000, 20_000
_CHANNELS = 200
_SLACK = 1.15  # for the allocator


class Cost(NamedTuple):
    megabytes: float
    seconds: float
    report_bytes: int


def write_table(path: Path, count: int) -> None:
    """Five overlapping bands with stray light."""
    rng, x = np.random.default_rng(0), np.linspace(1100, 1500, _CHANNELS)
    amounts = rng.uniform(0.2, 1, (count, 5))
    rows = amounts @ np.exp(-(((x - np.linspace(1180, 1420, 5)[:, None]) / 50) ** 2))
    rows = -np.log10(10**-rows + 0.02) + rng.normal(0, 0.001, rows.shape)
    table = np.column_stack([np.arange(count), amounts[:, 0] + rng.normal(0, 0.005, count), rows])
    header = ",".join(["sample", "fat", *(f"{each:.3f}" for each in x)])
    np.savetxt(path, table, ["s%d", *["%.5f"] * (_CHANNELS + 1)], ",", header=header, comments="")


def measure(table: Path, method: str) -> Cost:
    report = table.with_suffix(".html")
    options = "--property", "fat", "--method", method, "-o", table.with_suffix(".assay"), "--report", report
    command = [sys.executable, "-m", "assayd", "calibrate", *map(str, (table, *options))]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"this failed: {' '.join(command)}")
    return Cost(usage.ru_maxrss / 1024, usage.ru_utime + usage.ru_stime, report.stat().st_size)


def main() -> None:
    met = True
    print_header("Method", "MB at 30 rows", "At 5,000", "At 20,000", "Growth", "CPU seconds", "Report, kB")
    with tempfile.TemporaryDirectory() as folder:
        tables = {count: Path(folder, f"{count}.csv") for count in (_TINY, _SMALL, _LARGE)}
        # A child's peak starts at its parent's, so this process must never hold the tables.
        for count, table in tables.items():
            script = f"from {__spec__.name} import *; write_table(Path({str(table)!r}), {count})"
            subprocess.run([sys.executable, "-c", script], check=True)
        for method in sys.argv[1:] or ("pls", "kernel", "auto"):
            tiny, small, large = costs = [measure(table, method) for table in tables.values()]
            growth = (large.megabytes - tiny.megabytes) / (small.megabytes - tiny.megabytes)
            met &= growth <= _SLACK * _LARGE / _SMALL and large.report_bytes < 1e6
            sizes = (f"{each.megabytes:.0f}" for each in costs)
            print_row(method, *sizes, f"{growth:.1f}", f"{large.seconds:.0f}", large.report_bytes // 1000)
    if not met:
        raise SystemExit("a target was missed")


if __name__ == "__main__":
    main()
