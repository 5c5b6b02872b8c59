import json
from dataclasses import asdict
from functools import reduce
from itertools import accumulate

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats

from assaycal.monitoring.charts import ControlChart
from benchmarks.drift import run_length

KNOWN = ControlChart(0.0, 1.0)


def after(values, chart=ControlChart()):  # noqa: B008
    return reduce(ControlChart.add, values, chart)


def markov_run_length(step, cells=301):
    """The mean run length from the EWMA as a Markov chain (Brook and Evans), without any simulation."""
    edges = np.linspace(-1.5, 1.5, cells + 1)
    centres = (edges[1:] + edges[:-1]) / 2
    results = np.clip((edges - 0.6 * centres[:, None]) / 0.4, -3, 3)
    moves = np.diff(stats.norm.cdf(results - step), axis=1)
    return np.linalg.solve(np.eye(cells) - moves, np.ones(cells))[cells // 2]


@pytest.mark.parametrize(("step", "runs"), [(0, 300), (1, 1500), (3, 1500)])
def test_run_lengths_are_those_of_the_markov_chain(step, runs):
    random = np.random.default_rng(step)
    lengths = [run_length(KNOWN, step, random) for _ in range(runs)]
    assert np.mean(lengths) == pytest.approx(markov_run_length(step), abs=3.5 * stats.sem(lengths))
    assert np.mean(lengths) >= 150 if step == 0 else np.median(lengths) <= {1: 15, 3: 2}[step]


def test_the_baseline_is_the_first_twenty_results_and_then_frozen():
    values = np.random.default_rng(0).normal(8.7, 0.05, 20)
    assert after(values[:19]).limits is None
    chart, ranges = after([*values, 20.0, 30.0]), np.abs(np.diff(values)).mean()
    sigma = ranges / 1.128
    assert chart.limits.individuals == pytest.approx(values.mean() + np.array([-3, 3]) * sigma)
    assert chart.limits.ewma == pytest.approx(values.mean() + np.array([-1.5, 1.5]) * sigma)
    assert chart.limits.moving_range == pytest.approx(3.27 * ranges)


def test_the_baseline_is_not_judged_by_itself():
    assert after([0.0, 0.1] * 9 + [0.0, 5.0]).signals == ()


def test_the_ewma_is_a_first_order_filter_from_the_centre():
    values = np.random.default_rng(1).normal(5, 1, 50)
    charts = list(accumulate(values, ControlChart.add, initial=ControlChart(5.0, 1.0)))[1:]
    expected = 5 + signal.lfilter([0.4], [1, -0.6], values - 5)
    assert [chart.ewma for chart in charts] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("values", "signals", "drifting"),
    [
        ([2.9], (), False),
        ([-3.1], ("individuals",), True),
        ([2.0, 2.0, 2.0], ("ewma",), True),
        ([-2.0, 2.0], ("moving_range",), False),
        ([0.0, 4.0], ("individuals", "ewma", "moving_range"), True),
    ],
)
def test_a_moved_level_is_drift_and_a_jump_is_not(values, signals, drifting):
    chart = after(values, KNOWN)
    assert (chart.signals, chart.drifting) == (signals, drifting)


@pytest.mark.parametrize("level", [0.0, 0.1, 8.7, 1e6 / 3])
def test_identical_results_signal_only_a_real_change(level):
    chart = after([level] * 25)
    assert not chart.signals
    assert chart.add(level * 1.0001 + 1e-6).drifting


@given(st.lists(st.floats(-1e6, 1e6), max_size=30), st.integers(0, 30))
def test_a_restart_at_any_point_changes_nothing(values, stop):
    restored = ControlChart(**json.loads(json.dumps(asdict(after(values[:stop])))))
    assert after(values[stop:], restored) == after(values)


def test_nan_is_refused_rather_than_silencing_the_chart():
    with pytest.raises(ValueError, match="finite"):
        KNOWN.add(float("nan"))
