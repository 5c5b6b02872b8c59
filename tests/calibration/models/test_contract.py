"""What every entry of the model table must do."""

import subprocess
import sys
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import assaycal
from assaycal import CalibrationError, SampleSet
from assaycal.models import MODELS
from assaycal.simulation import lcuv
from tests.calibration.blends import X, arrays, blends, pure, rows_of
from tests.calibration.models.mixtures import rmsep

each_method = pytest.mark.parametrize("method", MODELS)
NEW = blends(200, seed=1)


def fit(data, method, name="fat"):
    return assaycal.fit(data, [name], method=method, folds=3, max_factors=6)


@cache
def fitted(method):
    return fit(blends(), method)


def flags(calibration, rows):
    predictions = calibration.predict(rows)
    return [set(predictions.flags(row, 0)) for row in range(len(predictions))]


@each_method
def test_it_predicts_new_spectra_near_the_error_of_the_references(method):
    assert rmsep(fitted(method), NEW) < 0.03


@each_method
def test_a_saved_calibration_predicts_the_same(method, tmp_path):
    fitted(method).save(tmp_path / "a.assay")
    loaded = assaycal.load(tmp_path / "a.assay")
    before, after = fitted(method).predict(NEW), loaded.predict(NEW)
    assert loaded.id == fitted(method).id
    for figure in ("value", "low", "high", "t2", "q"):
        np.testing.assert_array_equal(getattr(after, figure), getattr(before, figure))


def test_none_needs_scipy_to_load_and_predict(tmp_path):
    for method in MODELS:
        fitted(method).save(tmp_path / f"{method}.assay")
    script = (
        "import sys, assaycal\n"
        "for calibration in map(assaycal.load, sys.argv[1:]):\n"
        "    calibration.predict(calibration.calibration_set.rows)\n"
        "sys.exit('scipy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script, *tmp_path.iterdir()], check=False).returncode == 0


@each_method
def test_one_spectrum_gets_the_value_that_it_gets_among_many(method):
    alone, among = fitted(method).predict(NEW.spectra[7]), fitted(method).predict(NEW)
    assert alone["fat"][0] == pytest.approx(among["fat"][7], rel=1e-10)


@each_method
def test_intervals_hold_most_references_and_are_no_wider_than_that_needs(method):
    result = assaycal.validate(fitted(method), NEW)
    assert result.coverage["fat"] >= 0.88
    assert np.median(result.predictions.high - result.predictions.value) < 4 * result.statistics["fat"].rmsep


@each_method
def test_good_spectra_are_seldom_flagged(method):
    assert np.mean([bool(each & {"q", "t2"}) for each in flags(fitted(method), NEW)]) <= 0.05


@each_method
def test_a_faint_foreign_band_is_flagged_wherever_it_lies(method):
    bands = 0.02 * np.exp(-(((X - X[5:-5:5, None]) / 12) ** 2))
    assert all("q" in each for each in flags(fitted(method), rows_of(NEW)[0] + bands))


@each_method
def test_far_too_much_of_the_analyte_is_flagged(method):
    assert "t2" in flags(fitted(method), rows_of(NEW)[0] + 3 * pure()[0])[0]


@each_method
def test_the_fewest_samples_are_enough_and_replicates_make_up_for_none(method):
    least, rng = MODELS[method].min_samples, np.random.default_rng(0)
    amounts = np.linspace(1, 2, least)
    rows = np.outer(amounts, pure()[0]) + rng.normal(0, 1e-3, (least, len(X)))
    data = SampleSet.from_arrays(X, rows, {"fat": amounts})
    assert fit(data, method).predict(1.4 * pure()[0])["fat"] == pytest.approx(1.4, abs=0.01)
    too_few = data.take([*range(least - 1)] * 3)
    with pytest.raises(CalibrationError, match=rf"fat: {method} needs at least {least} .* {least - 1}; add"):
        fit(too_few, method)


@each_method
def test_noise_free_spectra_are_fitted_exactly(method):
    rows, amounts = arrays(40, noise=0)
    data = SampleSet.from_arrays(X, rows, {"fat": amounts[:, 0]})
    assert rmsep(fit(data.take(range(30)), method), data.take(range(30, 40))) < 1e-4


@each_method
def test_references_unrelated_to_the_spectra_are_refused_or_called_out(method):
    data = replace(blends(24), references={"fat": np.random.default_rng(5).normal(size=24)})
    try:
        said = " ".join(fit(data, method).notices)
    except CalibrationError as error:
        said = str(error)
    assert "no better than guessing" in said or "nothing to weight" in said


@each_method
def test_unfolded_runs_are_calibrated(method):
    rng, instrument = np.random.default_rng(0), lcuv.Chromatograph(scans=31, channels=10)
    known, new = (instrument.measure_set(lcuv.draw_concentrations(count, rng), rng) for count in (18, 10))
    assert rmsep(fit(known, method, "red"), new, "red") < 0.05
