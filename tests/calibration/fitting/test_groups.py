"""Cross-validation that leaves out whole days."""

import datetime

import numpy as np
import pytest
from sklearn.cross_decomposition import PLSRegression
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict

import assaycal
from assaycal import CalibrationError, SampleSet
from assaycal.models.cross_validation import freedom_of, number_groups
from tests.calibration.blends import X, arrays, blends, rows_of


def days(count, seed, size=10):
    """Each day has a mark of its own in the spectrum, and the lab a bias of its own on that day."""
    rng, day = np.random.default_rng(seed), np.repeat(np.arange(count), size)
    rows, amounts = arrays(len(day), seed)
    rows = rows + rng.normal(0, 0.003, (count, len(X)))[day]
    return SampleSet.from_arrays(X, rows, {"fat": 10 * amounts[:, 0] + rng.normal(0, 0.3, count)[day]}), day


def test_it_equals_scikit_learn_leaving_one_group_out():
    data, day = days(5, 0)
    dates = [datetime.date(2024, 3, 1 + each) for each in day]
    training = assaycal.fit(data, groups=dates, factors=6).models[0].training
    oracle, y = PLSRegression(6, scale=False), data.references["fat"]
    expected = cross_val_predict(oracle, rows_of(data), y, groups=day, cv=LeaveOneGroupOut())
    np.testing.assert_allclose(training.left_out, expected.ravel(), atol=1e-7)


def test_intervals_and_limits_hold_on_new_days_only_with_groups():
    inside, suspect = {True: [], False: []}, {True: [], False: []}
    for seed in range(6):
        (data, day), (new, _) = days(6, seed), days(60, seed + 50, size=1)
        for grouped in (True, False):
            validation = assaycal.validate(assaycal.fit(data, groups=day if grouped else None), new)
            inside[grouped].append(validation.coverage["fat"])
            suspect[grouped].append(validation.suspect["fat"] / len(new))
    assert np.mean(inside[True]) > 0.92 > 0.8 > np.mean(inside[False])
    assert np.mean(suspect[True]) < 0.05 < np.mean(suspect[False])


def test_groups_follow_their_rows_through_exclusion_gaps_saving_and_a_refit(tmp_path):
    data, day = days(4, 0)
    data.references["fat"][5] = np.nan
    assaycal.fit(data, groups=day, exclude=["1"]).save(tmp_path / "a.assay")
    extra = SampleSet.from_arrays(X, rows_of(blends(2, 9)), {"fat": [5, 6]}, samples=["a", "b"])
    refitted = assaycal.refit(assaycal.load(tmp_path / "a.assay"), extra)
    assert refitted.calibration_set.groups == (*map(str, np.delete(day, [0, 5])), "", "")
    assert refitted.models[0].settings["groups left out"] == 6


def test_a_column_of_numbers_can_be_named_and_is_then_no_property():
    data, day = days(4, 0)
    named = assaycal.fit(SampleSet(data.spectra, {**data.references, "day": day}), groups="day")
    assert named.properties == ("fat",)
    assert named.models[0].training.rmsecv == assaycal.fit(data, groups=day).models[0].training.rmsecv


def test_a_control_sample_stays_whole_unless_every_sample_is_one():
    assert number_groups("aabbbcc", np.array([0, 1, 0, 2, 3, 4, 5])).tolist() == [0, 0, 0, 1, 1, 2, 2]
    assert number_groups("aabbcc", np.array([0, 1] * 3)).tolist() == [0, 0, 1, 1, 2, 2]
    thrice = blends(8).take([*range(8)] * 3)
    assert "hold the same samples" in " ".join(assaycal.fit(thrice, groups=np.repeat([1, 2, 3], 8)).notices)


def test_errors_that_whole_groups_share_count_once_a_group():
    group, signs = np.repeat(np.arange(4), 10), np.tile([1.0, -1.0], 20)
    assert freedom_of(np.array([1.0, -2, 3, 1])[group], group, 40) == pytest.approx(4)
    assert freedom_of(signs, group, 40) == pytest.approx(36)


@pytest.mark.parametrize(
    ("groups", "cause"),
    [
        (["a"] * 40, "at least two groups"),
        (["a"] * 39 + ["b"], "at least two groups"),
        ([1, 2], "2 groups for 40 spectra"),
        ([1.0, 2.0] * 19 + [np.nan, 1.0], "sample 39 has no group"),
        (["a", "b"] * 19 + ["a", " "], "sample 40 has no group"),
        ("week", "no column 'week'"),
    ],
)
def test_unusable_groups_are_refused(groups, cause):
    with pytest.raises(CalibrationError, match=cause):
        assaycal.fit(days(4, 0)[0], groups=groups)
