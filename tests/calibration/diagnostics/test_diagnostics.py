import numpy as np
import pytest
from scipy import stats
from sklearn.decomposition import PCA

import assaycal
from assaycal import CalibrationError, SampleSet, Spectrum, SpectrumError
from assaycal.calibration.explain import explain
from assaycal.diagnostics.flags import status_of
from assaycal.diagnostics.limits import t2_limit, upper_limit
from assaycal.fitting.validation import compare_errors, error_statistics
from benchmarks import calibration as benchmark
from tests.calibration.blends import X, blends, pure, rows_of

DATA, NEW = blends(), blends(15, seed=1)
STRANGER = 0.02 * np.exp(-0.5 * ((X - 1340) / 6) ** 2)


@pytest.fixture(scope="module")
def calibration():
    return assaycal.fit(DATA)


def test_t2_q_and_leverage_follow_their_definitions():
    result = assaycal.fit(DATA, ["fat"], method="pcr", factors=4).predict(NEW)
    pca = PCA(4).fit(rows_of(DATA))
    scores = pca.transform(rows_of(NEW))
    np.testing.assert_allclose(result.t2[:, 0], np.sum(scores**2 / pca.explained_variance_, axis=1))
    np.testing.assert_allclose(result.q[:, 0], np.sum((rows_of(NEW) - pca.inverse_transform(scores)) ** 2, 1))
    design, new = np.c_[np.ones(40), pca.transform(rows_of(DATA))], np.c_[np.ones(15), scores]
    np.testing.assert_allclose(result.leverage[:, 0], np.diag(new @ np.linalg.inv(design.T @ design) @ new.T))


def test_intervals_and_limits_keep_their_levels_over_many_calibrations():
    inside, flagged = [], []
    for seed in range(0, 30, 2):
        validation = assaycal.validate(assaycal.fit(blends(seed=seed)), blends(100, seed + 1))
        inside += validation.coverage.values()
        flagged.append(np.mean(validation.predictions.q > validation.predictions.q_limit))
    assert 0.94 < np.mean(inside) < 0.985
    assert 0.001 < np.mean(flagged) < 0.03


@pytest.mark.parametrize("law", [stats.chi2(5), stats.chi2(200), stats.lognorm(0.3), stats.lognorm(1)])
def test_the_limit_is_the_quantile_of_short_and_long_tails_despite_a_gross_outlier(law):
    squares = np.r_[law.rvs(20_000, random_state=0), 1e9]
    assert 0.001 < law.sf(upper_limit(squares)) < 0.006


def test_the_limit_of_t2_follows_a_power_law():
    law = stats.pareto(4)
    squares = law.rvs(20_000, random_state=0)
    assert law.sf(t2_limit(squares)) == pytest.approx(0.005, rel=0.2)
    assert law.sf(upper_limit(squares)) > 0.01


def test_limits_at_another_level_pass_that_share_of_good_spectra(calibration):
    model, result = calibration.models[0], calibration.predict(blends(1000, seed=3))
    assert model.limits_at(0.99) is model.limits
    loose, tight = model.limits_at(0.999), model.limits_at(0.8)
    assert tight.t2 < model.limits.t2 < loose.t2
    assert np.mean(result.q[:, 0] > loose.q) < 0.01
    assert 0.05 < np.mean((result.q[:, 0] > tight.q) | (result.t2[:, 0] > tight.t2)) < 0.3


def test_the_interval_grows_as_a_spectrum_leaves_the_calibration(calibration):
    result = calibration.predict(0.1 + np.full(5, 0.6) @ pure() + np.outer([0, 1, 2], STRANGER))
    model, half = calibration.models[0], (result.high - result.value)[:, 0]
    plain = stats.t.ppf(0.975, 39) * model.training.rmsecv
    strangeness = (result.t2[:, 0] / model.training.t2.mean() + result.q[:, 0] / model.training.q.mean()) / 2
    np.testing.assert_allclose(
        half, plain * np.sqrt(np.maximum(strangeness, 1 + result.leverage[:, 0])), rtol=0.02
    )
    assert half[0] < half[1] < half[2]


@pytest.mark.parametrize(
    ("amounts", "added", "flags"),
    [
        ([0.6] * 5, 0, ()),
        ([0.6] * 5, STRANGER, ("q",)),
        ([0.6, 0.6, 0.6, 0.6, 1.9], 0, ("t2",)),
        ([1.1, 0.6, 0.6, 0.6, 0.6], 0, ("extrapolated",)),
        ([0.1, 0.6, 0.6, 0.6, 0.6], 0, ("extrapolated",)),
    ],
)
def test_each_flag_has_its_own_cause(calibration, amounts, added, flags):
    result = calibration.predict(0.1 + np.array(amounts) @ pure() + added)
    assert result.flags(0, 0) == flags
    assert result.status(0, 0) == ("suspect" if flags else "ok")


