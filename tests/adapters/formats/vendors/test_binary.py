import struct
from datetime import UTC, datetime

import numpy as np
import pytest
from rainbow.agilent import chemstation

from assayio import FormatError, read_spectra
from assayio.formats import MAX_FILE_BYTES
from tests.adapters.formats import writers
from tests.adapters.formats.examples import EXAMPLES, X, Y, only, read, refusal
from tests.adapters.formats.mutations import bounded
from tests.adapters.formats.writers import packed, spc, spc_subfile
from tests.support import cli

TWO_ROWS = np.array([Y, -Y / 2])
OWN_AXIS = spc_subfile(Y, -128, points=32)


def values(data):
    return np.array([entry.y for entry in read(data).entries])


@pytest.mark.parametrize(
    "data",
    [
        spc(X, spc_subfile(Y, 3) + spc_subfile(-Y / 2, -128), flags=0x04, exponent=0, subfiles=2),
        spc(X, spc_subfile(Y, 1, True) + spc_subfile(-Y / 2, 4, True), flags=0x05, exponent=0, subfiles=2),
        writers.old_spc(X, *TWO_ROWS),
        writers.omnic(X, *TWO_ROWS),
        writers.agilent_kd(X, *TWO_ROWS),
    ],
    ids=["spc of integers and floats", "16-bit spc", "old spc", "spg", "kd"],
)
def test_each_member_of_a_file_is_a_measurement(data):
    np.testing.assert_array_equal(values(data), TWO_ROWS)


def test_a_single_spc_takes_the_main_exponent():
    data = spc(X, bytes(32) + spc_subfile(Y, 15)[32:], exponent=15)
    np.testing.assert_array_equal(only(data).y, Y)


def test_an_uneven_spc_axis_is_read_from_the_file_or_the_subfile():
    x = X**2 / 512
    shared = spc(x, spc_subfile(Y, -128), flags=0x80)
    own = spc(x, OWN_AXIS[:32] + packed(x, "<f4") + OWN_AXIS[32:], flags=0xC4)
    np.testing.assert_array_equal([only(shared).x, only(own).x], [x, x])


def test_an_old_spc_cut_between_subfiles_makes_no_claim_to_be_whole():
    decoded = read(writers.old_spc(X, *TWO_ROWS)[: -32 - 4 * len(X)])
    assert (len(decoded.entries), decoded.proves_complete) == (1, False)


def test_zeros_where_a_copy_has_not_arrived_void_the_proof_of_completeness():
    data = EXAMPLES["spc"].data
    assert read(data).proves_complete
    assert not read(data[:-40] + bytes(40)).proves_complete


@pytest.mark.parametrize(
    ("y", "kind"),
    [(Y, "transmittance"), (100 * Y, "percent_transmittance"), (2.5 * Y, "transmittance of unclear scale")],
)
def test_spc_transmission_is_told_by_its_scale_or_left_unconvertible(y, kind):
    assert only(spc(X, spc_subfile(y, -128), y_code=128)).y_kind == kind


def test_a_declared_percent_stays_one_for_a_dark_sample():
    assert only(writers.perkinelmer_sp(X, Y, y_unit=b"%T")).y_kind == "percent_transmittance"


def test_opus_gives_the_sample_before_its_background():
    np.testing.assert_array_equal(only(writers.opus(X, {0x040B: Y + 2, 0x0407: Y})).y, Y)
    assert only(writers.opus(X, {0x040B: Y + 2})).y_kind == "single_beam"


def test_opus_cut_short_does_not_fall_back_on_an_earlier_block():
    assert "incomplete" in refusal(writers.opus(X, {0x0407: Y + 1, 0x100F: Y})[:-4])


SERIES = writers.opus(X, {0x100F: TWO_ROWS})
OPENLAB = writers.openlab_uv(X, [0, 0.5], TWO_ROWS)


def test_an_opus_series_gives_each_spectrum_its_own_scale_and_time():
    np.testing.assert_array_equal(values(SERIES), TWO_ROWS)
    first, second = read(SERIES).entries
    assert (second.measured_at - first.measured_at).total_seconds() == 30


