"""The O-PLS filter."""

import numpy as np
import pytest
from sklearn.cross_decomposition import PLSRegression

import assaycal
from assaycal import CalibrationError, SampleSet
from assaycal.preprocessing.steps.opls import Opls
from tests.calibration.blends import X, arrays, blends, pure, rows_of


@pytest.mark.parametrize("removed", [1, 2, 4, 7])
def test_k_components_and_one_factor_are_pls_with_one_more(removed):
    data, new = blends(30, noise=0.01), rows_of(blends(10, seed=1))
    oracle = PLSRegression(removed + 1, scale=False).fit(rows_of(data), data.references["fat"])
    filtered = assaycal.fit(data, ["fat"], preprocess=f"opls:{removed}", factors=1)
    np.testing.assert_allclose(filtered.predict(new)["fat"], oracle.predict(new), rtol=1e-9)


def test_what_is_removed_is_orthogonal_to_the_property():
    rows, amounts = arrays()
    y = amounts[:, 0] - amounts[:, 0].mean()
    removed = rows - Opls.against(rows, y, np.ones(len(y)), 3).apply(rows)
    assert np.linalg.matrix_rank(removed, tol=1e-9) == 3
    np.testing.assert_allclose(y @ removed, 0, atol=1e-10)


@pytest.mark.parametrize("others", [0, 1, 2])
def test_the_eigenvalue_ratio_counts_the_other_absorbers(others):
    rng = np.random.default_rng(0)
    amounts = rng.uniform(0, 1, (40, others + 1))
    rows = amounts @ pure()[: others + 1] + rng.normal(0, 1e-4, (40, len(X)))
    assert len(Opls.against(rows, amounts[:, 0], np.ones(40)).loadings) == others


def test_cross_validation_fits_the_filter_without_the_left_out_samples():
    """Fitted on all rows, the filter would let pure noise predict almost perfectly."""
    rng = np.random.default_rng(0)
    data = SampleSet.from_arrays(X, rng.normal(size=(20, len(X))), {"fat": rng.normal(size=20)})
    training = assaycal.fit(data, preprocess="opls:5", factors=1).models[0].training
    assert training.rmsec < 0.05
    assert training.rmsecv > 0.8 * np.std(training.reference)


def test_more_components_than_the_spectra_hold_are_refused():
    with pytest.raises(CalibrationError, match="orthogonal to the property, not 9; remove fewer"):
        assaycal.fit(blends(8), preprocess="opls:9")
