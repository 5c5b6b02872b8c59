import json
import re

import numpy as np
import pytest
from chemotools.scatter import ExtendedMultiplicativeScatterCorrection, MultiplicativeScatterCorrection
from scipy import ndimage, signal, stats
from sklearn.preprocessing import StandardScaler, minmax_scale, normalize

from assaycal import CalibrationError
from assaycal.preprocessing import STEPS
from assaycal.preprocessing.base import StepInput
from assaycal.preprocessing.pipeline import Pipeline
from assaycal.spectra.grid import Grid
from assaycal.support.stored import flatten, rebuild
from tests.calibration.blends import X, arrays

ROWS, AMOUNTS = arrays(20)
NEW = arrays(6, seed=1)[0]


def fitted(text, rows=ROWS, grid=None, ranges=()):
    data = StepInput(grid or Grid(X), rows, AMOUNTS[: len(rows), 0], np.ones(len(rows)))
    return Pipeline.fit(text, data, ranges)[0]


@pytest.fixture(params=list(STEPS))
def text(request):
    """Each step, with the fewest arguments that it takes."""
    return ":".join([request.param, *("7", "2", "1")[: STEPS[request.param].arguments.start]])


class TestEveryStep:
    def test_it_treats_each_row_alone_and_leaves_its_input(self, text):
        pipeline, given = fitted(text), NEW.copy()
        together = pipeline.apply(given)
        assert together.shape == NEW.shape
        assert not np.allclose(together, NEW, atol=1e-6)
        assert not np.shares_memory(together, given)
        np.testing.assert_array_equal(given, NEW)
        np.testing.assert_allclose([pipeline.apply(row[None])[0] for row in NEW], together, atol=1e-12)
        assert pipeline.apply(NEW[:0]).shape == (0, len(X))

    def test_a_bad_row_spoils_no_other(self, text):
        given = NEW.copy()
        given[0, 3] = np.nan
        result = fitted(text).apply(given)
        assert np.isfinite(result).all(axis=1).tolist() == [False] + [True] * 5

    def test_it_is_stored_without_loss(self, text):
        document, stored = flatten(pipeline := fitted(text))
        restored = rebuild(json.loads(document), stored.__getitem__)
        np.testing.assert_allclose(restored.apply(NEW), pipeline.apply(NEW), atol=1e-13)

    def test_it_says_truly_whether_it_learns(self, text):
        same = np.array_equal(fitted(text).apply(NEW), fitted(text, ROWS[:12]).apply(NEW))
        assert same != STEPS[text.split(":")[0]].learns

    def test_it_takes_second_order_runs(self, text):
        runs = np.hstack([ROWS, 2 * ROWS])
        result = fitted(text, runs, Grid(X, times=np.arange(2.0))).apply(runs)
        assert result.shape == runs.shape
        assert np.isfinite(result).all()

    def test_a_mistake_is_answered_with_its_usage(self, text):
        with pytest.raises(CalibrationError, match=re.escape(STEPS[text.split(":")[0]].usage)):
            fitted(f"{text}:x")


@pytest.mark.parametrize("arguments", [(5, 2, 0), (15, 2, 1), (11, 3, 2), (21, 4, 3)])
def test_savitzky_golay_equals_scipy(arguments):
    ours = fitted("savgol:{}:{}:{}".format(*arguments)).apply(NEW)
    np.testing.assert_allclose(ours, signal.savgol_filter(NEW, *arguments, mode="interp"), atol=1e-11)


def test_gap_derivatives_are_differences_of_segment_means():
    means = ndimage.uniform_filter1d(NEW, 5)[:, 2:-2]
    first, second = (fitted(f"gap:4:5:{order}").apply(NEW) for order in (1, 2))
    np.testing.assert_allclose(first[:, 4:-4], (means[:, 4:] - means[:, :-4]) / 4, atol=1e-13)
    curvature = (means[:, 8:] - 2 * means[:, 4:-4] + means[:, :-8]) / 16
    np.testing.assert_allclose(second[:, 6:-6], curvature, atol=1e-13)
    steps = np.where(X > 1300, 1.0, 0.0)[None]
    np.testing.assert_allclose(
        fitted("gap:3:2", ranges=((1100, 1200), (1400, 1500))).apply(steps), 0, atol=1e-13
    )


