import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from assayio.formats.decoding import read_as, recognise
from assayio.formats.file import File
from assayio.formats.generic import short_cut
from tests.adapters.formats.examples import (
    AVANTES,
    OCEANVIEW,
    PERKINELMER,
    SPECTRASUITE,
    X,
    Y,
    lines,
    only,
    read,
    refusal,
    row,
    same,
)
from tests.adapters.formats.mutations import EDITS, mutated

COMMAS, TABS = lines("{x},{y}\n"), lines("{x}\t{y}\n")
AGILENT = '"Wavelength (nm)","Absorbance (AU)","Std.Dev."\r\n'
NM_A, UNDECLARED = ("nm", "absorbance"), (None, None)
DIALECTS = {
    "bare": (COMMAS, UNDECLARED),
    "no last line end": (COMMAS.rstrip(), UNDECLARED),
    "aligned": (lines("{x:10.2f}{y:14.8f}\n"), UNDECLARED),
    "exponents": (lines("{x:e};{y:.8E}\r\n", comma=True), UNDECLARED),
    "comments": ("# made today\n" + TABS + "# a comment\n; another\n", UNDECLARED),
    "settings above": ("Scans,32\nGain,1\n" + COMMAS, UNDECLARED),
    "a trailer": ("Scan 12\ncm-1,A\n" + COMMAS + "\nOperator,QA\nEnd of scan 12\n", ("cm-1", "absorbance")),
    "NUL padding": (COMMAS + "\0" * 300, UNDECLARED),
    "standard deviations": ((AGILENT + lines("{x},{y},0.001\r\n")).encode("utf-16"), NM_A),
    "no standard deviations": (AGILENT + COMMAS, NM_A),
    "perkinelmer": (
        "Created as New Dataset,Sample 012 By Analyst\ncm-1,A\n" + COMMAS,
        ("cm-1", "absorbance"),
    ),
    "comma for both": ('"Wavelength nm.","Abs."\n' + lines("{x},{y}\n", comma=True), NM_A),
    "comma and space": ("nm, A\n" + lines("{x}, {y}\n", comma=True), NM_A),
    "spaces in labels": (
        "# Wavelength (nm) Transmittance (%)\n" + lines("{x} {y}\n"),
        ("nm", "percent_transmittance"),
    ),
    "row of units": ("Wavelength,Transmittance\nnm,%\n" + COMMAS, ("nm", "percent_transmittance")),
    "unknown percentage": ("nm,Durchlass (%)\n" + COMMAS, ("nm", "percent")),
    "energy": ("cm-1,EGY\n" + COMMAS, ("cm-1", "single_beam")),
    "axis second": ("Abs,nm\n" + lines("{y},{x}\n"), NM_A),
    "pixel numbers": ("Pixel,Wavelength (nm),Absorbance\n" + lines("{n},{x},{y}\n"), NM_A),
    "notes beside": ("nm,A,note\n" + lines("{x},{y},checked\n"), NM_A),
    "japanese": (('"a - RawData"\n"波長 nm.","Abs."\n' + COMMAS).encode("cp932"), NM_A),
    "shimadzu ftir": (
        "##TITLE=a\n##DATA TYPE=IR\n##XUNITS=1/CM\n##YUNITS=Abs\n" + TABS,
        ("cm-1", "absorbance"),
    ),
    "units as settings": ("TITLE\ta\nXUNITS\tNANOMETERS\nYUNITS\tABSORBANCE\nXYDATA\n" + TABS, NM_A),
    "avantes with NULs": (
        "Name: 1" + "\0" * 50 + "\n" + AVANTES + lines("{x};9;5;10;{y}\n", comma=True),
        NM_A,
    ),
    "avantes scope": (
        "Wave;Sample;Dark;Scope\n[nm];[counts];[counts]\n" + lines("{x};{y};5\n"),
        ("nm", "counts"),
    ),
    "ocean with commas": (SPECTRASUITE + lines("{x}\t{y}\n", comma=True), ("nm", None)),
    "ocean translated": (
        f"Número de píxeles: 32\n>>>>> Comienza Data<<<<< Espectral\n{TABS}>>>>> Data<<<<< Extremo\n".encode(
            "cp1252"
        ),
        ("nm", None),
    ),
    "ocean, too many pixels": (OCEANVIEW.replace(": 32", ": 2048") + TABS, ("nm", None)),
    "ocean, too few pixels": (OCEANVIEW.replace(": 32", ": 16") + TABS, ("nm", None)),
    "jaz": (SPECTRASUITE + "W\tD\tR\tS\tP\n" + lines("{x}\t1\t2\t3\t{y}\n"), ("nm", None)),
}


@pytest.mark.parametrize("name", DIALECTS)
def test_dialects_give_one_spectrum_with_its_units(name):
    content, units = DIALECTS[name]
    spectrum = only(content)
    np.testing.assert_array_equal([spectrum.x, spectrum.y], [X, Y])
    assert (spectrum.x_unit, spectrum.y_kind) == units


def test_rising_values_before_their_axis_are_not_taken_for_it():
    assert only("Abs,nm\n0.1,400\n0.2,402\n0.3,404\n").x.tolist() == [400, 402, 404]


