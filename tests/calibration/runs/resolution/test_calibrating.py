"""Calibrating by curve resolution, on simulated runs."""

import csv
import io
import json
import subprocess
import sys
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import assaycal
from assaycal import CalibrationError, SampleSet, SpectrumError
from assaycal.calibration.explain import parts_of
from assaycal.simulation import lcuv
from benchmarks.second_order_cases import write_runs
from tests.support import cli

LC = replace(lcuv.PRIMARY, scans=51, channels=13)
LEVELS = np.array([0.0, 2.0, 5.0, 10.0])


def measured(amounts, seed=0, instrument=LC, prefix="run"):
    return instrument.measure_set(np.asarray(amounts, float), np.random.default_rng(seed), prefix)


RED_ALONE = measured(np.outer(LEVELS, [0, 0, 1, 0]))
MIXTURES = measured(lcuv.draw_concentrations(6, np.random.default_rng(1)), 1, prefix="mix")


def fit(data, *names, **settings):
    return assaycal.fit(data, names or ["red"], method="mcr", **settings)


@cache
def red():
    return fit(RED_ALONE)


def assert_measures(calibration, data=MIXTURES, within=0.02):
    result = calibration.predict(data)
    for column, name in enumerate(calibration.properties):
        assert result[name] == pytest.approx(data.references[name], rel=within)
        assert {flag for row in range(len(data)) for flag in result.flags(row, column)} <= {
            "unknown_peak",
            "extrapolated",
        }


def test_it_measures_beside_compounds_that_it_never_saw():
    assert_measures(red())


def test_one_standard_is_enough_and_gives_a_wider_interval():
    single = fit(RED_ALONE.take([3]))
    assert_measures(single)
    assert np.all(single.predict(MIXTURES).high > red().predict(MIXTURES).high)


@pytest.mark.parametrize("names", [["red", "orange"], ["red"]])
def test_it_learns_from_standards_that_are_all_mixtures(names):
    assert_measures(fit(measured(lcuv.draw_concentrations(8, np.random.default_rng(2))), *names))


def test_dilutions_of_one_mixture_need_the_retention_times():
    series = measured(np.outer(LEVELS, [1, 0, 1, 1]))
    with pytest.raises(
        CalibrationError, match=r"red: the peaks at [\d.]+, [\d.]+, [\d.]+ all .* --retention"
    ):
        fit(series)
    assert_measures(fit(series, "red", "blue", options={"retention of red": 2.03, "retention of blue": 2.55}))


def test_a_small_impurity_in_the_standards_is_named():
    calibration = fit(measured(np.outer(LEVELS, [0.1, 0, 1, 0])))
    assert "impurities" in calibration.notices[0]
    assert_measures(calibration)


def test_a_saturated_standard_is_left_out_of_the_line():
    data = measured(np.outer([0, 2, 5, 10, 30], [0, 0, 1, 0]))
    calibration = fit(replace(data, spectra=[replace(each, y=each.y.clip(max=1)) for each in data.spectra]))
    assert "saturated in run05" in calibration.notices[0]
    assert_measures(calibration)


def test_the_intervals_hold_with_unsteady_injections_and_retention():
    rng = np.random.default_rng(3)

    def injected(amounts):
        runs = [
            replace(
                LC, delay_min=rng.normal(0, 0.02), broadening=rng.uniform(0.95, 1.1), noise_au=0.003
            ).measure(row * rng.normal(1, 0.04), rng, f"run{number}")
            for number, row in enumerate(amounts)
        ]
        return SampleSet(runs, {"red": amounts[:, 2]})

    calibration = fit(injected(np.outer(np.linspace(0, 10, 13), [0, 0, 1, 0])))
    validation = assaycal.validate(calibration, injected(lcuv.draw_concentrations(30, rng)))
    assert validation.coverage["red"] >= 0.85
    assert np.median(validation.predictions.high / validation.predictions.value) < 1.15


def test_above_the_highest_standard_it_extrapolates():
    assert red().predict(measured([[0, 0, 15, 0]])).flags(0, 0) == ("extrapolated",)


