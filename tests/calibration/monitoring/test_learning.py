"""Corrections, intervals and limits from lab values."""

import numpy as np
import pytest
from sklearn.linear_model import Ridge as Oracle

import assaycal
from assaycal.monitoring.gross_errors import gross
from assaycal.monitoring.learning.candidates import combine
from assaycal.monitoring.learning.learn import Pairs, learn
from assaycal.monitoring.learning.refit import ridges
from benchmarks import lab as benchmark

X = np.linspace(1000, 2000, 60)
BANDS = np.exp(-(((X - np.array([[1300], [1600], [1380]])) / 90) ** 2))


def made(count, seed, foreign=0.0):
    """Spectra and lab values with an error of 0.1. The calibration has never seen the third band."""
    rng = np.random.default_rng(seed)
    amounts = rng.uniform([8, 2, 0], [12, 5, foreign], (count, 3))
    return amounts @ BANDS + rng.normal(0, 0.01, (count, len(X))), rng.normal(amounts[:, 0], 0.1)


@pytest.fixture(scope="module")
def calibration():
    rows, y = made(60, 0)
    return assaycal.fit(assaycal.SampleSet.from_arrays(X, rows, {"y": y}), ["y"], preprocess="none")


def pairs(calibration, rows, lab):
    found = calibration.predict(rows)
    return Pairs(found["y"], lab, found.high[:, 0] - found["y"], found.t2[:, 0], found.q[:, 0], rows)


def taught(calibration, rows, lab, correct=True):
    known = ridges(calibration, "y") if correct else None
    return learn(pairs(calibration, rows, lab), calibration.model("y"), known)


def error(calibration, lesson, rows, lab):
    values = calibration.predict(rows)["y"]
    if lesson.correction:
        values = [lesson.correction.apply(*each) for each in zip(values, rows, strict=True)]
    return np.sqrt(np.mean((values - lab) ** 2))


@pytest.mark.parametrize(
    ("errors", "expected"),
    [([9], [0]), ([0, 9], [1]), ([9, 9], []), ([0, 0, 0, 9, 9], []), ([0, 0, 9, 9, 0, 0], [2, 3]),
     ([9, 9, 90, 9], [2]), ([0, 3, -3], [])],
)  # fmt: skip
def test_an_error_is_gross_unless_it_lasts(errors, expected):
    assert list(np.flatnonzero(gross(np.array([*errors], float), 1.0))) == expected


def test_updating_a_ridge_is_refitting_it(calibration):
    ridge, known = ridges(calibration, "y")[0], calibration.calibration_set
    (rows, lab), (later, _) = made(8, 1, foreign=2), made(5, 2, foreign=2)
    predicted, centred, pull = ridge.meet(rows)
    change = np.linalg.solve(centred @ pull.T + np.eye(8), lab - predicted) @ pull
    oracle = Oracle(alpha=ridge.penalty, fit_intercept=False).fit(
        (np.vstack([known.rows, rows]) - ridge.centre) / ridge.noise,
        np.concatenate([known.references["y"], lab]) - ridge.level,
    )
    expected = oracle.predict((later - ridge.centre) / ridge.noise)
    assert (later - ridge.centre) @ (ridge.coefficients + change) == pytest.approx(expected, abs=1e-6)


def test_a_pair_is_foreseen_by_the_correction_that_the_earlier_ones_give(calibration):
    rows, lab = made(12, 1, foreign=2)
    values, known = np.full(12, 10.0), ridges(calibration, "y")
    _, changes = combine(values, lab - values, rows, known, 0.1, 9.0)
    earlier, _ = combine(values[:-1], (lab - values)[:-1], rows[:-1], known, 0.1, 9.0)
    assert earlier.apply(10.0, rows[-1]) == pytest.approx(10 + changes[-1])


