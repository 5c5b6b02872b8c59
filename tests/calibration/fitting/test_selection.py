"""``auto`` and the searches."""

import re
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import assaycal
from assaycal import CalibrationError, SampleSet
from tests.calibration.blends import X, blends, pure, rows_of
from tests.calibration.models.mixtures import rmsep, saturating


def fit(data, **settings):
    return assaycal.fit(data, ["fat"], folds=3, max_factors=6, **settings)


def with_rows(data, rows):
    return SampleSet.from_arrays(X, rows, data.references)


def test_auto_keeps_plain_pls_for_linear_data_and_says_why():
    calibration = fit(blends(), method="auto")
    model = calibration.models[0]
    assert (model.recipe.method, model.recipe.preprocess, model.recipe.ranges) == ("pls", "", ())
    assert calibration.notices[0].startswith("fat: auto chose pls, no preprocessing (RMSECV")
    plain, average = model.trials
    assert (plain.verdict, average.verdict) == ("chosen", "predicts much the same")
    assert (plain.rmsecv / average.rmsecv) ** 2 < stats.f.ppf(0.75, 40, 40)


def test_auto_takes_an_average_for_curvature_and_keeps_the_given_preprocessing():
    calibration = fit(saturating(30), method="auto", preprocess="savgol:5:2")
    model = calibration.models[0]
    assert (model.recipe.method, model.recipe.preprocess) == ("average", "savgol:5:2")
    assert not any("savgol" in trial.description for trial in model.trials[2:])
    assert [trial.rmsecv for trial in model.trials if trial.verdict == "chosen"] == [model.training.rmsecv]
    assert rmsep(calibration, saturating(50, seed=1)) < 0.1


def test_auto_leaves_out_a_noisy_end_and_no_longer_needs_it():
    data, rng = blends(20), np.random.default_rng(0)
    rows = rows_of(data) + rng.normal(0, 0.3, (20, len(X))) * (X < 1140)
    calibration = fit(with_rows(data, rows), method="auto", preprocess="none")
    assert "noisy channels at the ends are left out" in calibration.notices[0]
    assert 1140 <= calibration.grid.x[0] < 1190
    assert calibration.grid.x[-1] == X[-1]


def test_auto_says_that_few_samples_rule_out_an_average():
    calibration = fit(blends(4), method="auto")
    assert calibration.models[0].recipe.method == "pls"
    assert calibration.notices[0].endswith("other methods need at least 6 samples")


def test_the_range_search_drops_a_region_of_interference():
    data, rng = blends(), np.random.default_rng(0)
    rows = rows_of(data) + rng.normal(0, 0.2, (40, len(X))) * (X > 1400)
    plain, searched = (fit(with_rows(data, rows), search=search) for search in ((), ["range"]))
    ((low, high),) = searched.models[0].recipe.ranges
    assert low < 1180 < high <= 1400
    assert searched.models[0].training.rmsecv < plain.models[0].training.rmsecv / 3
    assert f"({plain.models[0].training.rmsecv:.3g} without the search)" in searched.notices[0]


def test_the_range_search_stays_within_the_given_ranges():
    used = fit(blends(), search=["range"], ranges=[(1120, 1220), (1300, 1450)]).grid.x
    assert (((used >= 1120) & (used <= 1220)) | ((used >= 1300) & (used <= 1450))).all()


def test_the_savgol_search_finds_the_best_filter_of_its_grid_and_keeps_the_other_steps():
    data = blends(noise=0.01)
    errors = {
        steps: fit(data, preprocess=steps).models[0].training.rmsecv
        for steps in (f"savgol:{window}:{order}:1,detrend" for window in range(7, 32, 2) for order in (2, 3))
    }
    searched = fit(data, preprocess="savgol:5:2:1,detrend", search=["savgol"], method="pcr").models[0]
    assert (searched.recipe.method, searched.recipe.preprocess) == ("pcr", min(errors, key=errors.get))


def test_the_savgol_search_adds_a_filter_before_opls():
    data, rng = blends(), np.random.default_rng(0)
    spikes = rng.normal(0, 0.02, (40, len(X)))
    steps = fit(with_rows(data, rows_of(data) + spikes), preprocess="opls:6", factors=1, search=["savgol"])
    assert re.fullmatch(r"savgol:\d+:[23]:[012],opls:6", steps.models[0].recipe.preprocess)


def test_the_savgol_search_adds_no_filter_that_does_harm():
    rng = np.random.default_rng(0)
    rows = rng.normal(0, 0.01, (40, len(X)))
    rows[:, 40] += (y := rng.uniform(size=40))
    calibration = fit(SampleSet.from_arrays(X, rows, {"fat": y}), search=["savgol"])
    assert calibration.models[0].recipe.preprocess == ""
    assert calibration.notices[0].endswith("so nothing is changed")


def test_a_search_that_cannot_be_made_is_refused():
    with pytest.raises(CalibrationError, match="choose from range, savgol"):
        fit(blends(), search=["window"])
    with pytest.raises(CalibrationError, match="window of 9 is wider than the 5 channels"):
        fit(blends(), search=["savgol"], preprocess="savgol:9:2", ranges=[(1100, 1120)])


def test_each_property_gets_its_own_range():
    rng = np.random.default_rng(0)
    amounts = rng.uniform(0.2, 1, (30, 2))
    rows = amounts @ pure()[[0, 4]] + rng.normal(0, 1, (30, len(X))) * np.where(abs(X - 1310) < 60, 1, 1e-3)
    data = replace(with_rows(blends(30), rows), references={"fat": amounts[:, 0], "water": amounts[:, 1]})
    calibration = assaycal.fit(data, search=["range"], folds=3, max_factors=3)
    fat, water = (model.recipe.ranges[0] for model in calibration.models)
    assert fat[1] < 1310 < water[0]
    assert max(rmsep(calibration, data, name) for name in data.references) < 0.01
