import re
from datetime import UTC, datetime

import numpy as np
import pytest

from assayio.formats import decode_added
from tests.adapters.formats import writers
from tests.adapters.formats.examples import (
    CHROMELEON,
    EXAMPLES,
    LABSOLUTIONS,
    OCEANVIEW,
    SED,
    TABBED_AXIS,
    X,
    Y,
    lines,
    only,
    read,
    refusal,
    row,
    same,
    scans,
)


def test_ragged_cary_columns_with_baselines_a_trailer_and_repeated_names():
    names = ["Baseline 100%T", "a", "a", "stopped"]
    head = ",,".join(names) + ",,\n" + "Wavelength (nm),%T," + "Wavelength (nm),Abs," * 3 + "\n"
    body = lines("{x},{percent},{x},{y},{x},{twice},,,\n") + ",,,,464.0,0.25,,,\n"
    trailer = "".join(
        f"\n{name},\n{name}\nCollection Time: 1/15/2014 4:0{n}:00 PM\n400.0, 7\n"
        for n, name in enumerate(names)
    )
    first, second = read(head + body + trailer).entries
    assert (first.sample, second.sample, second.measured_at) == ("a", "a", datetime(2014, 1, 15, 16, 2))
    np.testing.assert_array_equal(first.y, Y)
    np.testing.assert_array_equal([second.x, second.y], [[*X, 464], [*(2 * Y), 0.25]])


def test_an_oceanview_time_series_is_a_measurement_a_row():
    rows = [["", "", *X], *([f"2023-01-18 12:01:3{n}.019", 1674043290019, *(n * Y)] for n in (1, 2))]
    first, second = read(OCEANVIEW + "".join(row(cells, "\t") + "\n" for cells in rows)).entries
    np.testing.assert_array_equal([first.y, second.y], [Y, 2 * Y])
    assert second.measured_at == datetime(2023, 1, 18, 12, 1, 32, 19_000)


@pytest.mark.parametrize(
    ("corner", "times", "moment"),
    [
        ("\t\t", "12:01:32.019\t1674039692019", datetime(2023, 1, 18, 11, 1, 32, 19_000, UTC)),
        ("", "2023-01-18 12:01:32.019000", datetime(2023, 1, 18, 12, 1, 32, 19_000)),
        ("", "1970-01-01 00:01:00.500000", datetime(2023, 1, 18, 11, 2, 31, 500_000, UTC)),
    ],
)
def test_an_oceanview_series_has_its_times_also_as_it_grows(corner, times, moment):
    line = f"{times}\t{row(Y, chr(9))}\n"
    start = read(f"{OCEANVIEW}{corner}{TABBED_AXIS}\n{line}")
    entries = start.entries + decode_added(line.encode(), "export.dat", start.bookmark).entries
    assert [(each.sample, each.measured_at) for each in entries] == [
        ("export_1", moment),
        ("export_2", moment),
    ]
    np.testing.assert_array_equal([entries[1].x, entries[1].y], [X, Y])


@pytest.mark.parametrize(
    ("name", "moment"),
    [
        ("labsolutions_pda", datetime(2021, 9, 18, 13, 2, 3)),
        ("chromeleon", datetime(2017, 5, 26, 16, 52, 2)),
        ("nirscan", datetime(2021, 9, 10, 14, 36, 23)),
        ("spectral_evolution", datetime(2012, 10, 23, 12, 5, 44)),
    ],
)
def test_the_time_is_that_of_the_sample(name, moment):
    assert only(EXAMPLES[name].data).measured_at == moment


@pytest.mark.parametrize("name", ["labsolutions_pda", "empower", "chromeleon"])
def test_a_run_is_the_same_with_tabs_and_decimal_commas(name):
    text = re.sub(r"(?<=\d)\.(?=\d)", ",", EXAMPLES[name].content.replace(",", "\t"))
    assert same(only(text), only(EXAMPLES[name].data))
    assert only(text).times.tolist() == [0, 0.5, 1]


@pytest.mark.parametrize(
    "head", [LABSOLUTIONS + scans(","), CHROMELEON + scans("\t", "1\t")], ids=["pda", "3d"]
)
def test_a_run_that_lacks_a_stated_scan_is_refused(head):
    assert read(head).proves_complete
    assert "2 of 3 scans" in refusal(head[: head.rindex("\n", 0, -1) + 1])


