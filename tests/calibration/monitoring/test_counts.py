"""The two binomial tests: agreement with the lab, and the share of outliers."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn.metrics import root_mean_squared_error

import assaycal
from assaycal.monitoring.binomial import binomial_quantile
from assaycal.monitoring.lab_agreement import LabAgreement, allowed_difference
from assaycal.monitoring.outlier_share import OutlierShare
from benchmarks import protocols


@given(st.sampled_from([0.01, 0.05, 0.999]), st.integers(2, 2000), st.sampled_from([0.15, 0.95]))
def test_the_binomial_quantile_is_scipys(level, trials, probability):
    assert binomial_quantile(level, trials, probability) == stats.binom.ppf(level, trials, probability)


@pytest.mark.parametrize(("pairs", "needed"), [(20, 17), (40, 36)])
def test_one_pass_too_few_is_disagreement(pairs, needed):
    for passes in (needed, needed - 1):
        lab = LabAgreement.of(np.where(np.arange(pairs) < passes, 0.5, -1.5), np.zeros(pairs), 1.0)
        assert (lab.passes, lab.needed, lab.disagrees) == (passes, needed, passes < needed)


def test_the_figures_leave_out_missing_values():
    predicted, lab = np.random.default_rng(0).normal([[8.2], [8.0]], 0.1, (2, 30))
    found = LabAgreement.of([*predicted, 8.0, math.nan], [*lab, None, 8.0], 0.3)
    assert (found.count, found.tested) == (30, 30)
    assert found.bias == pytest.approx(predicted.mean() - lab.mean())
    assert found.rmsep == pytest.approx(root_mean_squared_error(lab, predicted))
    assert found.sep == pytest.approx(stats.tstd(predicted - lab))


def test_without_pairs_or_limits_nothing_is_claimed():
    assert math.isnan(LabAgreement.of([], [], []).rmsep)
    untested = LabAgreement.of([1.0, 9.0], [1.0, 1.0], math.nan)
    assert (untested.bias, untested.tested, untested.disagrees) == (4.0, 0, False)


@pytest.mark.parametrize(("instrument", "disagrees"), [("m5", False), ("mp5", True)])
def test_on_corn_a_pass_is_a_lab_value_inside_the_interval(shared, instrument, disagrees):
    calibration, test = assaycal.fit(protocols.corn().train, ["protein"]), protocols.corn(instrument).test
    found, reference = calibration.predict(test), test.references["protein"]
    allowed = [allowed_difference(calibration.model("protein"), each) for each in found.leverage[:, 0]]
    # A strange spectrum has a wider interval, but is allowed no more.
    assert min((found.high[:, 0] - found["protein"]) / allowed) >= 1 - 1e-9
    assert LabAgreement.of(found["protein"], reference, allowed).disagrees == disagrees


@given(st.integers(0, 60), st.floats(0, 0.7), st.integers(0, 1000))
def test_the_share_of_outliers_is_scipys_binomial_test_of_two_windows(count, share, seed):
    flagged = (np.random.default_rng(seed).random(count) < share).tolist()
    expected = count >= 10 and any(
        stats.binomtest(sum(part), len(part), 0.15, alternative="greater").pvalue <= 0.001
        for part in (flagged[-50:], flagged[-20:])
    )
    assert OutlierShare.of(flagged).unfit == expected


def test_a_sudden_rise_is_reported_with_the_window_that_shows_it():
    assert OutlierShare.of([False] * 41 + [True] * 9) == OutlierShare(9, 50, unfit=False)
    assert OutlierShare.of([False] * 40 + [True] * 10) == OutlierShare(10, 20, unfit=True)