def test_an_absorber_that_the_model_does_not_need_leaves_q_sharp():
    rough = DATA.references["fat"] + np.random.default_rng(1).normal(0, 0.2, len(DATA))
    calibration = assaycal.fit(SampleSet(DATA.spectra, {"fat": rough}))
    assert calibration.models[0].settings["factors"] < calibration.models[0].limits.subspace.factors
    good, odd = (calibration.predict(rows_of(NEW) + added) for added in (0, STRANGER))
    assert (good.q < good.q_limit).all()
    assert (odd.q > odd.q_limit).all()


def test_an_unknown_flag_makes_a_value_suspect():
    assert status_of(["above_limit", "no_diagnostics"]) == "ok"
    assert status_of(["above_limit", "from a later release"]) == "suspect"


def test_every_form_of_input_gives_the_same_figures(calibration):
    rows, expected = rows_of(NEW), calibration.predict(NEW)
    for result in (
        calibration.predict(rows),
        calibration.predict(rows.tolist()),
        calibration.predict(list(NEW.spectra)),
        calibration.predict(rows[:, ::-1], X[::-1]),
    ):
        np.testing.assert_allclose([result.low, result.q], [expected.low, expected.q])
    np.testing.assert_allclose(calibration.predict(NEW.spectra[3]).high, expected.high[3:4])
    assert len(calibration.predict([])) == 0
    with pytest.raises(SpectrumError, match="these are no spectra"):
        calibration.predict("new.csv")


@pytest.mark.parametrize(("preprocess", "level"), [("snv", 0.5), ("", 1e300)])
def test_a_spectrum_without_a_finite_result_is_rejected_by_name(preprocess, level):
    spectra = [NEW.spectra[0], Spectrum(X, np.full(len(X), level), "odd")]
    with pytest.raises(SpectrumError, match="sample odd: it gives no finite fat"):
        assaycal.fit(DATA, preprocess=preprocess).predict(spectra)


def test_the_residual_shows_where_an_unknown_absorber_lies(calibration):
    axis, residual = explain(calibration, Spectrum(X, NEW.spectra[0].y + STRANGER)).residuals["fat"]
    assert axis[residual.argmax()] == 1340


def test_error_statistics_of_a_worked_example():
    reference, predicted = np.array([1.0, 2, 3, 6]), np.array([1.5, 2, 3.5, 7])
    figures, line = error_statistics(reference, predicted), stats.linregress(reference, predicted)
    assert (figures.n, figures.bias) == (4, 0.5)
    assert figures.rmsep == pytest.approx(np.sqrt(1.5 / 4))
    assert figures.sep == pytest.approx(np.sqrt(0.5 / 3))
    assert figures.relative_rmsep == pytest.approx(100 * figures.rmsep / 3)
    assert figures.rse == pytest.approx(100 * np.sqrt(1.5 / 50))
    assert (figures.slope, figures.intercept, figures.r) == pytest.approx(line[:3])


def test_one_reference_value_gives_an_error_but_no_line():
    figures = error_statistics(np.array([0.1] * 3), np.array([0.1, 0.2, 0.3]))
    assert figures.bias == pytest.approx(0.1)
    assert np.isnan([figures.slope, figures.intercept, figures.r]).all()


def test_the_f_test_between_errors_puts_the_larger_on_top():
    test = compare_errors(1.0, 30, 1.5, 10)
    assert test == compare_errors(1.5, 10, 1.0, 30)
    assert (test.f, test.p) == pytest.approx((2.25, stats.f.sf(2.25, 10, 30)))
    assert test.critical == pytest.approx(2.16, abs=0.01)
    assert test.significant


def test_validation_says_when_it_flatters_and_what_it_could_not_check(calibration):
    mixed = DATA.take(range(3)) + NEW
    validation = assaycal.validate(calibration, SampleSet(mixed.spectra, {"fat": mixed.references["fat"]}))
    assert list(validation.statistics) == ["fat"]
    assert "water has no reference values" in validation.notices[0]
    assert "3 of the 18 spectra are in the calibration set" in validation.notices[1]
    with pytest.raises(CalibrationError, match="no reference values of fat, water"):
        assaycal.validate(calibration, SampleSet(NEW.spectra))


@pytest.mark.parametrize("figures", [benchmark.tablets, benchmark.corn])
def test_the_targets_on_real_data_are_met(figures, shared):
    assert [figure for figure in figures() if not figure.met] == []
