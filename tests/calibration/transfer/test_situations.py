"""Transfers of other kinds of model, between other axes, and from whatever the standards offer."""

from dataclasses import replace

import numpy as np
import pytest

import assaycal
from assaycal import SampleSet, TransferError, fit_transfer
from tests.calibration.blends import X, arrays, blends
from tests.calibration.transfer.instruments import (
    error,
    flagged,
    on_secondary,
    primary,
    renamed,
    standards,
    unpaired,
    unreferenced,
    unseen,
)

OWN_ERROR = error(primary(), blends(100, 1))


@pytest.mark.parametrize("given", [unpaired, unreferenced])
def test_auto_uses_pairs_or_reference_values_alike(given):
    result = fit_transfer(primary(), given(standards(10)))
    assert error(result.calibration, unseen()) < 4 * OWN_ERROR
    assert (result.calibration.transform is None) == (given is unpaired)


def test_paired_and_unpaired_standards_serve_together():
    result = fit_transfer(primary(), standards(3) + on_secondary(5, seed=7), method="update")
    alone = fit_transfer(primary(), standards(3), method="update")
    assert error(result.calibration, unseen()) < error(alone.calibration, unseen()) / 2
    assert any("by their reference values alone: s7-0" in notice for notice in result.notices)


def test_standards_from_outside_the_calibration_pair_with_the_given_primary():
    result = fit_transfer(primary(), *map(unreferenced, (on_secondary(8, 7), blends(9, 7))), method="pds")
    assert error(result.calibration, unseen()) < 3 * OWN_ERROR
    assert result.notices[0] == "unpaired, measured on the primary instrument only, and not used: s7-8"
    assert "scored against the primary's prediction" in result.notices[1]


@pytest.mark.parametrize("given", [unpaired, unreferenced])
def test_auto_leaves_an_unchanged_instrument_alone(given):
    result = fit_transfer(primary(), given(blends().take(range(6))))
    test = blends(20, 1)
    np.testing.assert_allclose(result.calibration.predict(test).value, primary().predict(test).value)


def test_gmr_adds_the_factors_that_a_second_instrument_needs():
    new = fit_transfer(primary(), unpaired(standards(10)), method="gmr").calibration
    assert error(new, unseen()) < 4 * OWN_ERROR


def test_gmr_uses_no_paired_spectra():
    paired, alone = (
        fit_transfer(primary(), each, method="gmr") for each in (standards(), unpaired(standards()))
    )
    np.testing.assert_array_equal(*(each.calibration.predict(unseen()).high for each in (paired, alone)))
    forecast = paired.forecasts["fat"]
    assert forecast.counts == (3, 4, 5, 6, 7, 8) and len(forecast.factors) == 6
    assert forecast.left_out[-2] == pytest.approx(paired.error_after["fat"])


@pytest.mark.parametrize(
    ("method", "count", "noise", "verdict"),
    [("pds", 12, 5e-4, "success"), ("bias", 12, 0.1, "limited"), ("bias", 4, 1e-3, "undecided")],
)
def test_the_forecast_ends_in_a_verdict(method, count, noise, verdict):
    data = standards(count, noise=noise)
    result = fit_transfer(primary(), data, method=method, forecast=True, force=True)
    assert result.forecasts["fat"].verdict.startswith(verdict)


@pytest.fixture(scope="module")
def network():
    return assaycal.fit(blends(), ["fat"], method="pc-ann", options={"network": "5LS"}, folds=3)


@pytest.mark.parametrize("method", ["bias", "ds", "pds", "sst", "update", "auto"])
def test_a_network_is_transferred_and_stored(network, method, tmp_path):
    fit_transfer(network, standards(7), method=method).calibration.save(tmp_path / "new.assay")
    assert error(assaycal.load(tmp_path / "new.assay"), unseen()) < error(network, unseen()) / 2


def test_gmr_points_a_network_to_the_methods_that_take_the_same_standards(network):
    with pytest.raises(TransferError, match="can't serve the pc-ann model of fat; use update or auto"):
        fit_transfer(network, unpaired(standards()), method="gmr")
    updated = fit_transfer(network, unpaired(standards()), method="update").calibration
    assert error(updated, unseen()) < error(network, unseen()) / 4


