"""Many random stories against the channel's reference model: python -m benchmarks.stories [COUNT [FIRST]]"""

import sys
import tempfile
from pathlib import Path

import structlog

from tests.daemon.channel.reference_model import Story

STEPS = 60


def main(count=3000, first=1000):
    structlog.configure(logger_factory=structlog.ReturnLoggerFactory())
    failed = 0
    for seed in range(first, first + count):
        with tempfile.TemporaryDirectory() as folder:
            try:
                Story(Path(folder), seed).run(STEPS)
            except AssertionError as error:
                failed += 1
                print(f"seed {seed}: {error}\n", flush=True)
    print(f"{failed} of {count} stories of {STEPS} steps went wrong")
    return failed


if __name__ == "__main__":
    sys.exit(bool(main(*map(int, sys.argv[1:]))))