def test_an_openlab_run_equals_the_librarys_own_reading(tmp_path):
    (tmp_path / "run.uv").write_bytes(OPENLAB)
    ours, theirs = only(OPENLAB), chemstation.parse_uv(str(tmp_path / "run.uv"))
    assert (ours.sample, ours.y_kind) == ("lot 7", "mAU")
    np.testing.assert_array_equal(ours.y, TWO_ROWS)
    for own, other in [(ours.x, theirs.ylabels), (ours.times, theirs.xlabels), (ours.y, theirs.data / 2**17)]:
        np.testing.assert_array_equal(own, other)


@pytest.mark.parametrize("data", [SERIES, OPENLAB], ids=["opus series", "openlab"])
def test_a_series_cut_short_is_refused(data):
    assert all(refusal(data[:size]) for size in range(4, len(data), 23))


def test_an_unknown_omnic_kind_is_not_taken_for_absorbance():
    assert only(writers.omnic(X, Y, y_code=99)).y_kind == "omnic unit 99"


def test_members_keep_their_own_names_and_times():
    assert [entry.sample for entry in read(writers.omnic(X, Y, Y)).entries] == ["member 0", "member 1"]
    first, second = read(writers.agilent_kd(X, Y, Y, name="")).entries
    assert (first.sample, second.sample) == ("export_1", "export_2")
    assert (second.measured_at - first.measured_at).total_seconds() == 30


@pytest.mark.parametrize(
    ("data", "moment"),
    [
        (EXAMPLES["opus"].data, datetime(2021, 11, 9, 14, 57, 28, 710_000, UTC)),
        (EXAMPLES["agilent_uv"].data, datetime(2006, 6, 17, 15, 40)),
        (EXAMPLES["shimadzu_spc"].data, datetime(2017, 9, 22, 12)),
        (writers.old_spc(X, Y), datetime(1997, 3, 9, 8, 46)),
        (
            spc(X, OWN_AXIS, date=2016 << 20 | 2 << 16 | 16 << 11 | 14 << 6 | 23),
            datetime(2016, 2, 16, 14, 23),
        ),
        (spc(X, OWN_AXIS, date=2016 << 20 | 15 << 16), None),
        (writers.opus(X, {0x100F: Y}, date="31/02/20x1"), None),
    ],
    ids=["opus", "uv", "shimadzu", "old spc", "spc", "malformed spc", "malformed opus"],
)
def test_the_time_is_read_and_a_malformed_one_costs_only_itself(data, moment):
    assert only(data).measured_at == moment


@pytest.mark.parametrize(
    ("name", "offset", "layout"),
    [
        ("spc", 4, "<I"),
        ("omnic", 340, "<I"),
        ("perkinelmer_sp", 82, "<I"),
        ("agilent_uv", 278, ">I"),
        ("micronir_sam", 13, "<I"),
        ("opus", 20, "<I"),
    ],
)
def test_a_count_past_the_limit_is_refused_before_anything_is_allocated(name, offset, layout):
    data = bytearray(EXAMPLES[name].data)
    read(bytes(data))  # loads the format's library
    struct.pack_into(layout, data, offset, 2_000_000_000)
    with bounded(most_bytes=200_000):
        assert "more than the limit" in refusal(bytes(data))