@pytest.mark.parametrize("steps", ["snv", "msc,savgol:7:2:1"])
def test_preprocessing_of_the_model_follows_the_transfer(steps):
    old = primary(preprocess=steps, ranges=((1100, 1280), (1300, 1480)))
    new = fit_transfer(old, standards(6)).calibration
    assert error(new, unseen()) < 1.3 * error(old, blends(100, 1))


def test_an_imported_vector_is_served_without_its_spectra():
    model = primary().models[0].model
    bare = assaycal.from_vector(X, model.coefficients, model.intercept, "fat")
    assert error(fit_transfer(bare, standards(), blends()).calibration, unseen()) < 2 * OWN_ERROR
    assert error(fit_transfer(bare, standards()).calibration, unseen()) < error(bare, unseen()) / 2
    with pytest.raises(TransferError, match="imported without its spectra"):
        fit_transfer(bare, standards(), method="update")
    with pytest.raises(TransferError, match="no samples to choose from"):
        assaycal.select_standards(bare, 5)


@pytest.mark.parametrize("method", ["ds", "pds"])
def test_a_secondary_in_wavenumbers_with_fewer_channels(method):
    axis = np.linspace(6600.0, 9200.0, 60)

    def in_wavenumbers(data):
        return replace(data, spectra=[replace(each, x=axis, x_unit="cm-1") for each in data.spectra])

    old = assaycal.fit(blends(x_unit="nm"))
    new = fit_transfer(old, in_wavenumbers(standards(x=1e7 / axis)), method=method).calibration
    assert error(new, in_wavenumbers(unseen(x=1e7 / axis))) < 3 * OWN_ERROR


@pytest.mark.parametrize("method", ["ds", "auto"])
def test_channels_that_the_secondary_lacks_are_estimated_and_named(method):
    result = fit_transfer(primary(), standards(x=X[:70]), method=method)
    assert any("11 missing channels" in notice for notice in result.notices)
    assert np.isnan(result.error_before["fat"])
    assert error(result.calibration, unseen(x=X[:70])) < 3 * OWN_ERROR


def test_missing_channels_are_refused_where_nothing_can_stand_in():
    with pytest.raises(TransferError, match=r"covers 1100 to 1445.*calibrate again"):
        fit_transfer(primary(), unpaired(standards(x=X[:70])))
    with pytest.raises(TransferError, match="new instrument's standards"):
        fit_transfer(primary(), standards(x=X[:20]))


def test_pds_on_derivatives_ignores_a_wandering_baseline():
    def wandering(data):
        offsets = np.random.default_rng(len(data)).normal(0, 0.05, len(data))
        return replace(
            data, spectra=[replace(s, y=s.y + o) for s, o in zip(data.spectra, offsets, strict=True)]
        )

    raw, derived = (
        fit_transfer(primary(), wandering(standards()), method="pds", preprocess=steps).calibration
        for steps in ("", "savgol:7:2:1")
    )
    assert error(derived, wandering(unseen())) < error(raw, wandering(unseen())) / 2
    assert derived.primary.id == primary().id


def test_a_third_instrument_is_reached_without_stacking_corrections():
    second = fit_transfer(primary(), standards(), method="pds", preprocess="savgol:7:2:1").calibration
    third = fit_transfer(second, standards(shift=-3.0, gain=0.9))
    test = unseen(shift=-3.0, gain=0.9)
    assert error(third.calibration, test) < 2 * OWN_ERROR
    assert third.error_before["fat"] == pytest.approx(error(second, standards(shift=-3.0, gain=0.9)))
    assert [change.action for change in third.calibration.lineage] == ["pds", "auto"]
    assert assaycal.select_standards(third.calibration, 5) == assaycal.select_standards(primary(), 5)


@pytest.mark.parametrize("method", ["update", "gmr", "bias"])
def test_a_refit_keeps_what_the_transfer_learnt(method):
    new = fit_transfer(primary(), standards(), method=method).calibration
    forgetful = replace(new, calibration_set=primary().calibration_set)
    kept, lost = (error(assaycal.refit(each, on_secondary(1, seed=5)), unseen()) for each in (new, forgetful))
    assert kept < lost / 2


def test_the_old_instrument_is_flagged_after_a_transfer():
    assert flagged(fit_transfer(primary(), standards(), method="pds").calibration, blends(50, 1)) == 1


