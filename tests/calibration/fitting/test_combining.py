from dataclasses import replace

import numpy as np
import pytest

import assaycal
from assaycal import CalibrationError, SampleSet
from tests.calibration.blends import X, blends, rows_of

DATA, OTHERS, NEW = blends(), blends(30, seed=2), blends(12, seed=1)
FIGURES = ("value", "low", "high", "t2", "q", "t2_limit", "q_limit")
FAT = assaycal.fit(DATA, ["fat"], preprocess="savgol:7:2:1", ranges=[(1100, 1350)])


def water(data=DATA, **settings):
    return assaycal.fit(data, ["water"], **settings)


def on_another_instrument(data):
    return replace(data, spectra=tuple(replace(each, y=1.1 * each.y + 0.05) for each in data.spectra))


def same_ids(data):
    return SampleSet.from_arrays(X, rows_of(data), data.references, samples=DATA.samples[: len(data)])


WATERS = {
    "whole axis": water(method="pcr", preprocess="msc"),
    "overlapping range": water(ranges=[(1200, 1300), (1350, 1500)], preprocess="detrend"),
    "adjoining range": water(ranges=[(1355, 1500)]),
    "some samples, shuffled": water(DATA.take(np.random.default_rng(0).permutation(40)[:30])),
    "other samples": water(OTHERS, ranges=[(1100, 1350)]),
    "other samples and range": water(OTHERS),
    "other samples under the same ids": water(same_ids(OTHERS), ranges=[(1100, 1350)]),
}


def assert_predicts_as(combined, parts):
    together = combined.predict(NEW)
    for column, part in enumerate(parts):
        alone = part.predict(NEW)
        for figure in FIGURES:
            np.testing.assert_allclose(
                getattr(together, figure)[:, column], getattr(alone, figure)[:, 0], 1e-7
            )


@pytest.mark.parametrize("case", WATERS)
def test_each_property_predicts_and_is_refitted_as_on_its_own(case, tmp_path):
    parts = FAT, WATERS[case]
    assaycal.combine(*parts).save(tmp_path / "both.assay")
    combined, extra = assaycal.load(tmp_path / "both.assay"), blends(10, seed=3)
    assert_predicts_as(combined, parts)
    assert_predicts_as(assaycal.refit(combined, extra), [assaycal.refit(part, extra) for part in parts])


@pytest.mark.parametrize(
    "case", ["adjoining range", "other samples and range", "other samples under the same ids"]
)
def test_it_is_transferred_with_the_standards_that_it_asks_for(case):
    combined = assaycal.combine(FAT, WATERS[case])
    pool = DATA + OTHERS
    ids = assaycal.select_standards(combined, 12)
    rows = [pool.samples.index(each.removesuffix(" (water)")) + 40 * each.endswith(")") for each in ids]
    standards = SampleSet.from_arrays(X, rows_of(pool.take(rows)), samples=ids)
    moved = assaycal.fit_transfer(combined, on_another_instrument(standards)).calibration
    before, after = assaycal.validate(combined, NEW), assaycal.validate(moved, on_another_instrument(NEW))
    assert all(after.statistics[name].rmsep < 2 * each.rmsep for name, each in before.statistics.items())


def test_a_spectrum_that_two_sets_share_is_kept_once_and_whole():
    kept = assaycal.combine(FAT, WATERS["adjoining range"]).calibration_set.measured()
    assert kept.samples == DATA.samples
    np.testing.assert_array_equal(rows_of(kept), rows_of(DATA))


def test_a_spectrum_that_covers_one_range_only_is_no_standard():
    combined = assaycal.combine(FAT, WATERS["other samples and range"])
    assert combined.calibration_set.measured().samples == OTHERS.samples
    again = assaycal.combine(combined, assaycal.from_vector(X, np.ones(len(X)), 0, "sum"))
    assert again.calibration_set.measured().samples == OTHERS.samples


def test_an_imported_model_joins_and_stays_unproven():
    parts = FAT, assaycal.from_vector(X[60:], np.ones(21), 1.0, "sum")
    combined = assaycal.combine(*parts)
    assert_predicts_as(combined, parts)
    assert any(notice.startswith("sum: the import is unproven") for notice in combined.notices)


def transferred(calibration, method):
    return assaycal.fit_transfer(
        calibration, on_another_instrument(DATA.take(range(12))), method=method, force=True
    ).calibration


def test_calibrations_whose_models_were_transferred_join_and_keep_their_originals():
    parts = [transferred(each, "bias") for each in (FAT, WATERS["whole axis"])]
    combined = assaycal.combine(*parts)
    assert_predicts_as(combined, parts)
    assert combined.primary.id == assaycal.combine(FAT, WATERS["whole axis"]).id


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: [FAT], "at least two"),
        (lambda: [FAT, FAT], "two calibrations predict fat"),
        (lambda: [FAT, water(blends(x=X + 1))], "the axes differ"),
        (lambda: [FAT, water(blends(x=X[::2]))], "water has no point at 1105"),
        (lambda: [FAT, water(blends(x=X[::-1]))], "opposite directions"),
        (lambda: [FAT, water(y_kind="reflectance")], "undeclared values and reflectance"),
        (lambda: [FAT, transferred(water(), "bias")], "only one was transferred"),
        (lambda: [transferred(each, "pds") for each in (FAT, water())], "transferred apart"),
    ],
)
def test_what_cannot_share_a_spectrum_is_refused(make, cause):
    with pytest.raises(CalibrationError, match=cause):
        assaycal.combine(*make())