def test_a_pda_axis_is_checked_against_its_stated_range():
    assert "stated range" in refusal(LABSOLUTIONS.replace("(nm),462", "(nm),800") + scans(","))


@pytest.mark.parametrize("marks", [",.", ".,", "'.", "\xa0,"])
def test_chromeleon_numbers_have_thousands_marks(marks):
    body = "".join(f"{n / 2:.4f}\t0.2\t" + "\t".join([f"{-1234.5 * n:,.3f}"] * 32) + "\n" for n in range(3))
    run = only(CHROMELEON + body.translate(str.maketrans(",.", marks)))
    assert run.y[:, -1].tolist() == [0, -1234.5, -2469]


@pytest.mark.parametrize(
    "text",
    [
        '"Vial"\t"SampleName"\r"3"\t"lot 7"\r' + lines("{n}\t{y}\r"),
        "Injection\tlot 7\nChromatogram Data:\nTime (min)\tStep (s)\tValue (mAU)\n" + lines("{n}\t60\t{y}\n"),
    ],
    ids=["empower", "chromeleon"],
)
def test_one_channel_is_a_trace_along_time(text):
    trace = only(text)
    assert (trace.sample, trace.x_unit, trace.times) == ("lot 7", "min", None)
    np.testing.assert_array_equal([trace.x, trace.y], [range(32), Y])


def test_enlighten_gives_each_processed_column_with_its_own_settings():
    head = (
        "ENLIGHTEN Version,4.1\nTechnique,,,Scope,,Transmission,\n\nWP-1,,,a,,b,\n"
        "Pixel,Wavelength,Wavenumber,Processed,Raw,Processed,Raw\n"
    )
    first, second = read(head + lines("{n},{x},1{n:02},{y},7,{percent},8\n")).entries
    assert [(each.sample, each.y_kind) for each in (first, second)] == [
        ("a", "counts"),
        ("b", "percent_transmittance"),
    ]
    np.testing.assert_array_equal([second.x, first.y, second.y], [X, Y, 50 + 32 * Y])


def test_a_sed_without_reflectance_gives_the_target():
    spectrum = only(SED + "Wvl\tNorm. DN (Ref.)\tNorm. DN (Target)\n" + lines("{x}\t2.0\t{y}\n"))
    assert (spectrum.y_kind, spectrum.y.tolist()) == ("counts", Y.tolist())


@pytest.mark.parametrize(
    ("name", "column", "kind", "first"),
    [
        ("enlighten", "raw", "counts", 900),
        ("genesys", "%T", "percent_transmittance", 50 + 32 * Y[0]),
        ("nirscan", "Sample Signal", "counts", 800),
        ("avantes_text", "Reference", "counts", 1000),
    ],
)
def test_another_of_a_vendors_columns_can_be_chosen(name, column, kind, first):
    spectrum = only(EXAMPLES[name].data, column=column)
    assert (spectrum.y_kind, spectrum.y[0]) == (kind, first)
    assert "no column 'other'" in refusal(EXAMPLES[name].data, column="other")


def test_spectrasuite_jcamp_holds_counts_whatever_it_says():
    title = "SPECTRASUITE EXPORTED SPECTRA: PROCESSED SPECTRUM"
    assert only(writers.jcamp(X, range(32), title=title, y_units="Transmission (%)")).y_kind == "counts"


@pytest.mark.parametrize("name", ["empower", "chromeleon", "enlighten", "genesys", "nirscan", "neospectra"])
def test_empty_lines_change_nothing(name):
    data = EXAMPLES[name].data
    spaced = read(b"\r\n" + data.replace(b"\r\n", b"\n").replace(b"\n", b"\r\r\n"))
    assert spaced.format == name
    assert same(spaced.entries[0], read(data).entries[0])


def test_one_spectrum_of_an_injection_is_no_run():
    spectrum = only("Injection\tlot 7\nRaw Data:\nWavelength (nm)\tmAU\n" + lines("{x}\t{y}\n"))
    assert (spectrum.x_unit, spectrum.y.tolist()) == ("nm", Y.tolist())


def test_nirscan_reflectance_is_known_whatever_setting_comes_first():
    text = "Version:,2\n" + EXAMPLES["nirscan"].content.replace("Absorbance (AU)", "Reflectance (AU)")
    assert only(text).y_kind == "reflectance"