@pytest.mark.parametrize(("bias", "slope", "foreign"), [(1.0, 1.0, 0), (-3.0, 1.3, 0), (0.0, 1.0, 2)])
def test_an_offset_a_slope_and_a_new_absorber_are_corrected_despite_typos(calibration, bias, slope, foreign):
    (rows, lab), (later, truth) = made(25, 1, foreign), made(200, 2, foreign)
    lab, truth = slope * lab + bias, slope * truth + bias
    lab[[7, 15, 24]] *= [10, 0.1, 10]
    lesson, _, left_out = taught(calibration, rows, lab)
    assert list(np.flatnonzero(left_out)) == [7, 15, 24]
    assert error(calibration, lesson, later, truth) < 0.16
    plain = taught(calibration, rows, lab, correct=False).lesson
    assert plain.correction is None
    assert 0.3 < error(calibration, plain, later, truth) < plain.half_width


def test_a_sound_model_is_not_harmed(calibration):
    later, truth = made(200, 99)
    errors = [
        error(calibration, taught(calibration, *made(15, seed)).lesson, later, truth) for seed in range(20)
    ]
    assert np.mean(errors) < 1.03 * np.sqrt(np.mean((calibration.predict(later)["y"] - truth) ** 2))


def test_the_correction_ends_when_the_fault_does(calibration):
    rows, lab = made(40, 1)
    lab[:15] += 1
    assert error(calibration, taught(calibration, rows, lab).lesson, *made(200, 2)) < 0.13


def test_a_wrong_unit_corrects_nothing_and_a_wild_spectrum_is_bounded(calibration):
    rows, lab = made(20, 1, foreign=2)
    assert taught(calibration, rows, 10 * lab).lesson.correction is None
    low, high = calibration.model("y").span
    assert (
        abs(taught(calibration, rows, lab).lesson.correction.apply(10, 1e6 * rows[0]) - 10)
        <= high - low + 1e-9
    )


def test_the_interval_holds_whatever_the_labs_errors_are(calibration):
    for scatter in (0.0, 0.5):
        rows, lab = made(100, 3)
        lab += np.random.default_rng(0).normal(0, scatter, 100)
        errors = np.abs(calibration.predict(rows)["y"] - lab)
        halves = [taught(calibration, rows[:n], lab[:n], False).lesson.half_width for n in range(10, 100)]
        assert np.mean(errors[10:] <= halves) >= 0.93
        assert np.median(halves) < 3 * np.hypot(0.1, scatter)


def test_only_what_the_lab_confirms_widens_the_limit(calibration):
    rows, lab = made(10, 1)
    rows += 0.03 * np.sin(X)
    limit, q = calibration.model("y").limits.q, calibration.predict(rows).q[:, 0]
    assert q.min() > limit
    assert q.max() < taught(calibration, rows, lab, False).lesson.q <= 2 * q.max()
    assert taught(calibration, rows, lab + 1, False).lesson.q == 0
    assert taught(calibration, rows[:1], lab[:1], False).lesson.q == 0


def test_a_bare_vector_gets_an_interval_and_an_offset(calibration):
    vector = assaycal.from_vector(X, np.linalg.pinv(BANDS[:2])[:, 0], 0.0, "y")
    (rows, lab), (later, truth) = made(20, 1), made(200, 2)
    assert taught(vector, rows[:2], lab[:2] + 1).lesson.half_width is None
    lesson = taught(vector, rows, lab + 1).lesson
    assert error(vector, lesson, later, truth + 1) < 0.13
    assert 0.15 < lesson.half_width_for(None) < 0.5


def test_on_cassava_two_years_later(shared):
    data = benchmark.stream("Cassava, two years on")
    found = data.play(data.evenly(4), correct=True)
    assert found.error < 0.75
    assert found.ok > 0.7
    assert found.inside > 0.9


def test_after_a_jump_nothing_draws_the_correction_back(calibration):
    (rows, lab), (later, later_lab) = made(40, 7), made(200, 8)
    lab[25:] += 2.0
    lesson = taught(calibration, rows, lab).lesson
    assert error(calibration, lesson, later, later_lab + 2.0) < 0.16
