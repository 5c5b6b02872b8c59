"""Text with several columns or blocks of numbers, of which only some are spectra."""

import numpy as np
import pytest

from assayio.formats import former_entries
from tests.adapters.formats.examples import X, Y, lines, only, read, refusal, row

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
        "I0,I",
        "CD [mdeg],HT [V]",
        "lot 7 raw,lot 7 net",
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
        "nm,wheat (dry),wheat (wet)",
        "nm,wheat raw,wheat roasted",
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


def beside_axis(header, *columns):
    return (
        header
        + "".join("\n" + ",".join(f"{v:.5g}" for v in row) for row in zip(*columns, strict=True))
        + "\n"
    )


@pytest.mark.parametrize("make", [np.divide, lambda a, b: -np.log10(a / b), lambda a, b: 100 * 10**-a])
def test_a_column_made_of_others_is_no_sample_in_any_language(make):
    a, b = Y + 1, X / 100
    text = beside_axis("nm,näyte,vertailu,tulos", X, a, b, make(a, b))
    assert "'näyte', 'vertailu', 'tulos'" in refusal(text)
    np.testing.assert_allclose(only(text, column="tulos").y, make(a, b), rtol=1e-4)
    assert len(read(beside_axis("nm,oats,rye,blend", X, a, b, a + b)).entries) == 3


def test_the_axis_may_stand_last():
    first, second = read(beside_axis("oats,rye,wavelength", Y, 2 * Y, X)).entries
    assert (first.sample, second.sample, second.x.tolist()) == ("oats", "rye", X.tolist())


@pytest.mark.parametrize(
    ("before", "beside", "is_run"),
    [
        ("R.Time (min)", "", True),
        ("Time/Wavelength", "", True),
        ("Time (min),Integr.Time (s)", ",0.1", True),
        ("time,protein", ",0.1", False),
        ("concentration", "", False),
    ],
)
def test_retention_times_make_a_run_and_other_numbers_are_ids(before, beside, is_run):
    text = f"{before},{row(X)}\n" + "".join(f"{n / 4}{beside},{row(Y)}\n" for n in range(3))
    decoded = read(text)
    assert (len(decoded.entries), decoded.revised) == (1 if is_run else 3, is_run)
    np.testing.assert_array_equal(np.vstack([each.y for each in decoded.entries]), [Y] * 3)
    assert len(former_entries(text.encode(), "a.csv")) == 3
