"""From lists of run files to concentrations on a second instrument, by the commands."""

import csv
import io
from dataclasses import replace

import numpy as np
import pytest

import assaycal
from assaycal.simulation import lcuv
from assaycal.spectra.spectrum import SampleSet
from benchmarks.second_order_cases import rms, write_runs
from tests.support import cli

FIRST, SECOND = replace(lcuv.PRIMARY, channels=19), replace(lcuv.SECONDARY, channels=31)
KNOWN, UNKNOWN = (lcuv.draw_concentrations(count, np.random.default_rng(count)) for count in (20, 6))
RED = UNKNOWN[:, lcuv.DYES.index("red")]


def listed(folder, instrument, amounts=KNOWN, prefix="mix", properties=True, change=lambda run: run):
    runs = instrument.measure_set(amounts, np.random.default_rng(list(folder.name.encode())), prefix)
    return write_runs(
        folder, SampleSet(tuple(map(change, runs.spectra)), runs.references if properties else {})
    )


def predictions(calibration, runs):
    rows = list(csv.DictReader(io.StringIO(cli("predict", calibration, runs).stdout)))
    return np.array([float(row["value"]) for row in rows]), [row["flags"].split(";") for row in rows]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A calibration for red, and one transferred from a standard that has no reference values."""
    site = tmp_path_factory.mktemp("site")
    cli("calibrate", listed(site / "known", FIRST), "--property", "red", "-o", site / "first.assay")
    listed(site / "old", FIRST, UNKNOWN, "test")
    listed(site / "new", SECOND, UNKNOWN, "test")
    standard = listed(site / "one", SECOND, KNOWN[:1], properties=False)
    outputs = "-o", site / "second.assay", "--report", site / "report.html"
    (site / "said").write_text(
        cli("transfer", site / "first.assay", "--secondary", standard, *outputs).output
    )
    return site


def test_auto_takes_one_standard_on_other_grids_and_says_that_it_is_not_cross_validated(site):
    assert "second-order" in (site / "said").read_text()
    assert "not cross-validated" in (site / "said").read_text()
    assert rms(predictions(site / "first.assay", site / "new/list.csv")[0] - RED) > 0.3
    values, flags = predictions(site / "second.assay", site / "new/list.csv")
    assert rms(values - RED) < 0.03
    assert not any("q" in each for each in flags)


def test_after_one_standard_runs_whose_retention_has_moved_are_still_flagged(site, tmp_path):
    drifted = listed(tmp_path / "late", replace(SECOND, delay_min=SECOND.delay_min + 0.01), UNKNOWN)
    for runs in (drifted, site / "old/list.csv"):
        assert all("q" in each for each in predictions(site / "second.assay", runs)[1])


def test_standardize_prints_the_run_that_the_primary_would_have_measured(site):
    printed = cli("standardize", site / "second.assay", site / "new/test01.csv").stdout
    wanted = np.loadtxt(site / "old/test01.csv", delimiter=",", skiprows=1)
    assert printed.startswith("time,210,220,")
    assert rms(np.loadtxt(io.StringIO(printed), delimiter=",", skiprows=1) - wanted) < 0.002


def test_the_report_shows_chromatograms_and_differences(site):
    page = (site / "report.html").read_text(encoding="utf-8")
    assert all(
        title in page for title in ("Chromatograms before", "Chromatograms after", "Differences after")
    )


@pytest.mark.parametrize(
    ("model", "options", "settings"),
    [
        ("pcr", ["--trilinear", "4"], {"trilinear": 4}),
        (
            "pc-ann",
            ["--time-band", "2:1", "--channel-band", "0:1"],
            {"time_band": "2:1", "channel_band": "0:1"},
        ),
    ],
)
def test_other_models_transfer_by_either_route_from_new_mixtures(site, tmp_path, model, options, settings):
    first, second = tmp_path / "first.assay", tmp_path / "second.assay"
    cli("calibrate", site / "known/list.csv", "--property", "red", "--method", model, "-o", first)
    old, new = (
        listed(tmp_path / name, each, KNOWN[:3, ::-1], "std") for name, each in (("a", FIRST), ("b", SECOND))
    )
    said = cli(
        "transfer",
        first,
        "--primary",
        old,
        "--secondary",
        new,
        "--method",
        "second-order",
        *options,
        "-o",
        second,
    )
    assert "After (left out)" in said.stdout
    assert settings.items() <= assaycal.load(second).lineage[-1].details.items()
    assert rms(predictions(second, site / "new/list.csv")[0] - RED) < 0.03


def test_channels_far_from_the_calibrations_ranges_need_not_be_there(site, tmp_path):
    first, second, fine = tmp_path / "first.assay", tmp_path / "second.assay", replace(SECOND, channels=91)
    ranges = "--range", "220:260", "--range", "290:340"
    cli("calibrate", site / "known/list.csv", "--property", "red", *ranges, "-o", first)
    cli("transfer", first, "--secondary", listed(tmp_path / "one", fine, KNOWN[:1]), "-o", second)
    short = listed(
        tmp_path / "short", fine, UNKNOWN, change=lambda run: replace(run, x=run.x[:80], y=run.y[:, :80])
    )
    assert rms(predictions(second, short)[0] - RED) < 0.03


def test_a_run_that_stops_early_is_refused(site, tmp_path):
    cut = listed(
        tmp_path / "cut",
        SECOND,
        UNKNOWN[:1],
        change=lambda run: replace(run, times=run.times[:60], y=run.y[:60]),
    )
    assert "time axis covers 1 to 2.3" in cli("predict", site / "second.assay", cut, exit_code=1).output


def test_swapped_standards_are_refused_although_the_grids_differ(site, tmp_path):
    swapped = listed(tmp_path / "swapped", SECOND, KNOWN[[1, 0, 2, 3]], properties=False)
    said = cli(
        "transfer", site / "first.assay", "--secondary", swapped, "-o", tmp_path / "x.assay", exit_code=1
    )
    assert "mix01" in said.stderr
    assert "mix02" in said.stderr


def test_a_peak_that_moves_onto_its_neighbours_place_is_not_taken_for_a_swap(site, tmp_path):
    pure, late = 8 * np.eye(4), replace(FIRST, delay_min=0.155)
    old, new = (listed(tmp_path / name, each, pure, "pure") for name, each in (("a", FIRST), ("b", late)))
    cli("transfer", site / "first.assay", "--primary", old, "--secondary", new, "-o", tmp_path / "x.assay")
    assert rms(predictions(tmp_path / "x.assay", listed(tmp_path / "c", late, UNKNOWN))[0] - RED) < 0.05
