"""Damages a file of each format at random, and reads it under a cap on time and memory.

The tests do this briefly. Any files that are given are damaged too: python -m benchmarks.fuzzing [FILE...]
"""

import argparse
from pathlib import Path

from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis import strategies as st

from tests.adapters.formats.examples import EXAMPLES
from tests.adapters.formats.mutations import EDITS, MOST_BYTES, MOST_CPU_SECONDS, check_survives, mutated


def fuzz(data: bytes, count: int) -> None:
    @seed(1)
    @settings(
        max_examples=count,
        deadline=None,
        database=None,
        phases=[Phase.generate],
        suppress_health_check=HealthCheck,
    )
    @given(edits=EDITS, growing=st.booleans())
    def survives(edits: list, growing: bool) -> None:
        check_survives(mutated(data, edits), growing)

    survives()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--count", type=int, default=1000, help="damaged copies of each file")
    options = parser.parse_args()
    files = {name: example.data for name, example in EXAMPLES.items()}
    files |= {str(path): path.read_bytes() for path in options.files}
    for data in files.values():
        fuzz(data, options.count)
    print(
        f"{options.count:,} damaged copies of each of {len(files)} files were read or refused, "
        f"each within {MOST_CPU_SECONDS} s and {MOST_BYTES // 2**20} MiB."
    )


if __name__ == "__main__":
    main()
