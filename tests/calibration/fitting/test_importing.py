import numpy as np
import pytest
from chemotools.derivative import SavitzkyGolay
from chemotools.scatter import MultiplicativeScatterCorrection, StandardNormalVariate
from scipy import signal, stats
from sklearn.compose import TransformedTargetRegressor
from sklearn.cross_decomposition import PLSRegression
from sklearn.decomposition import PCA
from sklearn.linear_model import Lasso, LinearRegression, Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import (
    FunctionTransformer,
    MinMaxScaler,
    Normalizer,
    PolynomialFeatures,
    StandardScaler,
)
from sklearn.svm import SVR

import assaycal
from assaycal import CalibrationError, SampleSet
from assaycal.fitting.importing.proof import proof_of
from tests.calibration.blends import X, blends, rows_of

DATA, NEW = blends(), blends(15, seed=1)
ROWS, FAT = rows_of(DATA), DATA.references["fat"]
VECTOR = assaycal.fit(DATA, ["fat"]).models[0].model


def imported(intercept=VECTOR.intercept, **settings):
    return assaycal.from_vector(X, VECTOR.coefficients, intercept, "fat", **settings)


@pytest.mark.parametrize("size", [1.0, 60_000.0], ids=["absorbance", "counts"])
@pytest.mark.parametrize(
    "estimator",
    [
        PLSRegression(5, scale=True),
        PLSRegression(5, scale=False),
        LinearRegression(fit_intercept=False),
        make_pipeline(StandardScaler(), Lasso(0.05, tol=0.01)),
        make_pipeline(StandardScaler(), PLSRegression(5)),
        make_pipeline(MinMaxScaler(), PCA(5), LinearRegression()),
        make_pipeline(StandardScaler(), SVR(kernel="linear")),
        TransformedTargetRegressor(Ridge(), transformer=StandardScaler()),
        GridSearchCV(PLSRegression(), {"n_components": [2, 5]}, cv=2),
    ],
    ids=lambda estimator: type(estimator).__name__,
)
def test_a_converted_estimator_predicts_the_same(estimator, size, tmp_path):
    assaycal.from_sklearn(estimator.fit(size * ROWS, FAT), X, ["fat"]).save(tmp_path / "a.assay")
    new = size * rows_of(NEW)
    ours = assaycal.load(tmp_path / "a.assay").predict(new)["fat"]
    np.testing.assert_allclose(ours, estimator.predict(new), rtol=0, atol=1e-8)


def test_several_properties_and_preprocessing_done_beforehand():
    def prepared(rows):
        return signal.savgol_filter(stats.zscore(rows, axis=1), 9, 2, 1)

    estimator = PLSRegression(4).fit(prepared(ROWS), np.column_stack(list(DATA.references.values())))
    calibration = assaycal.from_sklearn(
        estimator, X, ["fat", "water"], preprocess="snv,savgol:9:2:1", data=DATA, units={"water": "%"}
    )
    result = calibration.predict(NEW)
    np.testing.assert_allclose(result.value, estimator.predict(prepared(rows_of(NEW))), rtol=0, atol=1e-8)
    assert np.isfinite([result.low, result.q_limit]).all()
    assert calibration.units == {"water": "%"}


@pytest.mark.parametrize(
    "estimator",
    [
        KNeighborsRegressor(),
        SVR(),
        make_pipeline(Normalizer(), Ridge()),
        make_pipeline(MinMaxScaler(clip=True), Ridge()),
        make_pipeline(PCA(3), PolynomialFeatures(), LinearRegression()),
    ],
)
def test_a_nonlinear_estimator_is_refused(estimator):
    with pytest.raises(CalibrationError, match="not linear"):
        assaycal.from_sklearn(estimator.fit(ROWS, FAT), X, ["fat"])


@pytest.mark.parametrize(
    ("attempt", "cause"),
    [
        (lambda: assaycal.from_sklearn(Ridge(), X, ["fat"]), "give a fitted linear regressor"),
        (lambda: assaycal.from_sklearn(Ridge().fit(ROWS, FAT), X[1:], ["fat"]), "spectra of 80 channels"),
        (lambda: assaycal.from_sklearn(Ridge().fit(ROWS, FAT), X, ["a", "b"]), "predicts 1 properties"),
        (lambda: assaycal.from_sklearn(Ridge().fit(ROWS, FAT), X, ["a"], units={"b": "%"}), "unit is given"),
        (lambda: assaycal.from_vector(X, np.ones(3), 0, "fat"), "don't fit an axis of 81"),
        (lambda: assaycal.from_vector(X, np.zeros(len(X)), 0, "fat"), "all zeros"),
        (lambda: imported(np.nan), "missing value"),
        (lambda: imported(preprocess="msc"), "msc needs the calibration spectra"),
        (lambda: assaycal.refit(imported(data=DATA), NEW), "no recipe to refit"),
    ],
)
def test_what_cannot_be_imported_is_refused(attempt, cause):
    with pytest.raises(CalibrationError, match=cause):
        attempt()


def test_a_bare_vector_says_that_it_has_no_diagnostics():
    result = (calibration := imported()).predict(NEW)
    np.testing.assert_allclose(result["fat"], rows_of(NEW) @ VECTOR.coefficients + VECTOR.intercept)
    assert (result.flags(0, 0), result.status(0, 0)) == (("no_diagnostics",), "ok")
    assert np.isnan([result.low, result.high, result.t2, result.q]).all()
    assert "no outlier limits" in calibration.notices[0]


