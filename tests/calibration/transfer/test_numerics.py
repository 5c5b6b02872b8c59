"""The maps, the refit and the choice of standards, against the equations and other implementations."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import qr
from sklearn.linear_model import Ridge

import assaycal
from assaycal.transfer.methods import pds
from assaycal.transfer.methods.bias import fit_line
from assaycal.transfer.methods.ds import fit_ds
from assaycal.transfer.methods.sst import fit_sst
from assaycal.transfer.refitting.term import Demand, fit_ridge
from assaycal.transfer.selection import typical_and_spread
from tests.calibration.blends import X, arrays, blends, rows_of
from tests.calibration.transfer.instruments import on_secondary, primary

OLD, NEW = rows_of(blends()), rows_of(on_secondary())


def centred(rows):
    return rows - rows.mean(axis=0)


def test_ds_is_zhangs_within_the_standards_span_and_the_identity_outside():
    old, new = OLD[:5], NEW[:5]
    (mapping,) = fit_ds(old, new, [1e-9])
    inverse = np.linalg.pinv(centred(new), 1e-10)
    inside = (NEW[5:] - new.mean(axis=0)) @ inverse @ centred(new)
    outside = NEW[5:] - new.mean(axis=0) - inside
    expected = old.mean(axis=0) + inside @ inverse @ centred(old) + outside
    np.testing.assert_allclose(mapping.apply(NEW[5:]), expected, atol=1e-9)


@pytest.mark.parametrize("channel", [0, 1, 40, 80])
def test_each_pds_window_is_a_ridge_regression(channel):
    old, new = OLD[:8], NEW[:8]
    index = pds.window_index(len(X), 5)
    ridge = 0.05**2 * np.sum(centred(new)[:, index] ** 2) / len(X)
    oracle = Ridge(ridge).fit(new[:, index[channel]], (old - new)[:, channel])
    mapping = pds.fit_pds(old, new, 5, 0.05)
    expected = NEW[:, channel] + oracle.predict(NEW[:, index[channel]])
    np.testing.assert_allclose(mapping.apply(NEW)[:, channel], expected, atol=1e-10)
    assert mapping.band.weights.shape == (len(X), 5)


def test_the_shortcut_for_left_out_pds_equals_refitting():
    old, new = OLD[:8], NEW[:8]
    whole, rest = (np.sum(centred(rows)[:, pds.window_index(len(X), 3)] ** 2) for rows in (new, new[1:]))
    refitted = pds.fit_pds(old[1:], new[1:], 3, 0.1 * np.sqrt(whole / rest))
    np.testing.assert_allclose(pds.left_out_rows(old, new, 3, [0.1])[0], refitted.apply(new[:1]), atol=1e-10)


def test_sst_undoes_any_linear_distortion_of_noise_free_blends():
    old = arrays(noise=0)[0]
    new = old @ np.random.default_rng(0).normal(size=(len(X), len(X))) + 3
    (mapping,) = fit_sst(old[:7], new[:7], [5])
    np.testing.assert_allclose(mapping.apply(new), old, atol=1e-8)


@given(st.integers(0, 1000), st.integers(1, 9))
def test_maps_remove_a_pure_background_exactly(seed, count):
    new = OLD + np.random.default_rng(seed).normal(size=len(X))
    pairs = OLD[:count], new[:count]
    for mapping in (*fit_ds(*pairs, [0.01]), pds.fit_pds(*pairs, 5, 0.01), *fit_sst(*pairs, [3])):
        np.testing.assert_allclose(mapping.apply(new), OLD, atol=1e-8)


def test_a_refitted_ridge_is_the_ridge_of_the_old_and_new_rows_together():
    y, rng = blends().references["fat"], np.random.default_rng(0)
    basis, linear, _ = fit_ridge(OLD, y, np.arange(len(y)) % 5)
    rows, values = NEW[:6], y[:6] + rng.normal(0, 0.1, 6)

    def oracle(kept):
        new, weights = (rows[kept], values[kept]), [1.0] * len(y) + [3.0] * len(kept)
        x, wanted = (np.concatenate([centred(a), centred(b)]) for a, b in zip((OLD, y), new, strict=True))
        return Ridge(basis.ridge, fit_intercept=False, solver="svd").fit(x, wanted, weights).coef_

    term = basis.solve([Demand(rows, values - linear.predict(rows), 3.0, np.arange(6))])
    np.testing.assert_allclose(linear.coefficients + term.linear.coefficients, oracle(range(6)), atol=1e-6)
    misses = rows @ oracle(range(1, 6)) - values
    assert term.on_standards[0] == pytest.approx(misses[0] - misses[1:].mean(), abs=1e-6)


def test_chosen_standards_cover_each_cluster_and_pass_over_outliers():
    rng = np.random.default_rng(0)
    cluster = np.arange(90) % 3
    rows = 5 * np.eye(3, 20)[cluster] + rng.normal(0, 0.3, (90, 20))
    rows[:3] += rng.normal(0, 4, (3, 20))
    chosen = typical_and_spread(centred(rows), 6)
    assert sorted(cluster[chosen[:3]]) == [0, 1, 2] and min(chosen) >= 3


def test_a_slope_is_fitted_only_where_the_standards_prove_it():
    predicted, scatter = np.arange(8.0), np.array([1, -1, -1, 1, 1, -1, -1, 1])
    assert fit_line(predicted, 1.2 * predicted + 2 + 0.01 * scatter) == pytest.approx((1.2, 2))
    assert fit_line(predicted, 1.2 * predicted + 2 + scatter) == pytest.approx((1, 2.7))
    assert fit_line(predicted[:3], 1.2 * predicted[:3])[0] == 1
    assert fit_line(predicted, 0.01 * scatter)[0] == 1


def test_spectral_leverage_picks_as_a_pivoted_qr_does():
    pivots = qr(centred(OLD).T, pivoting=True)[2][:10]
    assert assaycal.select_standards(primary(), 10, leverage="spectral") == tuple(
        blends().samples[row] for row in pivots
    )


def test_model_leverage_starts_with_the_largest_hat_value():
    calibration = assaycal.fit(blends(), ["fat"], method="pcr", factors=4)
    hat = np.sum(np.linalg.svd(centred(OLD))[0][:, :4] ** 2, axis=1)
    chosen = assaycal.select_standards(calibration, 40, leverage="model")
    assert chosen[0] == blends().samples[hat.argmax()]
    assert sorted(chosen) == sorted(blends().samples)


def test_replicates_are_offered_once():
    calibration = assaycal.fit(blends(12) + blends(12, noise=2e-3))
    assert len(set(assaycal.select_standards(calibration, 12))) == 12
    with pytest.raises(assaycal.TransferError, match="has 12 samples"):
        assaycal.select_standards(calibration, 13)
