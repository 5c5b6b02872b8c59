import json
from dataclasses import asdict, replace
from functools import reduce

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import curve_fit

from assaycal import Spectrum, SpectrumError
from assaycal.monitoring.spectrum_history import SpectrumHistory
from assaycal.monitoring.split import split_change
from benchmarks import protocols
from benchmarks.drift import moved

X = np.arange(1100.0, 1700.0, 2.0)
NOISE = 2e-4


def bands(x, shift=0.0, gain=0.0, offset=0.0, tilt=0.0):
    """Shifted exactly, with no interpolation."""
    peaks = [(1200, 25, 0.3), (1330, 12, 0.2), (1450, 40, 0.6), (1600, 18, 0.25)]
    y = sum(height * np.exp(-0.5 * ((x - 2 * shift - at) / width) ** 2) for at, width, height in peaks)
    return (1 + gain) * (0.2 + y) + offset + tilt * (x - X.mean()) / np.ptp(X)


def measured(seed, x=X, noise=NOISE, **change):
    return Spectrum(x, bands(x, **change) + np.random.default_rng(seed).normal(0, noise, len(x)), x_unit="nm")


def history_of(spectra):
    return reduce(SpectrumHistory.add, spectra, SpectrumHistory())


@pytest.fixture(scope="module")
def history():
    return history_of(measured(seed) for seed in range(20))


@given(st.floats(-8, 8), st.floats(-0.3, 0.3), st.floats(-0.1, 0.1), st.floats(-0.1, 0.1))
def test_changes_that_come_together_are_told_apart(shift, gain, offset, tilt):
    found = split_change(X, bands(X), bands(X, shift, gain, offset, tilt))
    assert found.shift == pytest.approx(shift, abs=1e-3)
    assert [found.gain, found.offset, 2 * found.tilt] == pytest.approx([gain, offset, tilt], abs=1e-4)


def test_with_noise_the_split_agrees_with_a_fit_of_the_true_curve():
    y = measured(1, shift=0.3, gain=0.02, offset=0.01).y
    expected, covariance = curve_fit(bands, X, y, p0=[0.1, 0, 0, 0])
    found = split_change(X, bands(X), y)
    errors = np.array([found.shift, found.gain, found.offset, 2 * found.tilt]) - expected
    assert np.all(np.abs(errors) < np.sqrt(np.diag(covariance)))
    assert found.noise == pytest.approx(NOISE, rel=0.2)


def test_a_noisy_reference_does_not_shrink_the_gain():
    pairs = [(measured(seed, noise=0.02).y, measured(500 + seed, noise=0.02).y) for seed in range(100)]
    assert np.mean([np.polyfit(*pair, 1)[0] - 1 for pair in pairs]) < -0.01
    assert np.mean([split_change(X, *pair).gain for pair in pairs]) == pytest.approx(0, abs=0.004)


@pytest.mark.parametrize(
    ("change", "cause", "words"),
    [
        ({"shift": 0.2}, "shift", "shifted by +0.20 channels (+0.4 nm)"),
        ({"gain": -0.01}, "gain", "gain has fallen by "),
        ({"offset": 0.01}, "baseline", "baseline has risen by 0.01"),
        ({"tilt": -0.02}, "baseline", "baseline has tilted by -0.02"),
        ({"noise": 4 * NOISE}, "noise", "times as high"),
    ],
)
def test_each_cause_is_named_alone(history, change, cause, words):
    found = history.compare(measured(99, **change))
    assert (found.cause, found.significant) == (cause, True)
    assert words in found.sentence
    assert ";" not in found.sentence


def test_a_new_band_is_a_change_of_shape(history):
    dirty = measured(99).y + 0.03 * np.exp(-0.5 * ((X - 1530) / 8) ** 2)
    assert history.compare(Spectrum(X, dirty)).cause == "shape"


@pytest.mark.parametrize("checks", [1, 2, 3, 5, 20])
def test_a_steady_instrument_raises_nothing(checks):
    steady = history_of(measured(seed) for seed in range(checks))
    assert not any(steady.compare(measured(seed)).significant for seed in range(100, 140))


def test_a_standard_that_scatters_gets_wider_limits(history):
    offsets = np.random.default_rng(0).normal(0, 0.01, 20)
    repacked = history_of(measured(seed, offset=offset) for seed, offset in enumerate(offsets))
    assert history.compare(measured(99, offset=0.015)).significant
    assert not repacked.compare(measured(99, offset=0.015)).significant


def test_one_check_makes_no_claim_about_scatter():
    sentence = history_of([measured(0)]).compare(measured(1, gain=0.01)).sentence
    assert "mainly the gain has risen" in sentence
    assert "not yet known" in sentence


@pytest.mark.parametrize("x", [X[::-1], np.delete(X, slice(130, 160))], ids=["falling", "with a gap"])
def test_the_shift_is_towards_higher_values_on_any_axis(x):
    found = history_of([measured(0, x)]).compare(measured(1, x, shift=0.2))
    assert found.shift_on_axis == pytest.approx(0.4, rel=0.05)


def test_a_run_counts_by_its_mean_scan():
    def run(**change):
        return Spectrum(X, np.outer([0.5, 1, 0.5], bands(X, **change)), times=[0, 1, 2])

    assert history_of([run()]).compare(run(gain=0.01)).gain.value == pytest.approx(0.01)


@pytest.mark.parametrize("level", [0.0, 0.5])
@pytest.mark.parametrize("noise", [0.0, NOISE])
def test_a_blank_shows_its_baseline_and_no_shift(level, noise):
    blanks = [Spectrum(X, y) for y in np.random.default_rng(0).normal(level, noise, (6, len(X)))]
    found = history_of(blanks[:5]).compare(replace(blanks[5], y=blanks[5].y + 0.01))
    assert (found.cause, found.significant, found.gain.value) == ("baseline", True, 0)
    assert found.shift.value == 0


@pytest.mark.parametrize("channels", [1, 2, 12])
def test_too_few_channels_are_counted_but_not_split(channels):
    short = history_of(measured(seed, X[:channels]) for seed in range(25))
    assert short.count == 20
    assert short.compare(measured(0, X[:channels])) is None


def test_a_complete_history_is_frozen_and_survives_a_restart(history):
    assert history.add(measured(99, gain=0.5)) == history
    assert SpectrumHistory(**json.loads(json.dumps(asdict(history)))) == history


def test_a_spectrum_on_another_axis_is_refused(history):
    with pytest.raises(SpectrumError, match="align it first"):
        history.compare(measured(0, X[:-1]))


@pytest.mark.parametrize(("cause", "size"), [("shift", 0.2), ("shift", -0.2), ("gain", 0.01)])
def test_changes_imposed_on_corn_are_named_and_sized(shared, cause, size):
    for spectrum in protocols.corn().test.spectra:
        found = history_of([spectrum]).compare(moved(spectrum, **{cause: size}))
        assert found.cause == cause
        assert getattr(found, cause).value == pytest.approx(size, rel=0.25)