@pytest.mark.parametrize("known", [True, False], ids=["with references", "without"])
def test_spectra_give_it_limits_and_references_an_interval(known):
    calibration = imported(data=DATA if known else SampleSet(DATA.spectra))
    good, odd = (calibration.predict(rows_of(NEW) + size * (X == 1300)) for size in (0, 0.05))
    np.testing.assert_allclose(good["fat"], imported().predict(NEW)["fat"])
    assert np.mean(good.q > good.q_limit) < 0.15
    assert (odd.q > odd.q_limit).all()
    assert np.isfinite(good.low).all() == known


def test_a_wrong_intercept_is_pointed_out_and_widens_the_interval():
    calibration = imported(VECTOR.intercept + 1, data=DATA)
    assert any("check the preprocessing, the intercept" in notice for notice in calibration.notices)
    assert assaycal.validate(calibration, NEW).coverage["fat"] == 1


def test_a_derivative_of_doubtful_sign_is_named_or_refused():
    def falling(data):
        return assaycal.from_vector(
            X[::-1], VECTOR.coefficients[::-1], 0, "fat", preprocess="savgol:5:2:1", data=data
        )

    assert any("reverse the vector's rows" in notice for notice in falling(None).notices)
    with pytest.raises(CalibrationError, match="sign is in doubt"):
        falling(SampleSet(DATA.spectra))


def sample_snv():
    return FunctionTransformer(lambda rows: stats.zscore(rows, axis=1, ddof=1))


def derivative(mode):
    return FunctionTransformer(lambda rows: signal.savgol_filter(rows, 9, 2, 1, delta=5.0, mode=mode))


@pytest.mark.parametrize(
    ("steps", "preprocess", "data"),
    [
        ([StandardNormalVariate()], "snv", None),
        ([sample_snv()], "snv", None),
        ([sample_snv(), derivative("interp")], "snv,savgol:9:2:1", DATA),
        ([StandardNormalVariate(), SavitzkyGolay(9, 2, 1), StandardScaler()], "snv,savgol:9:2:1", None),
        ([derivative("interp")], "savgol:9:2:1", None),
        ([MultiplicativeScatterCorrection()], "msc", DATA),
    ],
)
def test_a_whole_pipeline_is_its_own_proof(steps, preprocess, data):
    pipeline = make_pipeline(*steps, PLSRegression(4)).fit(ROWS, FAT)
    calibration = assaycal.from_sklearn(pipeline, X, ["fat"], preprocess=preprocess, data=data)
    np.testing.assert_allclose(calibration.predict(NEW)["fat"], pipeline.predict(rows_of(NEW)), atol=1e-7)
    assert "reproduces its estimator" in proof_of(calibration.models[0])


@pytest.mark.parametrize("data", [None, DATA, SampleSet(DATA.spectra)], ids=["bare", "data", "spectra"])
@pytest.mark.parametrize(
    ("step", "preprocess"), [(sample_snv(), "snv"), (SavitzkyGolay(9, 2, 1), "savgol:9:2:1")]
)
def test_steps_done_beforehand_in_another_way_are_refused(step, preprocess, data):
    pipeline = make_pipeline(step, StandardScaler(), PLSRegression(4)).fit(ROWS, FAT)
    with pytest.raises(CalibrationError, match="nothing shows"):
        assaycal.from_sklearn(pipeline[1:], X, ["fat"], preprocess=preprocess, data=data)


def test_steps_done_beforehand_are_proven_by_the_spectra_or_by_predictions():
    pipeline = make_pipeline(StandardNormalVariate(), PLSRegression(4)).fit(ROWS, FAT)
    expect = SampleSet(NEW.spectra, {"fat": pipeline.predict(rows_of(NEW))})
    for evidence in ({"data": SampleSet(DATA.spectra)}, {"expect": expect}):
        calibration = assaycal.from_sklearn(pipeline[-1], X, ["fat"], preprocess="snv", **evidence)
        np.testing.assert_allclose(calibration.predict(NEW)["fat"], expect.references["fat"])


def test_a_pipeline_whose_first_steps_differ_is_refused():
    pipeline = make_pipeline(derivative("mirror"), sample_snv(), PLSRegression(4)).fit(ROWS, FAT)
    with pytest.raises(CalibrationError, match="other values"):
        assaycal.from_sklearn(pipeline, X, ["fat"], preprocess="savgol:9:2:1,snv", data=DATA)


THEIRS = rows_of(NEW) @ VECTOR.coefficients + VECTOR.intercept


def test_rounding_does_not_spoil_the_proof():
    expect = SampleSet.from_arrays(X, rows_of(NEW).round(4), {"fat": THEIRS.round(2)})
    assert "reproduces 15 predictions" in proof_of(imported(expect=expect).models[0])
    assert proof_of(imported().models[0]) == "unproven"


@pytest.mark.parametrize(
    ("theirs", "cause"),
    [
        (THEIRS + 0.05, "off by -0.05, so check the intercept"),
        (1.01 * THEIRS, "vary 1.01 times as much"),
        (THEIRS + 0.1 * (np.arange(15) == 3), "1 of 15 predictions"),
        (np.where(np.arange(15), np.nan, THEIRS), "too few"),
    ],
)
def test_an_import_that_predicts_otherwise_is_refused(theirs, cause):
    with pytest.raises(CalibrationError, match=cause):
        imported(expect=SampleSet(NEW.spectra, {"fat": theirs}))
