import numpy as np
import pytest
from scipy.signal import windows

from assaycal.errors import SpectrumError
from assaycal.spectra.absorbance import to_absorbance
from assaycal.spectra.interferogram import APODIZATIONS, to_single_beam
from assaycal.spectra.spectrum import Spectrum
from assayio.sources.interferogram_settings import InterferogramSettings
from benchmarks.interferograms import relative_errors

METHOD = {"folding_limit": 8000.0, "resolution": 16.0, "phase_resolution": 64.0}  # reaches 900 points


def absorbance(wavenumbers):
    return 0.5 * np.exp(-(((wavenumbers - 4300) / 150) ** 2))


def interferogram(before=950, after=950, amount=0.0):
    """A sum of cosines, with a dispersive phase, an offset and the centreburst between two points."""
    wavenumbers = np.linspace(1000, 7000, 1500)
    beam = np.exp(-(((wavenumbers - 4000) / 1000) ** 2)) * 10 ** (-amount * absorbance(wavenumbers))
    path = (np.arange(-before, after + 1) + 0.3) / (2 * METHOD["folding_limit"])
    phase = 0.4 + 0.2 * ((wavenumbers - 4000) / 1000) ** 2
    y = 50 + np.cos(2 * np.pi * np.outer(path, wavenumbers) + phase) @ beam
    return Spectrum(np.arange(len(y)), y, "s", "index", "interferogram")


def assert_band_is_recovered(sample, background, **method):
    result = to_absorbance(*(to_single_beam(each, **METHOD | method) for each in (sample, background)))
    lit = (result.x > 3000) & (result.x < 5000)
    # The triangle's line shape has wide wings, which lower even a broad band.
    tolerance = 0.015 if method.get("apodization") == "triangular" else 0.004
    np.testing.assert_allclose(result.y[lit], absorbance(result.x[lit]), atol=tolerance)
    assert (result.sample, result.x_unit) == ("s", "cm-1")


@pytest.mark.parametrize("apodization", APODIZATIONS)
def test_every_window_recovers_a_known_band(apodization):
    assert APODIZATIONS[apodization](np.zeros(1)) == pytest.approx(1)
    assert_band_is_recovered(interferogram(amount=1), interferogram(), apodization=apodization)


@pytest.mark.parametrize(("name", "peer"), [("triangular", "bartlett"), ("happ-genzel", "hamming")])
def test_windows_agree_with_scipy(name, peer):
    np.testing.assert_allclose(APODIZATIONS[name](np.linspace(0, 1, 51)), getattr(windows, peer)(101)[50:])


@pytest.mark.parametrize(("before", "after"), [(250, 950), (950, 250), (600, 950)])
def test_a_single_sided_sample_can_be_ratioed_against_a_double_sided_background(before, after):
    assert_band_is_recovered(interferogram(before, after, amount=1), interferogram())


def test_polarity_sweeps_and_the_kind_of_phase_change_nothing():
    sample, background = interferogram(amount=1), interferogram()
    assert_band_is_recovered(Spectrum(sample.x, -sample.y, "s"), background)
    assert_band_is_recovered(sample, background, phase="magnitude")
    both = [
        Spectrum(np.arange(2 * len(one.y)), np.r_[one.y, one.y[::-1]], "s") for one in (sample, background)
    ]
    assert_band_is_recovered(*both, sweeps=2)


def test_zero_filling_only_adds_points_between():
    coarse, fine = (to_single_beam(interferogram(), **METHOD, zero_filling=factor) for factor in (2, 4))
    np.testing.assert_allclose(fine.x[1::2], coarse.x)
    np.testing.assert_allclose(fine.y[1::2], coarse.y, atol=1e-6)


@pytest.mark.parametrize(
    ("spectrum", "method", "cause"),
    [
        (interferogram(300, 500), {}, "cut short"),
        (interferogram(100, 950), {}, "raise `phase_resolution`"),
        (interferogram(300, 950), {"phase": "magnitude"}, 'set phase = "mertz"'),
        (interferogram(950, 950), {"sweeps": 2}, "equal length"),
        (interferogram(950, 2851), {"sweeps": 2}, "no centreburst"),
        (Spectrum(np.arange(2000), np.ones(2000)), {}, "no centreburst"),
        (Spectrum([0, 1], [0, np.nan]), {}, "missing or infinite"),
    ],
)
def test_an_interferogram_that_does_not_fit_is_refused(spectrum, method, cause):
    with pytest.raises(SpectrumError, match=cause):
        to_single_beam(spectrum, **METHOD | method)


def test_the_config_table_transforms_only_what_may_be_an_interferogram():
    settings, measured = InterferogramSettings(**METHOD), interferogram()
    beam = settings.transform(Spectrum(measured.x, measured.y))
    np.testing.assert_array_equal(beam.y, to_single_beam(measured, **METHOD).y)
    assert settings.transform(beam) is beam
    with pytest.raises(ValueError, match="choose one of boxcar, triangular"):
        InterferogramSettings(**METHOD, apodization="triangle")


@pytest.mark.parametrize("name", ["MMP_2107_Test1.001", "peach_juice.0", "file.0", "141009_001-01_0-6.0"])
def test_the_vendors_single_beams_are_reproduced(shared, name):
    errors = relative_errors(shared / "formats" / "opus" / name)
    assert errors["sample"] < 1e-3
    assert errors["reference"] < 1e-3
