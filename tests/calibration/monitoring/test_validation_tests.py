import numpy as np
import pytest
from scipy import stats

from assaycal.monitoring.validation_tests import Adjustment, judge, propose


def sample(count=20, bias=0.0, slope=1.0, scatter=0.1, seed=0):
    rng = np.random.default_rng(seed)
    model = rng.normal(10, 1, count)
    return model, 10 + slope * (model - 10) + rng.normal(bias, scatter, count)


def test_the_figures_are_scipys():
    model, lab = sample(bias=0.03, slope=1.02, scatter=0.12)
    bias, slope, scatter = judge(model, lab, 0.1, 50)
    paired, line = stats.ttest_rel(model, lab), stats.linregress(model, lab)
    assert (bias.p, bias.value + bias.high) == pytest.approx(
        (paired.pvalue, paired.confidence_interval().high)
    )
    assert (slope.value, slope.high) == pytest.approx((line.slope, 1 + stats.t.ppf(0.975, 18) * line.stderr))
    assert scatter.p == pytest.approx(stats.f.sf(stats.tvar(model - lab) / 0.01, 19, 50))
    assert scatter.high == pytest.approx(0.1 * stats.f.ppf(0.95, 19, 50) ** 0.5)


@pytest.mark.parametrize(
    ("fault", "test"), [({"bias": 0.1}, "bias"), ({"slope": 1.15}, "slope"), ({"scatter": 0.22}, "scatter")]
)
def test_each_fault_is_nearly_always_caught(fault, test):
    assert np.mean([test in judge(*sample(**fault, seed=seed), 0.1, 100).alarms for seed in range(200)]) > 0.9


def test_a_sound_calibration_seldom_raises_an_alarm():
    assert np.mean([bool(judge(*sample(seed=seed), 0.1, 100).alarms) for seed in range(400)]) < 0.06


def test_a_trifle_is_significant_but_no_alarm():
    found = judge(*sample(bias=0.01, scatter=0.001), 0.1, 100)
    assert found.bias.p < 1e-9
    assert not found.alarms


def test_what_cannot_be_tested_is_not():
    assert judge(*sample(count=4, bias=5), 0.1, 100) == (None, None, None)
    same = np.full(12, 8.0)
    assert judge(same, same, 0.0, 100)[1:] == (None, None)
    assert not judge(same, same, 0.0, 100).alarms


@pytest.mark.parametrize("current", [Adjustment(), Adjustment(2.0, 0.8)])
def test_a_proposal_replaces_the_adjustment_and_settles_the_matter(current):
    model, lab = sample(count=40, bias=0.5, slope=1.2)
    proposed = propose(model, lab, 0.1, current)
    assert proposed == pytest.approx(np.polyfit(model, lab, 1)[::-1], abs=0.01)
    assert propose(model, lab, 0.1, proposed) is None


def test_no_slope_is_proposed_from_samples_that_are_all_alike():
    rng = np.random.default_rng(0)
    proposed = propose(rng.normal(10, 0.1, 40), rng.normal(10.5, 0.02, 40), 0.1, Adjustment())
    assert proposed == pytest.approx((0.5, 1.0), abs=0.05)