@pytest.mark.parametrize(
    ("data", "settings", "message"),
    [
        (SampleSet.from_arrays([1, 2, 3], np.eye(3), {"red": [0, 1, 2]}), {}, "single spectra"),
        (RED_ALONE, {"preprocess": "snv"}, "takes no preprocessing"),
        (RED_ALONE, {"options": {"retention of pink": 2}}, "retention of red"),
        (RED_ALONE, {"options": {"retention of red": 1.1}}, "no peak near 1.1"),
        (RED_ALONE.take([0]), {}, "amount above 0"),
        (replace(RED_ALONE, references={"red": LEVELS[::-1]}), {}, "in proportion"),
        (replace(measured(np.zeros((4, 4))), references={"red": LEVELS}), {}, "no peak"),
    ],
)
def test_what_it_cannot_learn_from_is_refused(data, settings, message):
    with pytest.raises(CalibrationError, match=message):
        fit(data, **settings)


def test_runs_that_no_detector_gave_are_rejected():
    good = MIXTURES.spectra[0]
    for bad in (
        replace(good, y=good.y * 1e38),
        replace(good, times=good.times * 60),
        replace(good, y=0 * good.y),
    ):
        with pytest.raises(SpectrumError):
            red().predict(bad)


def test_the_parts_are_the_true_peaks_and_spectra():
    row = red().standardize(measured([[0, 6, 4, 0]]))[0]
    apart, names = parts_of(red(), red().models[0], row)
    assert names == ["red", "unknown 1"]
    for part, alone in zip(apart.parts, measured([[0, 0, 4, 0], [0, 6, 0, 0]]).spectra, strict=True):
        profile, spectrum = np.interp(apart.times, alone.times, alone.y.mean(axis=1)), alone.y.sum(axis=0)
        assert part.profile == pytest.approx(profile, abs=0.03 * profile.max())
        assert part.spectrum == pytest.approx(spectrum / spectrum.max(), abs=0.03)


def test_it_can_be_refitted_and_combined():
    both = assaycal.combine(red(), fit(measured([[0, 0, 0, 10]], prefix="blue"), "blue", ranges=[(250, 390)]))
    assert_measures(both)
    assert_measures(assaycal.refit(both, measured([[0, 0, 9, 0]], prefix="more")))


def test_a_saved_calibration_predicts_the_same_without_scipy(tmp_path):
    red().save(tmp_path / "red.assay")
    script = (
        "import sys, assaycal; c = assaycal.load(sys.argv[1])\n"
        "print(c.predict(c.calibration_set.measured())['red'][-1], 'scipy' in sys.modules)"
    )
    said = subprocess.check_output([sys.executable, "-c", script, tmp_path / "red.assay"], text=True)
    assert said.split() == [str(red().predict(RED_ALONE)["red"][-1]), "False"]


def test_the_commands_from_standards_to_a_second_instrument(tmp_path):
    first, second, report = tmp_path / "first.assay", tmp_path / "second.assay", tmp_path / "report.html"
    standards, mixtures = (
        write_runs(tmp_path / "standards", RED_ALONE),
        write_runs(tmp_path / "mix", MIXTURES),
    )
    settings = "--property", "red", "--method", "mcr", "--retention", "red=2"
    assert "detection limit" in cli("calibrate", standards, *settings, "-o", first, "--report", report).stdout
    assert "Resolved spectra of run04" in report.read_text()
    assert (
        0 < json.loads(cli("inspect", first, "--json").stdout)["properties"]["red"]["detection_limit"] < 0.1
    )
    cli("validate", first, mixtures, "--report", report)
    assert "unknown 1" in report.read_text()

    amounts = np.column_stack(list(MIXTURES.references.values()))
    there = measured(amounts, 2, replace(lcuv.SECONDARY, channels=31), "mix")
    pairs = "--primary", mixtures, "--secondary", write_runs(tmp_path / "pairs", there.take([0, 1]))
    cli("transfer", first, *pairs, "-o", second, "--report", report)
    rows = list(
        csv.DictReader(io.StringIO(cli("predict", second, write_runs(tmp_path / "new", there)).stdout))
    )
    assert [float(row["value"]) for row in rows] == pytest.approx(MIXTURES.references["red"], rel=0.03)
    assert {(row["status"], row["flags"]) for row in rows} == {("ok", "unknown_peak")}


def test_a_transfer_that_would_regress_on_whole_runs_is_refused():
    with pytest.raises(assaycal.TransferError, match="second-order alone"):
        assaycal.fit_transfer(red(), MIXTURES)


@pytest.mark.filterwarnings("error")
def test_a_single_standard_gets_a_report(tmp_path):
    standard, report = write_runs(tmp_path, RED_ALONE.take([3])), tmp_path / "report.html"
    cli(
        "calibrate",
        standard,
        "--property",
        "red",
        "--method",
        "mcr",
        "-o",
        tmp_path / "a.assay",
        "--report",
        report,
    )
    assert "not cross-validated" in report.read_text()