def test_a_file_past_the_size_limit_is_not_read(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as stream:
        stream.truncate(MAX_FILE_BYTES + 1)
    with bounded(most_bytes=200_000), pytest.raises(FormatError, match="more than the limit"):
        read_spectra(tmp_path / "huge.csv")


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"Spectral Exte File\r\n" + bytes(400), "OMNIC series"),
        (b"\x11Varian UV-VIS Spectrophotometer" + bytes(400), "Cary WinUV"),
        (b"AVS84" + bytes(400), "AvaSoft"),
        (writers.compound_file({"Workbook": b""}), ".xls"),
        (bytes(range(1, 200)), "binary format is not known"),
        (bytes(400), "empty"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_read_is_named(data, words):
    assert words in refusal(data)


def test_an_opus_quality_report_is_not_taken_for_the_spectrum():
    data = bytearray(writers.opus(X, {0x100F: Y, 0x60100F: 2 * Y}))
    data[24 + 3 * 12 : 24 + 3 * 12 + 4] = bytes(4)  # A report has no parameters of its own.
    np.testing.assert_array_equal(only(bytes(data)).y, Y)


@pytest.mark.parametrize("name", ["", "lot 7"])
def test_each_cell_of_a_kd_is_one_sample(name):
    entries = read(writers.agilent_kd(X, Y, Y, Y, name=name, cells=[1, 1, 12])).entries
    assert [entry.sample for entry in entries] == [f"{name or 'export'}_cell_{n}" for n in (1, 1, 12)]
    assert "cells of 2 spectra" in refusal(writers.agilent_kd(X, Y, Y, Y, cells=[1, 2]))


@pytest.mark.parametrize(
    ("flags", "z_code", "seconds"), [(0x04, 5, [60, 90, 120]), (0x14, 4, [1, 3, 7]), (0x14, 0, [0, 0, 0])]
)
def test_spc_subfiles_are_timed_by_their_z(flags, z_code, seconds):
    body = b"".join(spc_subfile(Y, -128, z=z) for z in (1, 3, 7))
    data = spc(
        X, body, flags=flags, subfiles=3, date=2016 << 20 | 2 << 16 | 16 << 11, z_code=z_code, z_step=0.5
    )
    assert [(e.measured_at - datetime(2016, 2, 16)).total_seconds() for e in read(data).entries] == seconds


def test_a_dx_with_two_detectors_needs_a_choice():
    data = writers.openlab_dx({"DAD": OPENLAB, "FLD": writers.openlab_uv(X, [0, 0.5], 2 * TWO_ROWS)})
    assert "'DAD', 'FLD'" in refusal(data)
    np.testing.assert_array_equal(only(data, column="fld").y, 2 * TWO_ROWS)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (writers.openlab_dx({}), "only single channels"),
        (writers.openlab_dx({"DAD": OPENLAB}, units="AU"), "described as absorbance"),
        (writers.openlab_dx({"DAD": bytes(2**23)}), "more than the limit"),
        (writers.openlab_dx({"DAD": OPENLAB}, prologue='<!DOCTYPE a [<!ENTITY b "c">]>'), "entities"),
        (writers.foss([X], [("a", Y, [])], spacing=2), "not evenly spaced"),
        (writers.asd(X, Y, Y, held=2), "radiance"),
        (b"NIRCAL Project File Version 2.23\0" + bytes(range(200)), "NIRCal as JCAMP-DX"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_would_give_doubtful_values_is_refused(data, cause):
    with bounded(most_bytes=2**20):
        assert cause in refusal(data)


def test_foss_gives_the_reference_values_of_the_samples_that_are_not_deleted():
    samples = [("a", Y, [83.1772, 0]), ("gone", Y, [1, 2]), ("a", 2 * Y, [0, 1.19])]
    decoded = read(writers.foss([X], samples, ["Protein", "Fat"], deleted=[1]))
    assert [entry.sample for entry in decoded.entries] == ["a", "a"]
    np.testing.assert_equal(decoded.references, {"Protein": [83.1772, np.nan], "Fat": [np.nan, 1.19]})


def test_calibrate_takes_a_foss_file(tmp_path):
    noise = np.random.default_rng(0).normal(0, 1e-4, (15, 32))
    samples = [(f"s{n}", a * Y + noise[n], [10 * a]) for n, a in enumerate(np.linspace(0.5, 1.5, 15))]
    (tmp_path / "set.cal").write_bytes(writers.foss([X], samples, ["Protein"]))
    cli("calibrate", tmp_path / "set.cal", "--property", "protein", "-o", tmp_path / "a.assay")
    (tmp_path / "new.nir").write_bytes(EXAMPLES["foss"].data)
    printed = cli("predict", tmp_path / "a.assay", tmp_path / "new.nir").stdout.splitlines()[1]
    assert float(printed.split(",")[2]) == pytest.approx(10, abs=0.01)


@pytest.mark.parametrize(
    ("data", "kind"),
    [(writers.asd(X, Y), "counts"), (writers.asd(X, Y, version=b"ASD"), "reflectance")],
    ids=["later", "first"],
)
def test_asd_without_a_white_reference_is_reflectance_only_in_the_first_version(data, kind):
    spectrum = only(data)
    assert (spectrum.y_kind, spectrum.measured_at) == (kind, datetime(2024, 1, 2, 3, 4, 5))
    np.testing.assert_array_equal(spectrum.y, Y)
