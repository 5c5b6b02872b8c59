from dataclasses import replace

import numpy as np
import pytest
from chemotools.scatter import MultiplicativeScatterCorrection
from scipy import stats
from sklearn.cross_decomposition import PLSRegression
from sklearn.decomposition import PCA
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import PredefinedSplit, cross_val_predict
from sklearn.pipeline import make_pipeline

import assaycal
from assaycal import AssayError, CalibrationError, SampleSet, Spectrum
from assaycal.fitting.training import train
from assaycal.models.cross_validation import assign_folds, choose_by_press, group_replicates
from benchmarks import protocols
from tests.calibration.blends import X, blends, rows_of

DATA, NEW = blends(), blends(15, seed=1)


def peer(method, factors):
    if method == "pls":
        return PLSRegression(factors, scale=False)
    return make_pipeline(PCA(factors, svd_solver="full"), LinearRegression())


def with_fat(values, data=DATA):
    return SampleSet(data.spectra, {**data.references, "fat": values})


@pytest.mark.parametrize("method", ["pls", "pcr"])
class TestAgainstScikitLearn:
    @pytest.mark.parametrize("factors", [1, 5, 12])
    def test_predictions(self, method, factors):
        ours = assaycal.fit(DATA, method=method, factors=factors).predict(NEW)
        for name, y in DATA.references.items():
            theirs = peer(method, factors).fit(rows_of(DATA), y).predict(rows_of(NEW))
            np.testing.assert_allclose(ours[name], theirs, rtol=0, atol=1e-8)

    def test_predictions_of_corn(self, method, shared):
        known, new = protocols.corn()
        ours = assaycal.fit(known, ["protein"], method=method, factors=15).predict(new)
        theirs = peer(method, 15).fit(rows_of(known), known.references["protein"]).predict(rows_of(new))
        np.testing.assert_allclose(ours["protein"], theirs, rtol=0, atol=1e-8)

    @pytest.mark.parametrize("preprocess", ["", "msc"])
    def test_cross_validation_refits_the_steps_that_learn(self, method, preprocess):
        model = assaycal.fit(DATA, ["fat"], method=method, factors=4, preprocess=preprocess).models[0]
        y = DATA.references["fat"]
        steps = [MultiplicativeScatterCorrection()] if preprocess else []
        folds = PredefinedSplit(assign_folds(np.arange(len(y)), y, 10))
        theirs = cross_val_predict(make_pipeline(*steps, peer(method, 4)), rows_of(DATA), y, cv=folds)
        np.testing.assert_allclose(model.training.left_out, theirs, rtol=0, atol=1e-8)
        assert model.training.rmsecv == pytest.approx(np.sqrt(np.mean((theirs - y) ** 2)))

    def test_a_weight_counts_as_copies(self, method):
        calibration = assaycal.fit(DATA, ["fat"], method=method, factors=4)
        weights = np.arange(len(DATA)) % 3 + 1
        weighted = replace(calibration.calibration_set, weights=weights.astype(float))
        model, _ = train(weighted.problem("fat", calibration.models[0].recipe))
        copies = rows_of(DATA).repeat(weights, axis=0), DATA.references["fat"].repeat(weights)
        theirs = peer(method, 4).fit(*copies).predict(rows_of(NEW))
        np.testing.assert_allclose(model.values(rows_of(NEW)), theirs, rtol=0, atol=1e-8)


@pytest.mark.parametrize("method", ["pls", "pcr"])
@pytest.mark.parametrize("noise", [1e-3, 0.0])
def test_five_absorbers_get_five_factors_and_good_spectra_pass(method, noise):
    calibration = assaycal.fit(blends(noise=noise), ["fat"], method=method)
    assert calibration.models[0].settings["factors"] == 5
    new = blends(50, seed=1, noise=noise)
    result = calibration.predict(new)
    np.testing.assert_allclose(result["fat"], new.references["fat"], atol=50 * noise + 1e-9)
    assert np.mean(result.q > result.q_limit) < 0.1


def test_the_f_test_takes_the_first_press_not_significantly_above_the_least():
    critical = stats.f.ppf(0.75, 30, 30)
    assert choose_by_press(np.array([9, 1.01 * critical, 0.99 * critical, 1.0, 1.1]), 30) == 2


def test_replicates_share_a_fold_whether_known_by_id_or_by_their_values():
    rows = np.array([[1.0], [2], [3], [1], [4], [5]])
    groups = group_replicates(["a", "b", "b", "c", "c", "d"], rows)
    assert groups.tolist() == [0, 1, 1, 0, 0, 2]
    folds = assign_folds(groups, np.arange(6.0), 3)
    assert len(set(zip(groups, folds, strict=True))) == len(set(folds)) == 3


def test_replicates_cannot_make_noise_look_like_a_calibration():
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(20, len(X))).repeat(3, axis=0) + rng.normal(0, 0.01, (60, len(X)))
    references = {"fat": rng.normal(size=20).repeat(3)}
    named = assaycal.fit(SampleSet.from_arrays(X, rows, references, samples=np.arange(20).repeat(3)))
    unnamed = assaycal.fit(SampleSet.from_arrays(X, rows, references))
    assert named.models[0].training.rmsecv > 10 * unnamed.models[0].training.rmsecv
    assert any("no better than guessing" in notice for notice in named.notices)