def test_three_decimals_after_a_comma_are_not_thousands():
    assert only("300,00\t0,322\n301,00\t1,310\n302,00\t2,289\n").y.tolist() == [0.322, 1.31, 2.289]


def test_a_file_named_abs_that_holds_percent_transmittance():
    data = b"Wavelength (nm);Transmittance(%);Std.Dev.\n" + lines("{x};0.01;0.003\n").encode()
    file = File(data, "dark-ABS.CSV")
    assert [entry.y_kind for entry in read_as(recognise(file), file).entries] == ["percent_transmittance"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("1,100\t2,345\n1,102\t2,346\n1,104\t2,347\n", "decimal mark or a thousands separator"),
        (lines("{x:.0f},{y}\n", comma=True), "3 columns of numbers have no names"),
        ("nm,A\n" + lines("{x:.0f},{y}\n", comma=True), "decimal commas in a file separated by commas"),
        ((OCEANVIEW + TABS) * 2, "several exports"),
        (COMMAS * 2, "neither rises nor falls"),
        (COMMAS.replace("420.0,", "lamp off\n420.0,"), "line 11: 'lamp off' interrupts"),
        (COMMAS.replace("420.0,0.", "420.0,0.\0\0\0"), "line 11"),
        (lines("{x},{y:.4f}\n")[:-3], "ends in the middle of a number"),
        (COMMAS + "464.0", "1 of 2 values"),
        (SPECTRASUITE + TABS[: TABS.index("440.0")], "20 of 32 points"),
        (PERKINELMER + TABS[: TABS.index("440.0")], "20 of 32 points"),
    ],
    ids=range(11),
)
def test_doubtful_text_is_refused_with_its_cause(content, cause):
    assert cause in refusal(content)


def test_an_unterminated_line_waits_while_the_file_may_grow():
    decoded = read(COMMAS[:-3], growing=True)
    assert decoded.held_back
    np.testing.assert_array_equal(decoded.entries[0].y, Y[:-1])


@pytest.mark.parametrize("text", ["\ufffd", "NaN", "-Infinity", "#NaN", "?"])
def test_a_point_without_a_value_costs_only_itself(text):
    assert np.isfinite(only(OCEANVIEW + f"398\t{text}\n" + TABS).y).tolist() == [False] + [True] * 32


def test_chemstations_3d_export_is_a_run_in_mau():
    run = only(f",{row(X)}\r\n0,{row(Y)}\r\n0.5,{row(2 * Y)}\r\n".encode("utf-16"))
    assert (run.x_unit, run.y_kind, run.times.tolist()) == ("nm", "mAU", [0, 0.5])
    np.testing.assert_array_equal(run.y, [Y, 2 * Y])


def read_slowly(file):
    return read_as(recognise(file), file)


QUICK = [
    "bare",
    "no last line end",
    "aligned",
    "exponents",
    "perkinelmer",
    "spaces in labels",
    "row of units",
    "settings above",
    "pixel numbers",
    "a trailer",
]


QUICK_TEXTS = {name: DIALECTS[name][0] for name in QUICK} | {
    "an empty comment": "# \n" + lines("{x} {y}\n"),
    "two samples": "nm,oats (%T),rye (%T)\n" + lines("{x},{y},{percent}\n"),
    "a trailer with numbers": f"nm,A\n{COMMAS}12 scans\n2024-01-02 10:00\n",
    "a long trailer": f"nm,A\n{COMMAS}\n" + "Slit,2 nm\n" * 20,
}


def agree(quick, slow):
    assert (quick.format, quick.held_back) == (slow.format, slow.held_back)
    assert all(same(*pair) for pair in zip(quick.entries, slow.entries, strict=True))


@pytest.mark.parametrize("name", QUICK_TEXTS)
def test_the_short_cut_takes_plain_columns(name):
    file = File(QUICK_TEXTS[name].encode(), "a.csv")
    agree(short_cut.read(file, read_slowly), read_slowly(file))


@settings(max_examples=200)
@given(name=st.sampled_from(list(QUICK_TEXTS)), edits=EDITS, growing=st.booleans())
def test_the_short_cut_gives_what_the_reader_gives_or_nothing(name, edits, growing):
    file = File(mutated(QUICK_TEXTS[name].encode(), edits[:1]), "a.csv", growing)
    with np.errstate(all="ignore"):
        if quick := short_cut.read(file, read_slowly):
            agree(quick, read_slowly(file))


@pytest.mark.parametrize(
    "pattern",
    [
        "Scan {n}\nnm,A,SD\n{body}End of scan {n}\n",
        "nm,A,SD\nDate,2024-01-1{n} 10:00,\n{body}",
        "nm,lot {n},Dark\n{body}",
    ],
)
def test_the_short_cut_keeps_what_differs_between_files(pattern):
    for n in (2, 3):
        file = File(pattern.format(n=n, body=lines("{x},{y},0.5\n")).encode(), "a.csv")
        assert same(short_cut.read(file, read_slowly).entries[0], read_slowly(file).entries[0])
