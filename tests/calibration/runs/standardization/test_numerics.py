"""The parts of second-order standardization against dense algebra, scipy and finite differences."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import least_squares

from assaycal.runs.signal import denoised, noise_level
from assaycal.runs.standardization.adequacy import rank_needed, rank_of
from assaycal.runs.standardization.bands import neighbours, product, reading_at
from assaycal.runs.standardization.least_squares.penalties import Penalties, Stiffness
from assaycal.runs.standardization.least_squares.problem import Basis, Problem
from assaycal.runs.standardization.least_squares.selection import Selector, peak_width, stretch_folds
from assaycal.runs.standardization.least_squares.solver import Solution
from assaycal.runs.standardization.mapping import RunMapping, bend_shape
from assaycal.runs.standardization.stages.free_bands import BandModel
from assaycal.runs.standardization.stages.trilinear import decompose, fit_trilinear
from assaycal.runs.standardization.stages.warp_model import AxisMap, WarpModel
from assaycal.spectra.banded import Banded
from benchmarks.second_order_cases import wang_runs

SCANS, CHANNELS = 14, 9
AXES = np.arange(SCANS, dtype=float), np.arange(CHANNELS, dtype=float)
LOOSE = Stiffness(1, 1e-4, ridge=1e-9)


def dense(matrix, size):
    return matrix.apply(np.eye(size)).T


def random_banded(rng, rows, size):
    return Banded(rng.integers(0, size, (rows, 3)), rng.normal(size=(rows, 3)))


def band_problem(rng, model=None, knots=(SCANS, CHANNELS)):
    """Two standards that differ by a random A and B, unevenly weighted."""
    model = model or BandModel(AXES, [(1, 2), (1, 0)])
    secondary = rng.normal(size=(2, SCANS, CHANNELS))
    weights = rng.uniform(0.2, 1, (2, SCANS)), rng.uniform(0.2, 1, CHANNELS)
    bases = Basis(SCANS, knots[0]), Basis(CHANNELS, knots[1])
    curves = model.problem(secondary, secondary, weights).curves
    blank = Problem(model, secondary, secondary, *weights, bases, curves)
    truth = rng.normal(0, 0.1, len(blank.zeros()))
    return Problem(model, blank.predictions(truth), secondary, *weights, bases, curves)


def weighted_residuals(problem, unknowns):
    root = np.sqrt(problem.scan_weights[:, :, None] * problem.channel_weights)
    return (root * (problem.primary - problem.predictions(unknowns))).ravel()


def numerical_jacobian(problem, unknowns):
    steps = 1e-5 * np.eye(len(unknowns))
    columns = [
        weighted_residuals(problem, unknowns - d) - weighted_residuals(problem, unknowns + d) for d in steps
    ]
    return np.array(columns).T / 2e-5


@given(st.integers(0, 1000), st.integers(3, 12), st.integers(3, 12))
def test_two_mappings_as_one_equal_the_dense_products(seed, scans, channels):
    rng = np.random.default_rng(seed)
    inner = RunMapping(
        random_banded(rng, scans, 7), random_banded(rng, channels, 5), rng.normal(size=channels)
    )
    left, right = random_banded(rng, scans, scans), random_banded(rng, channels, channels)
    run = rng.normal(size=(7, 5))
    between = dense(inner.left, 7) @ run @ dense(inner.right, 5).T + inner.background
    expected = dense(left, scans) @ between @ dense(right, channels).T + 2
    both = inner.then(RunMapping(left, right, np.full(channels, 2.0)))
    np.testing.assert_allclose(both.apply(run), expected, atol=1e-10)


def test_a_long_shift_costs_no_width():
    axis = np.arange(200.0)
    window = Banded(neighbours(axis, 1, 1), np.ones((200, 3)))
    assert product(window, reading_at(axis + 40.3, axis)).weights.shape == (200, 8)


@pytest.mark.parametrize("direction", [1, -1])
def test_reading_is_exact_for_a_quintic_on_an_uneven_axis(direction):
    rng = np.random.default_rng(0)
    axis, quintic = (
        np.cumsum(rng.uniform(0.5, 1.5, 15))[::direction],
        np.polynomial.Polynomial(rng.normal(size=6)),
    )
    points = rng.uniform(axis.min(), axis.max(), 40)
    np.testing.assert_allclose(reading_at(points, axis).apply(quintic(axis)), quintic(points), rtol=1e-9)


def test_reading_past_an_end_follows_the_line_briefly_and_then_stays_level():
    read = reading_at(np.array([-50.0, -1.0, 10.0, 50.0]), np.arange(10.0)).apply(2 * np.arange(10.0))
    np.testing.assert_allclose(read, [-3, -2, 20, 21])


def test_a_band_does_not_reach_across_a_gap():
    windows = neighbours(np.r_[0:10, 50:60].astype(float), 1, 1)
    assert windows[[0, 9, 10]].tolist() == [[0, 0, 1], [8, 9, 9], [10, 10, 11]]


def test_the_bend_goes_on_straight_above_the_standards():
    np.testing.assert_allclose(bend_shape(np.array([-1.0, 1, 2, 3, 4]), 2.0), [0, 0.25, 2, 5, 8])


@pytest.mark.parametrize("knots", [(SCANS, CHANNELS), (5, 4)])
@pytest.mark.parametrize("orders", [1, 2])
def test_block_normal_equations_equal_those_of_the_dense_jacobian(knots, orders):
    rng = np.random.default_rng(1)
    problem = band_problem(rng, BandModel(AXES[:orders], [(1, 2), (1, 0)][:orders]), knots)
    problem = problem.only(rng.random((2, SCANS)) > 0.3)
    unknowns = rng.normal(0, 0.1, len(problem.zeros()))
    jacobian, residuals = numerical_jacobian(problem, unknowns), weighted_residuals(problem, unknowns)
    normal = problem.normal(unknowns)
    np.testing.assert_allclose(normal.curvature, jacobian.T @ jacobian, atol=1e-7)
    np.testing.assert_allclose(normal.gradient, jacobian.T @ residuals, atol=1e-7)
    assert normal.squares == pytest.approx(residuals @ residuals) == problem.squares(unknowns)


@pytest.mark.parametrize("curve", range(9))
def test_the_first_stage_slopes_equal_finite_differences(curve):
    run = wang_runs(0, 0)[1][0]
    model = WarpModel(AxisMap(run.times, run.times, span=2), AxisMap(run.x, run.x), run.y.max())
    levels, step = np.array([0.3, 0.1, 0.05, -0.3, -0.1, 0.1, 0.02, 0.01, 0.05]), 1e-5 * np.eye(9)[curve]

    def curves(levels):
        return np.outer(levels[:3], np.ones(len(run.times))), np.outer(levels[3:], np.ones(len(run.x)))

    ahead, behind = (model.mapping(*curves(levels + sign * step)).apply(run.y) for sign in (1, -1))
    slope = np.concatenate(model.slopes(run.y, *curves(levels)))[curve]
    np.testing.assert_allclose(slope, (ahead - behind) / 2e-5, atol=1e-4)


def test_gauss_newton_finds_the_minimum_that_scipy_finds():
    rng = np.random.default_rng(2)
    problem = band_problem(rng, knots=(6, 4))
    problem.primary[:] += rng.normal(0, 0.05, problem.primary.shape)
    penalties = Penalties(problem.blocks, problem.normal(problem.zeros()).curvature)
    choice = (Stiffness(2, 0.05, ridge=1e-3),) * sum(problem.curves)
    root = np.linalg.cholesky(penalties.of(choice)[1]).T
    expected = least_squares(lambda u: np.r_[weighted_residuals(problem, u), root @ u], problem.zeros()).x
    found = Solution(problem, penalties, choice, problem.zeros()).improved(tolerance=1e-12)
    np.testing.assert_allclose(found.unknowns, expected, atol=1e-4)


def test_any_banded_pair_is_recovered_from_standards_of_full_rank():
    rng = np.random.default_rng(3)
    problem = band_problem(rng)
    penalties = Penalties(problem.blocks, problem.normal(problem.zeros()).curvature)
    solution = Solution(problem, penalties, (LOOSE,) * sum(problem.curves), problem.zeros()).improved(1e-9)
    np.testing.assert_allclose(problem.predictions(solution.unknowns), problem.primary, atol=1e-5)


def test_cross_validation_by_schur_complement_equals_refitting_each_fold():
    rng = np.random.default_rng(4)
    problem = band_problem(rng, BandModel(AXES[:1], [(1, 1)]))  # linear in A, so nothing is approximate
    folds, choice = stretch_folds(problem.primary), (Stiffness(1, 0.3), Stiffness(2, 0.1), None)
    selector = Selector(problem, rng.normal(0, 0.1, len(problem.zeros())), folds)
    fits = [Solution(problem.only(1 - fold), selector.penalties, choice, problem.zeros()) for fold in folds]
    errors = [
        problem.only(fold).squares(fit.improved().unknowns) for fold, fit in zip(folds, fits, strict=True)
    ]
    assert selector.judge(choice, [1, 2])(choice) == pytest.approx(np.sum(np.sqrt(errors)) ** 2, rel=1e-5)


def test_folds_leave_out_every_scan_once_in_stretches_as_long_as_a_peak():
    peak = np.exp(-0.5 * ((np.arange(300) - 120) / 5) ** 2)
    runs = np.outer(peak, np.ones(20)) + np.random.default_rng(0).normal(0, 0.01, (2, 300, 20))
    folds = stretch_folds(runs)
    assert peak_width(runs) == pytest.approx(20, abs=2)
    assert (folds.sum(axis=0) == 1).all()
    assert not (folds[:, 0] * folds[:, 1]).any()


def test_eq_8_gives_the_papers_example():
    assert rank_needed((10, 10), [(1, 1), (1, 1)]) == 5


@pytest.mark.parametrize("rank", [1, 3, 6])
def test_rank_and_noise_are_told_apart(rank):
    rng = np.random.default_rng(rank)
    runs = rng.normal(size=(80, rank)) @ rng.normal(size=(rank, 40)) + rng.normal(0, 0.1, (1, 80, 40))
    assert rank_of(runs) == rank
    assert noise_level(runs) == pytest.approx(0.1, rel=0.15)


def test_denoising_keeps_the_components_and_leaves_few_channels_alone():
    rng = np.random.default_rng(0)
    clean = rng.normal(size=(80, 3)) @ rng.normal(size=(3, 40))
    noisy = clean + rng.normal(0, 0.1, (1, 80, 40))
    assert np.std(denoised(noisy) - clean) < 0.04
    np.testing.assert_array_equal(denoised(noisy[:, :, :3]), noisy[:, :, :3])


def test_the_trilinear_route_recovers_a_banded_pair_for_unseen_components():
    rng = np.random.default_rng(5)
    secondary = np.einsum("sr,ir,jr->sij", *(rng.random((size, 4)) for size in (3, 30, 20)))
    axes = np.arange(30.0), np.arange(20.0)
    truth = BandModel(axes, [(1, 0), (0, 1)]).mapping(np.full((2, 30), 0.2), np.full((2, 20), -0.1))
    primary, unseen = np.array([truth.apply(run) for run in secondary]), rng.random((30, 20))
    found = fit_trilinear(primary, secondary, 4, axes, [None, None]).mapping()
    assert np.std(found.apply(unseen) - truth.apply(unseen)) < 0.1 * np.std(unseen - truth.apply(unseen))


@pytest.mark.parametrize("standards", [2, 5])
def test_the_trilinear_decomposition_finds_the_pure_profiles(standards):
    rng = np.random.default_rng(standards)
    truth = [rng.random((size, 3)) for size in (standards, 30, 20)]
    runs = np.einsum("sr,ir,jr->sij", *truth) + rng.normal(0, 1e-5, (standards, 30, 20))
    for true, found in zip(truth[1:], decompose(runs, 3)[1:], strict=True):
        cosines = (true / np.linalg.norm(true, axis=0)).T @ (found / np.linalg.norm(found, axis=0))
        np.testing.assert_allclose(np.abs(cosines).max(axis=1), 1, atol=1e-5)
