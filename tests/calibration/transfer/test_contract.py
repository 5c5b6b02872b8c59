"""What every entry of the transfer table must do."""

from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import pytest

import assaycal
from assaycal import Calibration, SampleSet, TransferError, TransferResult
from assaycal.transfer import METHODS
from tests.calibration.blends import X, arrays, pure
from tests.calibration.transfer.instruments import error, flagged, on_secondary, primary, unpaired

TIMES = np.linspace(0.0, 1.0, 24)

pytestmark = pytest.mark.parametrize("method", METHODS)


def runs(count, seed, other=True):
    amounts, x = arrays(count, seed)[1][:, :2], X[:40:3]
    peaks = np.exp(-0.5 * ((TIMES - 0.03 * other - np.array([[0.4], [0.6]])) / 0.1) ** 2)
    values = np.einsum("nk,kt,kc->ntc", amounts, peaks, pure(x + 4 * other)[:2]) * (1 + 0.1 * other)
    values += np.random.default_rng([seed, other]).normal(0, 1e-3, values.shape)
    return SampleSet.from_arrays(x, values, {"fat": 10 * amounts[:, 0]}, times=TIMES)


class Case(NamedTuple):
    old: Calibration
    standards: SampleSet
    test: SampleSet
    result: TransferResult


@cache
def case(method):
    if 1 in METHODS[method].orders:
        old, standards, test = primary(), on_secondary().take(range(8)), on_secondary(100, 1)
    else:
        old, standards, test = assaycal.fit(runs(16, 0, other=False)), runs(16, 0).take(range(3)), runs(40, 1)
    return Case(old, standards, test, assaycal.fit_transfer(old, standards, method=method))


def test_it_helps_about_as_much_as_it_says(method):
    old, standards, test, result = case(method)
    assert result.cross_validated and not result.objections
    assert result.error_before["fat"] == pytest.approx(error(old, standards))
    assert error(result.calibration, test) < error(old, test) / 2
    assert 1 / 3 < result.error_after["fat"] / error(result.calibration, test) < 3


def test_intervals_widen_and_hold(method):
    old, _, test, result = case(method)
    assert result.calibration.models[0].interval.added > 0
    assert (result.calibration.predict(test).high - result.calibration.predict(test).value).min() > (
        old.models[0].interval.half_width(0.0)
    )
    assert assaycal.validate(result.calibration, test).coverage["fat"] >= 0.85


def test_good_spectra_pass_and_an_unknown_absorber_is_flagged(method):
    old, _, test, result = case(method)
    assert flagged(old, test) > 0.9
    assert flagged(result.calibration, test) <= 0.15
    band = 0.3 * np.exp(-0.5 * ((test.spectra[0].x - 1220) / 8) ** 2)
    assert flagged(result.calibration, [replace(each, y=each.y + band) for each in test.spectra]) == 1


def test_the_file_predicts_the_same_and_names_its_parent(method, tmp_path):
    old, _, test, result = case(method)
    result.calibration.save(tmp_path / "new.assay")
    loaded = assaycal.load(tmp_path / "new.assay")
    np.testing.assert_array_equal(loaded.predict(test).high, result.calibration.predict(test).high)
    assert (loaded.id, loaded.parent, loaded.primary.id) == (result.calibration.id, old.id, old.id)
    assert loaded.lineage[-1].action == method


def test_a_second_transfer_starts_from_the_primary(method):
    old, standards, test, result = case(method)
    again = assaycal.fit_transfer(result.calibration, standards, method=method)
    np.testing.assert_array_equal(again.calibration.predict(test).high, result.calibration.predict(test).high)
    assert [change.parent for change in again.calibration.lineage] == [old.id, result.calibration.id]
    assert any("itself transferred with some of these standards" in notice for notice in again.notices)


def test_a_left_out_standard_is_predicted_by_the_others_alone(method):
    old, standards, _, result = case(method)
    without = assaycal.fit_transfer(old, standards.take(range(1, len(standards))), method=method, force=True)
    # A refit leaves it out of the calibration set too, and runs keep the settings that all standards chose.
    tolerance = {"update": 1e-2, "second-order": 1e-3}.get(method, 1e-7)
    expected = without.calibration.predict(standards.take([0])).value[0]
    np.testing.assert_allclose(result.evidence.values_after[0], expected, rtol=tolerance)


def test_standards_that_it_cannot_use_are_named(method):
    old, standards, *_ = case(method)
    transfer = partial(assaycal.fit_transfer, old, method=method)
    with pytest.raises(TransferError, match=f"too few standards.*new-{standards.samples[0]}"):
        transfer(SampleSet(unpaired(standards).spectra))
    with pytest.raises(TransferError, match="there are no standards"):
        transfer(SampleSet(()))
    holed = replace(standards.spectra[1], y=standards.spectra[1].y * np.nan)
    with pytest.raises(TransferError, match=f"sample {holed.sample}: .*NaN"):
        transfer(replace(standards, spectra=(standards.spectra[0], holed, *standards.spectra[2:])))
