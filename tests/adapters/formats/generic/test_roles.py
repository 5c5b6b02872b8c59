"""Text with several columns or blocks of numbers, of which only some are spectra."""

import numpy as np
import pytest

from assayio.formats import former_entries
from tests.adapters.formats.examples import X, Y, lines, only, read, refusal

THREE = lines("{x},{twice},{y}\n")


@pytest.mark.parametrize(
    "names",
    [
        "Raw,Processed",
        "%T,Abs",
        "T,A",
        "Sample Signal (unitless),Absorbance (AU)",
        "rawCounts,darkCorrected",
        "Temperature (°C),lot 7",
        "mean,lot 7",
        "%T 1,Abs 1",
        "Sample (counts),Sample (mV)",
        "Transmittance 1,Absorbance 1",
        "lot 7 (%T),lot 7 (Abs)",
        "Rohdaten,Signal korrigiert",
    ],
)
def test_unclear_columns_are_named_and_the_user_chooses(names):
    text = f"Wavelength (nm),{names}\n{THREE}"
    assert all(repr(name) in refusal(text) for name in names.split(","))
    assert "--column" in refusal(text)
    for choice in (names.split(",")[1].upper(), "3"):
        np.testing.assert_array_equal(only(text, column=choice).y, Y)
    assert len(read(text, column="*").entries) == 2


@pytest.mark.parametrize(
    "header",
    [
        "nm,lot 1,lot 2",
        "nm,raw milk,processed cheese",
        "nm,A,B",
        "nm,Abs,Abs",
        "nm,Intensity 1,Intensity 2",
        "nm,Sample 1,blank",
        "nm,lot 1 (Abs),lot 2 (Abs)",
        "nm,Sample A,Sample B",
        "nm,Std 1,Sample 1",
        "nm,control,5 min",
        "nm,red,white",
        "sample,raw,processed",
        "nm,raw,processed\nfat,1.5,2",
    ],
)
def test_samples_side_by_side_need_no_choice(header):
    np.testing.assert_array_equal([each.y for each in read(f"{header}\n{THREE}").entries], [2 * Y, Y])


@pytest.mark.parametrize(
    ("header", "column", "sample", "kind"),
    [
        ("nm,Raw,Processed\n", "processed", "export", None),
        ("nm,%T,Absorbance (AU)\n", "absorbance", "export", "absorbance"),
        ("nm,lot 1,lot 2\n", "lot 2", "lot 2", None),
        ("", "3", "export", None),
    ],
)
def test_a_chosen_quantity_is_no_sample_id(header, column, sample, kind):
    spectrum = only(header + THREE, column=column)
    assert (spectrum.sample, spectrum.y_kind, spectrum.y.tolist()) == (sample, kind, Y.tolist())


def test_a_choice_that_a_file_lacks_is_refused_unless_nothing_can_be_mistaken():
    assert "no column 'net'; choose from 'Raw', 'Dark'" in refusal("nm,Raw,Dark\n" + THREE, column="net")
    assert "no column 'net'" in refusal("nm,Raw\n" + lines("{x},{y}\n"), column="net")
    assert all(only(head + lines("{x},{y}\n"), column="net").y.size for head in ("", "nm,%T\n"))


@pytest.mark.parametrize(
    "text",
    [
        "nm,Raw\n" + lines("{x},{twice}\n") + "\nnm,Net\n" + lines("{x},{y}\n"),
        "[Raw]\n" + lines("{x},{twice}\n") + "[Net]\n" + lines("{x},{y}\n"),
        "nm,Raw\n" + lines("{x},{twice}\n") + "nm,Net,a,b,c\n" + lines("{x},{y},1,2,3\n"),
    ],
    ids=["headers", "titles", "a wider block below"],
)
def test_blocks_are_named_and_the_user_chooses(text):
    assert all(word in refusal(text) for word in ("2 blocks", "Raw", "Net", "--column"))
    np.testing.assert_array_equal(only(text, column="Net").y, Y)
    np.testing.assert_array_equal(only(text, column="raw").y, 2 * Y)


@pytest.mark.parametrize("header", ["", "nm,A\n"])
@pytest.mark.parametrize("missing", ["398,NaN\n", "398,\n", "398,-inf\n", "396,\n398,n/a\n"])
def test_first_rows_without_a_value_are_points(header, missing):
    decoded = read(header + missing + lines("{x},{y}\n"))
    (spectrum,), count = decoded.entries, missing.count("\n")
    np.testing.assert_array_equal(spectrum.x, [396, 398, *X][2 - count :])
    assert np.isfinite(spectrum.y).tolist() == [False] * count + [True] * 32
    (former,) = former_entries((header + missing + lines("{x},{y}\n")).encode(), "a.csv")
    assert decoded.revised or former.x.size == spectrum.x.size


def test_a_padded_count_above_the_numbers_is_no_point():
    np.testing.assert_array_equal(only("32,\n" + lines("{x},{y}\n")).x, X)


def test_counts_headed_as_percent_convert_to_nothing():
    assert only("nm,%T\n" + lines("{x},2000{n}\n")).y_kind == "transmittance of unclear scale"
