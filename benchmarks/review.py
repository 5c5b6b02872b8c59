"""What `assayd review` costs on a year of a line with two products, stops and a result every 30 seconds.

Run it as ``python -m benchmarks.review [HTML]``, on Linux. The figures are those of the command's process.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from tests.end_to_end.harness import Site
from tests.end_to_end.history import made, record
from tests.support import ASSAYD

DAY, SECONDS_APART = 86400, 30
PRODUCTS = """idle.match = "EMPTY*"
products.maize = { match = "M*", limits.protein = { low = 8.3, high = 9.7 } }
products.wheat = { match = "W*", limits.protein = { low = 11.3, high = 12.7 } }
"""


def year():
    """Three days of each product and a day's stop in every week, with one suspect value in fifty."""
    ages, now, rng = np.arange(365 * DAY, 0, -SECONDS_APART), time.time(), np.random.default_rng(0)
    errors = 0.4 * np.sin(ages / 1e6) + rng.normal(0, 0.1, len(ages))
    for age, error, suspect in zip(ages.tolist(), errors.tolist(), rng.random(len(ages)) < 0.02, strict=True):
        day = age // DAY % 7
        if day == 6:
            yield made(now - age, 0.0, kind="idle", properties=())
            continue
        product, middle = ("maize", 9) if day < 3 else ("wheat", 12)
        flags = ("q",) * int(suspect) + ("above_limit",) * (error > 0.7) + ("below_limit",) * (error < -0.7)
        yield made(now - age, middle + error, flags)._replace(product=product)


def main():
    with tempfile.TemporaryDirectory() as folder, Site(Path(folder)) as site:
        site.configure(channel=PRODUCTS)
        record(site.state, year(), batch_size=5000)
        page = Path(sys.argv[1]) if sys.argv[1:] else site.folder / "review.html"
        # The peak of a child counts what it inherits, so a small process starts the command.
        report = "import os, sys; u = os.wait4(os.spawnv(os.P_NOWAIT, sys.argv[1], sys.argv[1:]), 0)[2]; "
        report += "print(f'{u.ru_utime + u.ru_stime:.1f} s of CPU, {u.ru_maxrss / 1024:.0f} MB at the peak')"
        command = [*ASSAYD, "review", os.fspath(site.config), "-o", os.fspath(page)]
        subprocess.run([sys.executable, "-c", report, *command], check=True)
        print(f"{365 * DAY // SECONDS_APART} measurements; the page has {page.stat().st_size / 1000:.0f} kB")


if __name__ == "__main__":
    main()
