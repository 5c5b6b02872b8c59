"""What every entry of the format table promises."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from assayio.formats import FormatError
from assayio.formats.decoding import FORMATS, recognise
from assayio.formats.file import File
from tests.adapters.formats import writers
from tests.adapters.formats.examples import (
    EXAMPLES,
    REFUSED,
    SCANS,
    X,
    Y,
    only,
    read,
    refusal,
    same,
    workbook,
)
from tests.adapters.formats.mutations import EDITS, check_survives, mutated

READABLE = [name for name in FORMATS if name not in REFUSED]
TEXT = [name for name in READABLE if isinstance(EXAMPLES[name].content, str)]
DATA = {name: REFUSED[name][0] if name in REFUSED else EXAMPLES[name].data for name in FORMATS}
DATA["workbook"] = workbook([["sample", *X], ["a", *Y]])
DATA["opus series"] = writers.opus(X, {0x100F: SCANS})
DATA["cells"] = writers.agilent_kd(X, *SCANS, cells=[1, 1, 2])
DATA["openlab"] = writers.openlab_uv(X, [0, 0.5, 1], SCANS)


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize("file_name", ["a.csv", "a.spc", "a"])
def test_content_decides_the_format(name, file_name):
    assert recognise(File(DATA[name], file_name)) is FORMATS[name]


@pytest.mark.parametrize("name", READABLE)
def test_values_id_and_units_are_those_written(name):
    example, decoded = EXAMPLES[name], read(DATA[name])
    (spectrum,) = decoded.entries
    assert decoded.format == name
    assert (spectrum.sample, spectrum.x_unit, spectrum.y_kind) == example[1:4]
    np.testing.assert_array_equal(spectrum.x, example.x)
    np.testing.assert_array_equal(spectrum.y, example.y)


@pytest.mark.parametrize("name", REFUSED)
def test_a_format_without_spectra_is_named(name):
    assert REFUSED[name][1] in refusal(DATA[name])


@pytest.mark.parametrize("name", TEXT)
@pytest.mark.parametrize(
    ("encoding", "line_end"),
    [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-16-le", "\n"), ("utf-16-be", "\n"), ("cp1252", "\r")],
)
def test_encoding_and_line_ends_change_nothing(name, encoding, line_end):
    text = EXAMPLES[name].content
    assert same(only(text.replace("\n", line_end).encode(encoding)), only(text))


def cuts(data, **options):
    """What is made of each beginning of a file, unless it is refused."""
    for size in [*range(0, len(data), 1 + len(data) // 400), len(data)]:
        try:
            yield read(data[:size], **options)
        except FormatError:
            continue


@pytest.mark.parametrize("name", [name for name in READABLE if EXAMPLES[name].counted])
def test_a_counted_file_cut_anywhere_is_refused_or_identical(name):
    whole = only(DATA[name])
    assert all(same(entry, whole) for decoded in cuts(DATA[name]) for entry in decoded.entries)


@pytest.mark.parametrize("name", [name for name in READABLE if not EXAMPLES[name].counted])
def test_growing_text_gives_only_true_values_and_no_claim_to_be_whole(name):
    whole, seen = only(DATA[name]), 0
    for decoded in cuts(DATA[name], growing=True):
        seen += 1
        for entry in decoded.entries:
            np.testing.assert_array_equal(entry.y, whole.y[: len(entry.y)])
            assert entry.y.shape == whole.y.shape or not decoded.proves_complete
    assert seen


@pytest.mark.parametrize("name", DATA)
@settings(max_examples=40)
@given(edits=EDITS, growing=st.booleans())
def test_mutated_bytes_raise_only_our_error_within_bounds(name, edits, growing):
    check_survives(mutated(DATA[name], edits), growing)