def test_noise_weights_even_out_white_noise_and_silence_dead_channels():
    level = np.where(X < 1300, 0.001, 0.1) * (X < 1440)
    noise = np.random.default_rng(0).normal(size=(400, len(X))) * level
    spread = Pipeline.fit("noise", StepInput(Grid(X), 1 + noise))[1].std(axis=0)
    np.testing.assert_allclose(spread[(X < 1250) | ((X > 1330) & (X < 1410))], 1, rtol=0.15)
    assert not spread[X > 1480].any()


def test_no_window_spans_the_gap_between_ranges():
    ours = fitted("savgol:7:2:1", ranges=((1100, 1200), (1400, 1500))).apply(NEW)
    parts = [signal.savgol_filter(NEW[:, part], 7, 2, 1) for part in (X <= 1200, X >= 1400)]
    np.testing.assert_allclose(ours, np.hstack(parts), atol=1e-12)


def test_a_straight_line_on_an_uneven_axis_has_a_constant_derivative():
    x = 1e7 / np.linspace(9000, 4000, len(X))
    slopes = fitted("savgol:7:2:1", grid=Grid(x)).apply(x[None])
    np.testing.assert_allclose(slopes, np.diff(x).mean())


@pytest.mark.parametrize(
    ("steps", "expected"),
    [
        ("snv", stats.zscore(NEW, axis=1)),
        ("snv:1", stats.zscore(NEW, axis=1, ddof=1)),
        ("detrend", signal.detrend(NEW)),
        ("detrend:2", [row - np.polynomial.Polynomial.fit(X, row, 2)(X) for row in NEW]),
        ("msc", MultiplicativeScatterCorrection().fit(ROWS).transform(NEW)),
        ("SNV, detrend", signal.detrend(stats.zscore(NEW, axis=1))),
        ("emsc", ExtendedMultiplicativeScatterCorrection(order=2).fit(ROWS).transform(NEW)),
        ("emsc:0", MultiplicativeScatterCorrection().fit(ROWS).transform(NEW)),
        ("vector", normalize(NEW)),
        ("minmax", minmax_scale(NEW, axis=1)),
        ("autoscale", StandardScaler(with_mean=False).fit(ROWS).transform(NEW)),
        ("none", NEW),
    ],
)
def test_steps_equal_other_implementations(steps, expected):
    np.testing.assert_allclose(fitted(steps).apply(NEW), expected, atol=1e-10)


@pytest.mark.parametrize("steps", ["snv", "msc", "emsc", "minmax"])
@pytest.mark.parametrize("level", [0.0, 0.1, 65535.0])
def test_a_flat_spectrum_is_not_blown_up_into_a_plausible_one(steps, level):
    assert np.isnan(fitted(steps).apply(np.full((1, len(X)), level))).all()


@pytest.mark.parametrize(
    ("steps", "cause"),
    [
        ("smooth", "not a preprocessing step; choose from snv"),
        ("savgol:8:2", "odd window"),
        ("savgol:7:1:2", "at least the derivative"),
        ("savgol:99:2", "wider than the 81 channels"),
        ("detrend:80", "would leave nothing"),
        ("gap:0:3", "at least 1 channel"),
        ("gap:40:3:2", "spans 83 channels, more than the 81"),
        ("emsc:79", "would leave nothing"),
        ("snv:2", "snv or snv:1"),
    ],
)
def test_unsuitable_steps_are_refused(steps, cause):
    with pytest.raises(CalibrationError, match=cause):
        fitted(steps)