def test_noise_free_spectra_are_transferred_exactly():
    rows, amounts = arrays(noise=0)
    old = assaycal.fit(SampleSet.from_arrays(X, rows, {"fat": amounts[:, 0]}))
    new = renamed(unreferenced(on_secondary(noise=0)), old.calibration_set.samples)
    transferred = fit_transfer(old, new.take(range(8))).calibration
    np.testing.assert_allclose(transferred.predict(new)["fat"], amounts[:, 0], atol=1e-4)


@pytest.mark.parametrize("count", [1, 2, 3, 15])
def test_auto_helps_with_any_number_of_standards(count):
    result = fit_transfer(primary(), standards(count))
    assert error(result.calibration, unseen()) < error(primary(), unseen()) / 2
    assert result.cross_validated == (count > 1)
    assert any("too few standards" in notice for notice in result.notices) == (count < 5)


def test_transmittance_is_not_taken_for_another_instruments_absorbance():
    given = standards()
    percent = tuple(replace(each, y=100 * 10**-each.y) for each in given.spectra)
    with pytest.raises(TransferError, match="upside down"):
        fit_transfer(primary(), replace(given, spectra=percent))


def test_standards_unlike_the_samples_forecast_nothing():
    rows = np.outer([0.5, 0.8, 1.0, 1.3], 1 + np.sin(X / 7))
    old, new = (SampleSet.from_arrays(X, each, samples="abcd") for each in (rows, 1.02 * rows + 0.01))
    assert any("no forecast" in notice for notice in fit_transfer(primary(), new, old, force=True).notices)


def test_row_numbers_pair_no_standard_with_a_stranger():
    rows, amounts = arrays(30, 0)
    calibration = assaycal.fit(SampleSet.from_arrays(X, rows, {"fat": amounts[:, 0]}))
    with pytest.raises(TransferError, match="only their row numbers"):
        fit_transfer(calibration, SampleSet.from_arrays(X, rows[10:15] + 0.01))
    fit_transfer(calibration, SampleSet.from_arrays(X, rows + 0.01).take(range(10, 15)))


def test_auto_refits_a_noisy_instrument_and_maps_a_quiet_one_with_another_gain():
    assert "chosen" not in fit_transfer(primary(), standards(gain=1.0, shift=0.0, noise=0.01)).settings
    quiet = fit_transfer(primary(), standards())
    assert quiet.settings["chosen"].startswith("pds")
    assert error(quiet.calibration, unseen()) < 1.3 * OWN_ERROR


@pytest.mark.parametrize("given", [unpaired, unreferenced])
def test_a_combination_of_a_kernel_and_pls_is_transferred_and_stored(given, tmp_path):
    old = assaycal.combine(
        assaycal.fit(blends(), ["fat"], method="kernel"),
        assaycal.fit(blends(), ["water"], ranges=((1150, 1400),), preprocess="savgol:7:2:1"),
    )
    instrument = {"gain": 1.0, "noise": 3e-3}
    fit_transfer(old, given(standards(10, **instrument))).calibration.save(tmp_path / "new.assay")
    new, test = assaycal.load(tmp_path / "new.assay"), unseen(**instrument)
    seen = new.predict(test)
    for column, name in enumerate(new.properties):
        assert error(new, test, name) < error(old, test, name) / 3
        half = (seen.high - seen.value)[:, column]
        assert np.mean(np.abs(seen[name] - test.references[name]) <= half) >= 0.9
        assert np.median(half) < 3 * 2 * error(new, test, name)


@pytest.mark.parametrize("count", [2, 3])
def test_the_intervals_of_very_few_standards_hold_or_are_flagged(count):
    pool, test, inside = on_secondary(noise=0.01), unseen(noise=0.01), []
    for first in range(0, 36, 3):
        new = fit_transfer(primary(), pool.take(range(first, first + count)), force=True).calibration
        seen = new.predict(test)
        half = (seen.high - seen.value)[:, 0]
        inside.append(np.abs(seen["fat"] - test.references["fat"]) <= half)
        assert all(seen.status(row, 0) != "ok" for row in np.flatnonzero(half > 5))
    assert np.mean(inside) >= 0.9