def test_an_unknown_reference_leaves_the_sample_out_for_that_property_only():
    calibration = assaycal.fit(with_fat(np.r_[np.nan, DATA.references["fat"][1:]]))
    result = calibration.predict(NEW)
    np.testing.assert_allclose(result["fat"], assaycal.fit(DATA, exclude=["s0-0"]).predict(NEW)["fat"])
    np.testing.assert_allclose(result["water"], assaycal.fit(DATA).predict(NEW)["water"])
    assert "fat: 1 of 40 spectra have no reference value" in calibration.notices[0]


def test_outliers_are_named_and_kept():
    rows, fat = rows_of(DATA), DATA.references["fat"].copy()
    fat[3] += 1
    rows[7, 40] += 0.1
    calibration = assaycal.fit(SampleSet.from_arrays(X, rows, {"fat": fat}, samples=DATA.samples))
    (notice,) = calibration.notices
    assert "s0-3 (error)" in notice
    assert "s0-7 (q)" in notice
    assert len(calibration.models[0].training.samples) == len(DATA)


def test_a_short_spectrum_that_narrows_the_axis_is_named_unless_the_range_avoids_it():
    short = Spectrum(X[:60], DATA.spectra[5].y[:60], "short")
    data = SampleSet((*DATA.spectra[:5], short, *DATA.spectra[6:]), DATA.references)
    assert "only 1100 to 1395 is in all of them; the limit is set by short" in assaycal.fit(data).notices[0]
    assert not any("axes" in notice for notice in assaycal.fit(data, ranges=[(1100, 1350)]).notices)


def test_a_short_run_that_narrows_the_window_is_named():
    runs = [
        Spectrum(X, np.outer(np.arange(scans), each.y), each.sample, times=np.arange(scans))
        for each, scans in zip(DATA.spectra, [12, 12, 6, 12, 12, 12], strict=False)
    ]
    notices = assaycal.fit(SampleSet(runs, {"fat": DATA.references["fat"][:6]})).notices
    assert "times differ, and only 0 to 5 is in all of them; the limit is set by s0-2" in notices[0]


def test_a_refit_equals_a_fit_on_all_the_spectra():
    first = assaycal.fit(DATA, preprocess="snv", units={"fat": "%"})
    refitted = assaycal.refit(first, NEW)
    whole = assaycal.fit(DATA + NEW, preprocess="snv")
    np.testing.assert_allclose(refitted.predict(NEW).value, whole.predict(NEW).value)
    assert (refitted.parent, refitted.units) == (first.id, {"fat": "%"})
    with pytest.raises(CalibrationError, match="no reference value"):
        assaycal.refit(first, SampleSet(NEW.spectra))


def test_later_changes_to_the_callers_arrays_do_not_reach_the_calibration():
    x, rows, fat = X.copy(), rows_of(DATA), DATA.references["fat"].copy()
    calibration = assaycal.fit(SampleSet.from_arrays(x, rows, {"fat": fat}))
    before = replace(calibration).id
    x[:], rows[:], fat[:] = 0, 0, 0
    assert replace(calibration).id == before


def test_names_may_come_as_an_array_and_ids_as_row_numbers():
    numbered = SampleSet.from_arrays(X, rows_of(DATA), DATA.references)
    expected = assaycal.fit(numbered, exclude=["3"])
    assert assaycal.fit(numbered, np.array(["fat", "water"]), exclude=[3]).id == expected.id


def with_row(values):
    return SampleSet((Spectrum(X, values, "odd"), *DATA.spectra[1:]), DATA.references)


@pytest.mark.parametrize(
    ("data", "settings", "cause"),
    [
        (DATA.take([0, 1, 1, 0]), {}, "at least 3 different samples .* there are 2"),
        (DATA.take(range(6)), {"factors": 5}, "use at most 4"),
        (blends(noise=0), {"factors": 8}, "only 5 independent factors"),
        (with_fat(np.full(40, 3.0)), {}, "fat is 3 in every sample"),
        (with_fat(np.full(40, np.nan)), {}, "fat: .* there are 0"),
        (with_fat(np.full(40, np.inf)), {}, "infinite reference"),
        (SampleSet(DATA.spectra), {}, "no reference values"),
        (with_row(np.full(len(X), np.nan)), {}, "sample odd: .*NaN"),
        (with_row(np.ones(len(X))), {"preprocess": "snv"}, "sample odd is flat"),
        (with_row(np.full(len(X), 1e200)), {}, "sample odd: .*absurdly large"),
        (with_row(np.full(len(X), 1e200)), {"method": "pcr"}, "sample odd: .*absurdly large"),
        (DATA, {"properties": ["salt"]}, "they have fat, water"),
        (DATA, {"exclude": ["s9"]}, "no sample s9"),
        (DATA, {"ranges": [(400, 700)]}, "choose one within 1100:1500"),
        (DATA, {"ranges": (1100, 1300)}, "a list of pairs"),
        (DATA, {"method": "svm"}, "choose from pls, pcr"),
        (DATA, {"folds": 1}, "at least 2"),
        (DATA, {"options": {"network": "3LS"}}, "pls has no option 'network'"),
        (DATA, {"units": {"salt": "%"}}, "a unit is given for 'salt'"),
        (DATA, {"x_unit": "eV"}, "choose from nm"),
    ],
)
def test_what_cannot_be_calibrated_is_refused_with_the_cause(data, settings, cause):
    with pytest.raises(AssayError, match=cause):
        assaycal.fit(data, **settings)
