"""Damage for property-based tests, and the bounds that a reader has to keep under it."""

import contextlib
import time
import tracemalloc
import warnings

from hypothesis import strategies as st

from assayio.formats import FormatError, decode

MOST_CPU_SECONDS = 5
MOST_BYTES = 100 * 2**20

_TELLING = [
    *(
        b"\xff\xff\xff\xff",
        b"\xff\xff\xff\x7f",
        b"\0\0\0\x80",
        b"\0\0\0\0",
        b"\x40\x42\x0f\0",
        b"\0\0\xc0\x7f",
    ),
    *(
        b"\n",
        b"\r",
        b'"',
        b",",
        b";",
        b"\t",
        b" ",
        b"\0",
        b"##",
        b"-",
        b"e999",
        b"999999999",
        b"s999999",
        b"nan",
    ),
]
# Positions are shares of the length. Half of them lie near the start, where headers and directories are.
_EDIT = st.tuples(
    st.integers(0, 9999).map(lambda step: step / 10_000),
    st.sampled_from([600, None]),
    st.sampled_from(["overwrite", "overwrite", "insert", "delete", "cut"]),
    st.sampled_from(_TELLING) | st.binary(min_size=1, max_size=8),
)
EDITS = st.lists(_EDIT, min_size=1, max_size=4)


def mutated(data, edits):
    for share, reach, action, piece in edits:
        at = int(share * min(reach or len(data), len(data)))
        rest = {"overwrite": piece + data[at + len(piece) :], "insert": piece + data[at:], "cut": b""}
        data = data[:at] + rest.get(action, data[at + len(piece) :])
    return data


@contextlib.contextmanager
def bounded(most_bytes=MOST_BYTES):
    """The bound on CPU time is there to catch a runaway, and is far above any honest read."""
    start = time.process_time()
    tracemalloc.start()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            yield
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < most_bytes
    assert time.process_time() - start < MOST_CPU_SECONDS


def check_survives(data, growing=False):
    with bounded():
        try:
            decode(data, "export.dat", growing=growing)
        except FormatError as error:
            assert str(error).startswith("export.dat: ")
            assert "; " in str(error), "a refusal gives a remedy after its cause"
