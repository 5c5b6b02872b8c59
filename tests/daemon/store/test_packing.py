"""Packing gives back every bit, and what exports hold takes less than half its bytes."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from assayd.store.packing import pack, unpack

X = np.linspace(0, 20, 2048)
SPECTRUM = 0.4 + 0.5 * np.sin(X) + np.random.default_rng(0).normal(0, 1e-4, X.size)


def assert_exact(rows):
    assert [unpack(packed).tobytes() for packed in pack(rows)] == [row.tobytes() for row in rows]


@settings(derandomize=True, deadline=None)
@given(arrays(np.int64, array_shapes(min_dims=2, max_dims=2, max_side=70)))
def test_any_bits_come_back(bits):
    assert_exact(bits.view(np.float64))


@pytest.mark.parametrize("usual", [np.round(SPECTRUM, 4), SPECTRUM.astype(np.float32), np.zeros(X.size)])
@settings(derandomize=True, deadline=None, max_examples=30)
@given(odd=st.floats() | st.sampled_from([-0.0, np.nan, -np.inf, 5e-324, 1e300]), at=st.integers(0, 2047))
def test_one_odd_value_among_usual_ones_comes_back(usual, odd, at):
    rows = np.array([usual, usual], np.float64)
    rows[1, at] = odd
    assert_exact(rows)


@pytest.mark.parametrize(
    ("values", "most_bytes"),
    [
        ([float(f"{y:.4f}") for y in SPECTRUM], 1.5),
        ([float(f"{y:.6f}") for y in SPECTRUM], 2.5),
        ([float(f"{y:.5e}") for y in SPECTRUM], 4),
        (SPECTRUM.astype(np.float32), 3.5),
        (np.rint(SPECTRUM * 60000), 2.5),
        (np.rint(SPECTRUM * 1e4) * 1e-4, 2),
        (SPECTRUM, 8),
    ],
    ids=["4 places", "6 places", "6 digits", "float32", "counts", "counts times a factor", "float64"],
)
def test_bytes_a_point(values, most_bytes):
    rows = np.array([values], np.float64)
    assert_exact(rows)
    assert len(pack(rows)[0]) / X.size < most_bytes


@pytest.mark.parametrize(
    ("stored", "values"),
    [
        ("02020803000000f0f09249242c31f901ffffffffffffffff", [1.5, 1.25, -0.0]),
        ("ff04000200000080ff9a65996699667bfe", [0.10000000149011612, -0.30000001192092896]),
        ("ff040402000000c0abff5655557d015555555555551515", [0.3333333333333333, 0.6666666666666666]),
    ],
)
def test_the_stored_layout_stays_readable(stored, values):
    assert unpack(bytes.fromhex(stored)).tobytes() == np.array(values).tobytes()
