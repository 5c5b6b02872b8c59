from datetime import datetime

import numpy as np
import pytest

from assaycal.errors import SpectrumError
from assaycal.spectra.absorbance import saturated_channels, to_absorbance
from assaycal.spectra.spectrum import Spectrum

X = np.linspace(400.0, 700.0, 151)
LAMP = 30000 * np.exp(-(((X - 560) / 150) ** 2))
DARK = 900 + 10 * np.sin(X)
TRUTH = 0.8 * np.exp(-(((X - 520) / 30) ** 2))


def counts(y, x=X, **fields):
    return Spectrum(x, y, **{"x_unit": "nm", "y_kind": "counts"} | fields)


def test_beers_law_is_recovered_and_the_samples_identity_kept():
    sample = counts(DARK + LAMP * 10**-TRUTH, sample="a", measured_at=datetime(2026, 1, 2))
    result = to_absorbance(sample, counts(DARK + LAMP), counts(DARK))
    np.testing.assert_allclose(result.y, TRUTH, atol=1e-12)
    assert (result.sample, result.y_kind, result.measured_at) == ("a", "absorbance", sample.measured_at)


def test_each_scan_of_a_run_is_ratioed():
    run = counts(LAMP * 10 ** -np.outer([1, 2], TRUTH), times=[0, 1])
    np.testing.assert_allclose(to_absorbance(run, counts(LAMP)).y, [TRUTH, 2 * TRUTH], atol=1e-12)


def test_channels_without_light_are_nan_even_where_the_ratio_is_positive():
    sample, background = DARK + LAMP / 2, DARK + LAMP
    sample[0], background[1] = DARK[0], DARK[1] - 1
    sample[2], background[2] = DARK[2] - 1, DARK[2] - 2
    result = to_absorbance(counts(sample), counts(background), counts(DARK))
    assert np.flatnonzero(np.isnan(result.y)).tolist() == [0, 1, 2]


def test_a_reversed_rounded_or_shorter_background_is_matched_point_by_point():
    background = counts(LAMP[:4:-1], X[:4:-1] + 0.004)
    result = to_absorbance(counts(LAMP * 10**-TRUTH), background)
    assert np.isnan(result.y[:5]).all()
    np.testing.assert_allclose(result.y[5:], TRUTH[5:], atol=1e-12)


@pytest.mark.parametrize(
    ("background", "cause"),
    [
        (counts(LAMP, X + 1), "not measured at the sample's points"),
        (counts(LAMP[::2], X[::2]), "76 points from 400 to 700"),
        (counts(np.ones(301), np.linspace(400, 700, 301)), "not measured at"),
        (counts(LAMP, X + 1000), "not measured at"),
        (counts(LAMP, x_unit="cm-1"), "the background is in cm-1"),
        (counts(LAMP, y_kind="single_beam"), "the background is in single_beam"),
        (counts(LAMP, y_kind="absorbance"), "can't be ratioed"),
        (counts(LAMP, y_kind="interferogram"), r"\[interferogram\] table"),
        (counts([LAMP, LAMP], times=[0, 1]), "run of 2 scans"),
        (counts(0 * LAMP), "background has no light"),
    ],
)
def test_an_unfit_background_is_refused_with_the_cause(background, cause):
    with pytest.raises(SpectrumError, match=cause):
        to_absorbance(counts(LAMP / 2), background)


@pytest.mark.parametrize(("ceiling", "full_scale"), [(29990, 29990), (25000, None), (25000, 65535)])
def test_clipped_channels_are_found(ceiling, full_scale):
    clipped = np.minimum(LAMP.round(), ceiling)
    assert (saturated_channels(counts(clipped), full_scale) == (clipped == ceiling)).all()
    assert saturated_channels(counts([LAMP / 2, clipped], times=[0, 1]), full_scale).any()


def test_a_flat_spectrum_is_saturated_only_at_a_converters_ceiling():
    assert saturated_channels(counts(np.full(151, 4095)), None).all()
    assert not saturated_channels(counts(np.full(151, 4000)), None).any()


def test_an_interferogram_can_clip_below():
    assert saturated_channels(Spectrum([0, 1, 2], [3, -10, 4]), 10).tolist() == [False, True, False]


@pytest.mark.parametrize("noise", [0, 0.5, 1, 3, 30])
def test_rounding_and_noise_are_not_taken_for_a_flat_top(noise):
    generator = np.random.default_rng(0)
    for _ in range(400):
        height, centre, width = generator.uniform([200, 500, 20], [1000, 600, 2000])
        peak = height * np.exp(-(((X - centre) / width) ** 2)) + generator.normal(0, noise, len(X))
        assert not saturated_channels(counts(peak.round()), None).any()
