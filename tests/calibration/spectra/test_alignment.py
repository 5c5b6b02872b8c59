import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from assaycal import SampleSet, Spectrum, SpectrumError
from assaycal.spectra.banded import Banded
from assaycal.spectra.grid import Grid
from assaycal.spectra.units import convert_x, convert_y

X = np.arange(1100.0, 1301.0, 2.0)
GRID = Grid(X, "nm", "absorbance")


def band(x):
    return 0.2 + np.exp(-0.5 * ((x - 1200) / 20) ** 2)


@given(st.floats(0.5, 6), st.floats(0, 1), st.booleans(), st.booleans())
def test_a_cubic_is_interpolated_exactly_whichever_way_the_axes_run(step, phase, flip_source, flip_target):
    cubic = np.polynomial.Polynomial([0.3, -1, 2, 0.7], domain=[1100, 1300])
    source = np.arange(1090 - phase * step, 1310, step)[:: -1 if flip_source else 1]
    target = X[:: -1 if flip_target else 1]
    np.testing.assert_allclose(Grid(target).align(Spectrum(source, cubic(source))), cubic(target), atol=1e-5)


def test_wavenumbers_and_percent_transmittance_are_converted():
    wavenumbers = np.arange(9200.0, 7600.0, -4.0)
    percent = 100 * 10 ** -band(1e7 / wavenumbers)
    aligned = GRID.align(Spectrum(wavenumbers, percent, x_unit="cm-1", y_kind="percent_transmittance"))
    np.testing.assert_allclose(aligned, band(X), atol=1e-6)


@pytest.mark.parametrize(
    ("kind", "value"),
    [("mAU", 1000), ("transmittance", 0.1), ("percent_reflectance", 10), ("kubelka_munk", 0.9**2 / 0.2)],
)
def test_one_absorbance_unit_in_each_kind(kind, value):
    assert convert_y(np.array([value]), kind, "absorbance") == pytest.approx(1)
    assert convert_y(np.array([1.0]), "absorbance", kind) == pytest.approx(value)


@pytest.mark.parametrize(("unit", "value"), [("um", 2.0), ("cm-1", 5000.0)])
def test_2000_nm_in_each_unit(unit, value):
    assert convert_x(np.array([value]), unit, "nm") == pytest.approx(2000)
    assert convert_x(np.array([2000.0]), "nm", unit) == pytest.approx(value)


def with_value(at, value):
    y = band(X)
    y[at] = value
    return y


GAPPED = X[(X < 1180) | (X > 1220)]
COARSE = np.arange(1100.0, 1301.0, 50)
TURNING = np.r_[X[:50], X[51], X[50], X[52:]]


@pytest.mark.parametrize(
    ("spectrum", "cause"),
    [
        (Spectrum(X[1:], band(X[1:])), "covers 1102 to 1300, but the calibration needs 1100 to 1300"),
        (Spectrum(X[:-1], band(X[:-1])), "covers 1100 to 1298"),
        (Spectrum(GAPPED, band(GAPPED)), "no points between 1178 and 1222"),
        (Spectrum(COARSE, band(COARSE)), "too coarse"),
        (Spectrum(TURNING, band(TURNING)), "turns back"),
        (Spectrum([], []), "no usable points"),
        (Spectrum(X, with_value(5, np.nan)), "NaN or infinite value at 1110 nm"),
        (Spectrum(X, with_value(5, np.inf)), "NaN or infinite value at 1110 nm"),
        (Spectrum(X, with_value(5, 0), y_kind="transmittance"), "no finite absorbance at 1110 nm"),
        (Spectrum(X, band(X), y_kind="counts"), "counts, which can't be converted"),
        (Spectrum(X, band(X), x_unit="min"), "min, which can't be converted"),
        (Spectrum(X, band(X), x_unit="cm-1"), "covers 7692"),
        (Spectrum(X, [band(X)] * 2, times=[0, 1]), "a run of several scans"),
    ],
)
def test_an_unusable_spectrum_is_rejected_with_its_cause(spectrum, cause):
    with pytest.raises(SpectrumError, match=cause):
        GRID.align(spectrum)


def test_only_the_used_channels_must_be_present_and_finite():
    grid = GRID.take(GRID.channels_in(((1120, 1160), (1240, 1280))))
    x = GAPPED + 0.7
    y = np.where((x < 1110) | (x > 1290), np.nan, band(x))
    np.testing.assert_allclose(grid.align(Spectrum(x, y)), band(grid.x), atol=1e-4)


def test_an_axis_rounded_by_the_export_still_covers():
    x = X.copy()
    x[[0, -1]] += 0.05, -0.05
    np.testing.assert_allclose(GRID.align(Spectrum(x, band(x))), band(X), atol=1e-6)


def test_undeclared_values_are_taken_as_the_kind_that_the_calibration_was_given():
    transmittance = Spectrum(X, 10 ** -band(X))
    grid = Grid.common_to([transmittance], y_kind="transmittance")
    np.testing.assert_allclose(grid.align(transmittance), band(X))
    np.testing.assert_allclose(grid.align(Spectrum(X, band(X), y_kind="absorbance")), band(X))
    with pytest.raises(SpectrumError, match="--y-kind"):
        Grid(X).align(Spectrum(X, band(X), y_kind="transmittance"))


def run(times, sample=""):
    return Spectrum(X, np.outer(np.sin(times), band(X)), sample, times=times)


def test_runs_are_aligned_in_time():
    times = np.linspace(1, 2, 21)
    aligned = Grid(X, times=times).align(run(np.linspace(0.9, 2.1, 40)))
    np.testing.assert_allclose(aligned, run(times).y.ravel(), atol=1e-6)


def test_runs_with_disjoint_windows_are_named():
    runs = [run(np.linspace(start, start + 2, 9), name) for name, start in (("a", 2), ("b", 1), ("c", 3.5))]
    with pytest.raises(SpectrumError, match=r"sample b covers 1 to 3 and .* sample c covers 3\.5 to 5\.5"):
        Grid.common_to(runs)


@given(st.integers(1, 90), st.integers(1, 9), st.sampled_from([2, 400]), st.integers(0, 4))
def test_both_forms_of_a_band_equal_its_dense_matrix(outputs, width, reach, count):
    rng = np.random.default_rng(outputs)
    index = np.arange(outputs)[:, None] + rng.integers(0, reach, (outputs, width))
    banded, dense = Banded(index, rng.normal(size=index.shape)), np.zeros((outputs, outputs + reach))
    np.add.at(dense, (np.arange(outputs)[:, None], index), banded.weights)
    rows = rng.normal(size=(count, outputs + reach))
    for apply in (banded.apply, banded.apply_to_finite):
        np.testing.assert_allclose(apply(rows), rows @ dense.T, atol=1e-12)


def test_sets_refuse_parts_that_do_not_fit():
    with pytest.raises(SpectrumError, match="one value for each point"):
        SampleSet.from_arrays(X, np.ones((2, 5)))
    with pytest.raises(SpectrumError, match="one value a spectrum"):
        SampleSet.from_arrays(X, [band(X)], {"fat": [1, 2]})
    with pytest.raises(SpectrumError, match="one id a spectrum"):
        SampleSet.from_arrays(X, [band(X)], samples=["a", "b"])


def test_a_property_that_one_of_two_joined_sets_lacks_is_unknown_there():
    fat, water = (SampleSet.from_arrays(X, [band(X)], {name: [1]}) for name in ("fat", "water"))
    np.testing.assert_equal(dict((fat + water).references), {"fat": [1, np.nan], "water": [np.nan, 1]})
