from datetime import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.adapters.formats.examples import INTEGERS, X, Y, lines, only, read, refusal
from tests.adapters.formats.mutations import bounded
from tests.adapters.formats.writers import jcamp

RUNS = st.lists(st.tuples(st.integers(-70_000, 70_000), st.integers(1, 25)), min_size=2, max_size=8)


def block(table, points, form="XYDATA=(X++(Y..Y))"):
    return f"##TITLE=a\n##FIRSTX=1\n##LASTX={points}\n##NPOINTS={points}\n##{form}\n{table}\n##END=\n"


def linked(*blocks):
    return f"##TITLE=all\n##DATA TYPE=LINK\n##BLOCKS={len(blocks)}\n{''.join(blocks)}##END=\n"


@pytest.mark.parametrize("form", ["AFFN", "PAC", "SQZ", "SQZDUP", "DIF", "DIFDUP"])
@given(runs=RUNS, sloped=st.booleans(), per_line=st.integers(2, 40))
def test_every_compression_gives_back_what_was_written(form, runs, sloped, per_line):
    integers = np.repeat(*zip(*runs, strict=True))
    integers = integers.cumsum() if sloped else integers
    x = 4000.0 - np.arange(len(integers))
    np.testing.assert_array_equal(only(jcamp(x, integers, form, per_line=per_line)).y, integers / 256)


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("1AJT%jU\n7@", [1, 2, 3, 3, 2, 1, 0]),
        ("1A0S23", [10] * 123),
        ("1@JS2\n13A2", range(13)),
        ("1E1e2", [51, -52]),
        ("1 1E1 -2.5e-1", [10, -0.25]),
        ("1 0,322 0,5", [0.322, 0.5]),
        ("1,0,322,5", [0, 322, 5]),
        ("1 4 ? 6", [4, np.nan, 6]),
    ],
)
def test_tables_decoded_by_rule(table, expected):
    np.testing.assert_array_equal(only(block(table, len(expected))).y, expected)


@pytest.mark.parametrize(
    ("table", "points", "cause"),
    [
        ("1AJJ\n3DJ", 4, "Y check fails on line 7"),
        ("1 5 6\n3 7", 4, "3 points, but NPOINTS is 4"),
        ("1 5 6\n3 7", 2, "3 points, but NPOINTS is 2"),
        ("1 1 1\n5 3 3\n3 2 2\n7 4 4", 8, "out of order"),
        pytest.param("1" + "A" * 50_000, 5, "far longer than NPOINTS", id="long"),
        ("1As99999999", 5, "beyond NPOINTS"),
        ("1As99999999", 999_999_999, "more than the limit"),
    ],
)
def test_a_table_that_contradicts_itself_is_refused(table, points, cause):
    with bounded(most_bytes=1_000_000):
        assert cause in refusal(block(table, points))


@pytest.mark.parametrize("table", [lines("{x}, {y}\n"), lines("{x},{y};"), lines("{x}, {y}\n", comma=True)])
@pytest.mark.parametrize("label", ["XYPOINTS", "XYDATA"])
def test_pairs(label, table):
    spectrum = only(block(table, 32, f"{label}= (XY..XY)"))
    np.testing.assert_array_equal([spectrum.x, spectrum.y], [X, Y])


def test_a_compound_file_gives_its_samples_only():
    text = linked(
        jcamp(X, INTEGERS, title="first"),
        jcamp(X, INTEGERS, title="first", y_units="VARIANCE"),
        jcamp(X, INTEGERS, title="EXPORTED: DARK SPECTRUM"),
        jcamp(X, 2 * INTEGERS, title="second"),
    )
    assert [(entry.sample, entry.y[0]) for entry in read(text).entries] == [
        ("first", Y[0]),
        ("second", 2 * Y[0]),
    ]


def test_a_compound_file_cut_after_a_block_is_refused():
    first = jcamp(X, INTEGERS, title="first")
    text = linked(first, jcamp(X, INTEGERS, title="second"))
    assert "incomplete" in refusal(text[: text.index(first) + len(first)])


def test_labels_match_whatever_their_spacing_and_case():
    text = jcamp(X, INTEGERS).replace("##YFACTOR=", "## y_Factor = ").replace("##END=", "##End")
    np.testing.assert_array_equal(only(text).y, Y)


@pytest.mark.parametrize(("date", "moment"), [("96/11/04", datetime(1996, 11, 4, 18, 7)), ("96/44/xx", None)])
def test_a_malformed_date_does_not_cost_the_spectrum(date, moment):
    assert only(jcamp(X, INTEGERS, records=f"##DATE={date}\n##TIME=18:07:00\n")).measured_at == moment


def test_a_peak_table_is_named():
    assert "holds PEAKTABLE" in refusal(block("1,2", 1, "PEAK TABLE=(XY..XY)"))
