"""Kernel ridge regression against scikit-learn's, and the averages that are made of it."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from sklearn.linear_model import Ridge as Oracle

import assaycal
from assaycal import CalibrationError, SampleSet
from assaycal.models.kernels import ridge
from assaycal.models.kernels.gaussian import Landmarks, similarity
from assaycal.models.recipe import Recipe
from benchmarks import protocols
from tests.calibration.blends import X, blends, rows_of
from tests.calibration.models.mixtures import rmsep, saturating
from tests.calibration.transfer.instruments import on_secondary, standards, unseen


@pytest.fixture(scope="module")
def problem():
    kept = assaycal.fit(saturating(30), ["fat"]).calibration_set
    return replace(kept, weights=np.random.default_rng(0).uniform(0.5, 2, 30)).problem("fat", Recipe(folds=5))


def textbook(problem, train, found):
    """Weighted Gaussian kernel ridge with a free intercept, as one linear system."""
    kernel = np.exp(-cdist(problem.x, problem.x[train], "sqeuclidean") / found.width)
    system = np.pad(kernel[train] + np.diag(found.penalty / found.width / problem.weights[train]), (0, 1))
    system[-1, :-1] = system[:-1, -1] = 1
    *dual, intercept = np.linalg.solve(system, [*problem.y[train], 0])
    return kernel @ dual + intercept


def test_the_fit_and_its_shortcut_to_the_folds_equal_fitting_again(problem):
    found = ridge.Ridge(problem).curved()
    own = similarity(Landmarks(problem.x).distances(problem.x), found.width) @ found.coefficients
    np.testing.assert_allclose(own + found.intercept, textbook(problem, np.arange(30), found), atol=1e-6)
    left_out = found.left_out[:, problem.press(found.left_out).argmin()]
    for fold in problem.folds():
        assert left_out[fold.test] == pytest.approx(textbook(problem, fold.train, found)[fold.test], abs=1e-6)


def test_an_infinitely_wide_kernel_is_ridge_regression(problem):
    model, found = ridge.Ridge(problem).straight()
    oracle = Oracle(found.penalty / 2).fit(problem.x, problem.y, problem.weights)
    np.testing.assert_allclose(model.predict(problem.x), oracle.predict(problem.x), atol=1e-6)


def test_a_large_set_keeps_few_landmarks_but_learns_from_every_row(monkeypatch):
    monkeypatch.setattr(ridge, "MOST_LANDMARKS", 40)
    data, new = saturating(400), saturating(200, seed=1)
    whole, part = (assaycal.fit(each, ["fat"], method="kernel") for each in (data, data.take(range(40))))
    assert len(whole.models[0].model.members[0].model.landmarks) == 40
    assert rmsep(whole, new) < rmsep(part, new)
    assert whole.models[0].training.rmsecv == pytest.approx(rmsep(whole, new), rel=0.3)


def test_the_kernel_follows_curvature_that_pls_cannot():
    data, new = saturating(40), saturating(100, seed=1)
    kernel, pls = (rmsep(assaycal.fit(data, ["fat"], method=each), new) for each in ("kernel", "pls"))
    assert kernel < pls / 2


def test_a_noisy_band_is_weighted_down():
    def noisy(data, seed):
        noise = np.random.default_rng(seed).normal(0, 0.5, (len(data), len(X))) * (abs(X - 1300) < 60)
        return SampleSet.from_arrays(X, rows_of(data) + noise, data.references)

    data, new = noisy(blends(), 0), noisy(blends(100, seed=1), 1)
    plain, weighted = (assaycal.fit(data, ["fat"], preprocess=each) for each in ("", "noise"))
    kernel = assaycal.fit(data, ["fat"], method="kernel")
    assert max(rmsep(weighted, new), rmsep(kernel, new)) < rmsep(plain, new) / 2


def test_choosing_among_many_settings_does_not_flatter_the_cross_validation():
    """Where there is nothing to learn, no honest figure beats the error of the other samples' mean."""
    rng, ratios = np.random.default_rng(0), []
    for _ in range(12):
        y = rng.normal(size=10)
        data = SampleSet.from_arrays(X, rows_of(blends(10, seed=int(rng.integers(99)))), {"fat": y})
        model = assaycal.fit(data, method="kernel", preprocess="none", folds=5).models[0]
        ratios.append([model.training.rmsecv, model.model.members[0].rmsecv] / y.std(ddof=1))
    reported, of_the_winner = np.mean(ratios, axis=0)
    assert of_the_winner < 0.97 < reported


def test_a_kernel_after_opls_is_refused_and_an_average_does_without():
    with pytest.raises(CalibrationError, match="opls has seen the reference values"):
        assaycal.fit(blends(), ["fat"], method="kernel", preprocess="opls:2")
    model = assaycal.fit(blends(), ["fat"], method="average", preprocess="opls:2", folds=3).models[0]
    assert {key for key in model.settings if "share" in key} <= {"pls share", "network share"}


def test_auto_reaches_the_best_networks_on_tecator(shared):
    train, test = protocols.tecator()
    assert protocols.rmsep(assaycal.fit(train, ["fat"], method="auto"), test)["fat"] <= 0.38


def test_a_bias_transfer_takes_out_each_members_own_bias():
    primary, new = assaycal.fit(blends(), ["fat"], method="kernel", folds=3), unseen(shift=0, gain=1)
    moved = assaycal.fit_transfer(primary, standards(shift=0, gain=1), method="bias").calibration
    before, after = (each.models[0].model.predict_with_variance(rows_of(new)) for each in (primary, moved))
    np.testing.assert_allclose(after[0], before[0], atol=1e-9)
    assert after[1].mean() < before[1].mean() / 4


@pytest.mark.parametrize("method", ["kernel", "average"])
def test_it_is_transferred_and_then_refitted(method):
    primary, new = assaycal.fit(blends(), ["fat"], method=method, folds=3), unseen()
    moved = assaycal.fit_transfer(primary, standards()).calibration
    again = assaycal.refit(moved, on_secondary(10, seed=4))
    assert max(rmsep(moved, new), rmsep(again, new)) < rmsep(primary, new) / 2
