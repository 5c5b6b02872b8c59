"""The F-test for nonlinear spectral regions."""

import numpy as np
import pytest
from scipy import stats

from assaycal import CalibrationError
from assaycal.models.nonlinearity import find_nonlinear_channels
from benchmarks.gemperline_sets import AXIS, simulate
from tests.calibration.blends import rows_of


def examine(data, names=None):
    references = {name: data.references[name] for name in names or data.references}
    return find_nonlinear_channels(rows_of(data), references, data.samples)


def test_the_figures_follow_equations_1_to_7():
    data, _ = simulate(2, "stray light")
    test, spectra = examine(data), rows_of(data)
    a, b = (values - values.mean() for values in data.references.values())
    design = np.column_stack([np.ones(9), a, b, a * a, a * b, b * b])
    coefficients, full, *_ = np.linalg.lstsq(design, spectra)
    linear = np.linalg.lstsq(design[:, :3], spectra)[1]
    variances = np.outer(np.diag(np.linalg.inv(design.T @ design))[1:], full / 3)
    np.testing.assert_allclose(test.coefficients, coefficients[1:], atol=1e-12)
    np.testing.assert_allclose(test.bands, np.sqrt(variances * 6 * stats.f.ppf(0.95, 6, 3)), rtol=1e-6)
    np.testing.assert_allclose(test.f_ratio, (linear - full) / full, rtol=1e-6)
    assert test.f_limit == pytest.approx(stats.f.ppf(0.95, 3, 3))


@pytest.mark.parametrize("components", [2, 3])
def test_stray_light_is_marked_at_the_strong_band(components):
    test = examine(simulate(components, "stray light")[0])
    assert test.marked[abs(AXIS - 220) <= 2].all()
    assert test.marked[AXIS > 280].mean() < 0.15
    assert not test.unknown_absorber


@pytest.mark.parametrize("components", [2, 3])
def test_a_linear_set_is_marked_no_more_than_by_chance(components):
    tests = [examine(simulate(components, "linear", seed)[0]) for seed in range(60)]
    assert np.mean([test.f_ratio > test.f_limit for test in tests]) == pytest.approx(0.05, abs=0.015)
    assert np.mean([test.marked for test in tests]) < 0.02


def test_an_absorber_that_is_not_named_is_noticed():
    assert examine(simulate(3, "linear")[0], "AB").unknown_absorber


def test_replicates_add_no_confidence_and_spectra_without_ids_are_not_replicates():
    data, _ = simulate(2, "stray light")
    expected = examine(data).f_ratio
    np.testing.assert_allclose(examine(data + data).f_ratio, expected)
    np.testing.assert_allclose(
        find_nonlinear_channels(rows_of(data), data.references, [""] * 9).f_ratio, expected
    )


def test_a_fraction_that_the_others_imply_is_left_out():
    data, _ = simulate(2, "linear")
    references = {**data.references, "solvent": 1000 - sum(data.references.values())}
    assert find_nonlinear_channels(rows_of(data), references, data.samples).terms == examine(data).terms


@pytest.mark.parametrize(
    ("rows", "names", "message"),
    [(range(4), "AB", "at least 5 samples"), (range(1, 9), "A", "can't be seen at two levels")],
)
def test_a_design_that_cannot_show_curvature_is_refused(rows, names, message):
    with pytest.raises(CalibrationError, match=message):
        examine(simulate(3, "linear")[0].take(rows), names)
