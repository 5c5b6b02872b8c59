"""Harmful transfers, and standards that are swapped, duplicated or otherwise amiss."""

from dataclasses import replace

import numpy as np
import pytest

from assaycal import SampleSet, TransferError, fit_transfer
from tests.calibration.blends import blends
from tests.calibration.transfer.instruments import (
    error,
    on_secondary,
    primary,
    renamed,
    standards,
    unpaired,
    unseen,
)

IDS = standards().samples


def notices(data, method="bias"):
    return " | ".join(fit_transfer(primary(), data, method=method, force=True).notices)


def with_spectrum(data, row, y):
    spectra = list(data.spectra)
    spectra[row] = replace(spectra[row], y=y)
    return replace(data, spectra=spectra)


def test_a_harmful_transfer_is_refused_unless_forced():
    # The instrument is unchanged, and the standards' first spectra were noisy.
    same, noisy = blends(4, 7), blends(4, 7, noise=0.05)
    arguments = primary(), same, SampleSet(noisy.spectra)
    with pytest.raises(TransferError, match="pds is clearly worse than doing nothing for fat"):
        fit_transfer(*arguments, method="pds")
    forced = fit_transfer(*arguments, method="pds", force=True)
    assert forced.objections[0] in forced.calibration.notices
    assert error(forced.calibration, blends(50, 1)) > 2 * error(primary(), blends(50, 1))
    assert error(fit_transfer(*arguments).calibration, blends(50, 1)) == error(primary(), blends(50, 1))


@pytest.mark.parametrize("method", ["auto", "pds", "bias"])
def test_two_swapped_ids_are_named_and_left_out_and_many_are_refused(method):
    result = fit_transfer(primary(), renamed(standards(), [IDS[1], IDS[0], *IDS[2:]]), method=method)
    assert f"swapped: {IDS[1]} looks like {IDS[0]}, {IDS[0]} looks like" in result.notices[0]
    assert result.evidence.samples == IDS[2:]
    with pytest.raises(TransferError, match="evidently swapped"):
        fit_transfer(primary(), renamed(standards(), [*IDS[1:5], IDS[0], *IDS[5:]]), method=method)


@pytest.mark.parametrize("seed", range(10))
def test_a_noisy_unlike_instrument_raises_no_false_alarm(seed):
    chosen = np.random.default_rng(seed).choice(40, 10, replace=False)
    assert notices(on_secondary(shift=10.0, gain=0.7, noise=0.02).take(chosen)) == ""


def test_swapped_reference_values_are_named():
    data = unpaired(standards(shift=0.0))
    order = np.arange(8)
    low, high = sorted([data.references["fat"].argmin(), data.references["fat"].argmax()])
    order[[low, high]] = high, low
    mixed = replace(data, references={**data.references, "fat": data.references["fat"][order]})
    assert f"fat values of {data.samples[low]} and {data.samples[high]} look swapped" in notices(mixed)


def test_other_samples_under_the_calibrations_ids_are_named():
    data = standards()
    other = {name: values + np.eye(8)[2] for name, values in data.references.items()}
    assert f"{IDS[2]}: the reference values are not those" in notices(replace(data, references=other))


@pytest.mark.parametrize("given", [lambda data: data, unpaired])
@pytest.mark.parametrize(
    "spoil",
    [
        lambda y: y + 0.5 * np.sin(np.arange(81) / 2),
        lambda y: y + 5.0 * (np.arange(81) == 16),
        lambda y: np.ones(81),
        lambda y: np.where(np.arange(81) > 40, 0.0, y),
    ],
)
def test_a_broken_standard_is_named_and_the_transfer_goes_on_without_it(given, spoil):
    data = given(standards(10))
    result = fit_transfer(primary(), with_spectrum(data, 3, spoil(data.spectra[3].y)))
    assert any(each.startswith(f"{data.samples[3]}: left out as broken") for each in result.notices)
    without = fit_transfer(primary(), data.take([row for row in range(10) if row != 3]))
    np.testing.assert_allclose(*(each.calibration.predict(unseen()).high for each in (result, without)))


def test_a_slipped_decimal_point_is_named_and_left_out():
    data = unpaired(standards(10))
    data.references["fat"][4] *= 10
    result = fit_transfer(primary(), data)
    assert any(
        f"{data.samples[4]}: the reference value of fat is left out" in each for each in result.notices
    )
    assert error(result.calibration, unseen()) < error(primary(), unseen()) / 10


def test_repeated_ids_are_averaged():
    data = standards()
    above, below = (with_spectrum(data, 0, data.spectra[0].y + step) for step in (0.01, -0.01))
    twice, once = (fit_transfer(primary(), each, method="ds") for each in (above + below.take([0]), data))
    np.testing.assert_allclose(*(each.calibration.predict(unseen()).value for each in (twice, once)))
    assert f"averaged as replicates: {IDS[0]}" in twice.notices[0]


def test_one_spectrum_under_two_ids_is_left_out():
    result = fit_transfer(primary(), with_spectrum(standards(), 1, standards().spectra[0].y), method="ds")
    assert f"duplicated: {IDS[0]}, {IDS[1]} have the very same spectrum" in result.notices[0]
    assert result.evidence.samples == IDS[2:]


def test_unpaired_standards_are_named_by_methods_that_need_pairs():
    result = fit_transfer(primary(), standards() + on_secondary(2, seed=7), method="pds")
    assert "and not used: s7-0, s7-1" in result.warnings[0]


def test_a_property_without_values_or_pairs_is_not_passed_through_silently():
    data = unpaired(standards())
    with pytest.raises(TransferError, match=r"reference value of water \(0 of 8\)"):
        fit_transfer(primary(), replace(data, references={"fat": data.references["fat"]}))


@pytest.mark.parametrize("method", ["auto", "gmr"])
def test_an_empty_reference_cell_leaves_out_that_value_only(method):
    data = unpaired(standards(11))
    data.references["water"][4] = np.nan
    new = fit_transfer(primary(), data, method=method).calibration
    assert error(new, unseen(), "water") < error(primary(), unseen(), "water") / 5


def test_a_flat_standard_is_named():
    result = fit_transfer(primary(preprocess="snv"), with_spectrum(standards(), 2, np.ones(81)))
    assert result.notices[0].startswith(f"{IDS[2]}: the spectrum is flat")
    assert IDS[2] not in result.evidence.samples


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"method": "pd"}, "not a transfer method"),
        ({"method": "second-order"}, "can't serve a calibration on single spectra"),
        ({"window": 5}, "auto has no option 'window'; it belongs to pds"),
        ({"method": "pds", "window": 4}, "give an odd width"),
        ({"method": "ds", "tolerance": float("nan")}, "the tolerance is nan"),
        ({"method": "sst", "factors": 0}, "at least 1"),
    ],
)
def test_wrong_settings_are_explained(settings, message):
    with pytest.raises(TransferError, match=message):
        fit_transfer(primary(), standards(), **settings)
