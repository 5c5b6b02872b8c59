"""Weighted and quadratic PCR against the paper's equations, written out with other libraries."""

import numpy as np
import pytest
from scipy import stats
from sklearn.decomposition import PCA
from sklearn.linear_model import LinearRegression

import assaycal
from assaycal import CalibrationError, SampleSet
from tests.calibration.blends import X, blends, rows_of
from tests.calibration.models.mixtures import rmsep, saturating


def test_wpcr_follows_equations_13_to_22():
    data, new, k = blends(30, noise=0.05), rows_of(blends(5, seed=1)), 4
    rows, y, n = rows_of(data), data.references["fat"], len(data)
    u, s, vt = np.linalg.svd(rows - rows.mean(axis=0), full_matrices=False)
    u, s, v = u[:, :k], s[:k], vt[:k].T
    vector = v @ (u.T @ y / s)
    residuals = y - y.mean() - u @ u.T @ y
    variances = residuals @ residuals / (n - k - 1) * np.diag(v @ np.diag(s**-2) @ v.T)
    band = np.sqrt(variances * (k + 1) * stats.f.ppf(0.95, k + 1, n - k - 1))
    weights = np.maximum(np.abs(vector) - band, 0)
    pca = PCA(k, svd_solver="full").fit(rows * weights)
    expected = LinearRegression().fit(pca.transform(rows * weights), y).predict(pca.transform(new * weights))

    calibration = assaycal.fit(data, ["fat"], method="wpcr", factors=k)
    np.testing.assert_allclose(calibration.predict(new)["fat"], expected, rtol=1e-9)
    assert calibration.models[0].settings["channels kept"] == np.count_nonzero(weights) < len(X)


def test_qpcr_follows_equation_23():
    data, new = saturating(30), rows_of(saturating(5, seed=1))
    pca = PCA(3, svd_solver="full").fit(rows_of(data))

    def augmented(rows):
        return np.hstack([pca.transform(rows), pca.transform(rows) ** 2])

    expected = (
        LinearRegression().fit(augmented(rows_of(data)), data.references["fat"]).predict(augmented(new))
    )
    predictions = assaycal.fit(data, method="qpcr", factors=3).predict(new)
    np.testing.assert_allclose(predictions["fat"], expected, rtol=1e-6)


def test_qpcr_follows_a_curve_that_pcr_cannot():
    def along_one_band(levels):
        return SampleSet.from_arrays(X, np.outer(levels, X / X[0]), {"fat": levels + levels**2})

    data, new = along_one_band(np.linspace(0, 1, 12)), along_one_band(np.array([0.33, 0.5]))
    assert rmsep(assaycal.fit(data, method="qpcr"), new) < 1e-9
    assert rmsep(assaycal.fit(data, method="pcr"), new) > 0.05


def test_qpcr_says_when_the_samples_limit_its_factors():
    with pytest.raises(CalibrationError, match=r"5 factors and their squares .* use at most 3"):
        assaycal.fit(blends(9), method="qpcr", factors=5)
    notices = assaycal.fit(blends(12), ["fat"], method="qpcr").notices
    assert any("12 samples carry no more than 4 factors" in notice for notice in notices)
