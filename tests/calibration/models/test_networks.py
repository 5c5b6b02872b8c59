"""The networks: notation, derivatives, training, and the choice between them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.linear_model import BayesianRidge

import assaycal
from assaycal import CalibrationError, SampleSet
from assaycal.models.networks.architecture import Architecture, activate, jacobian, respond
from assaycal.models.networks.assessment import approximation_error
from assaycal.models.networks.training import train
from tests.calibration.blends import X, blends, pure, rows_of
from tests.calibration.models.mixtures import rmsep, saturating, scattered


def fit(data, method="pc-ann", network=None, **settings):
    options = {} if network is None else {"network": network}
    return assaycal.fit(data, ["fat"], method=method, options=options, folds=3, max_factors=5, **settings)


@pytest.mark.parametrize(
    ("notation", "inputs", "nodes"),
    [("3LS", 3, "LS"), (" 10lstq ", 10, "LSTQ"), ("LS", None, "LS"), ("4", 4, "")],
)
def test_the_papers_notation_is_read(notation, inputs, nodes):
    assert Architecture.parse(notation) == Architecture(inputs, nodes)


@pytest.mark.parametrize("notation", ["", "0L", "LS3", "3LX", "-3L", "3" + "T" * 33])
def test_other_notation_is_refused_with_an_example(notation):
    with pytest.raises(CalibrationError, match=r"is not a network.*as in 3LS"):
        fit(blends(12), network=notation)


def test_the_nodes_are_the_papers_functions():
    net = np.linspace(-5, 5, 11)
    expected = [net, 1 / (1 + np.exp(-net)), np.tanh(net), net**2]
    np.testing.assert_allclose(activate("LSTQ", np.tile(net, (4, 1))), expected)


@given(st.text("LSTQ", min_size=1, max_size=5), st.integers(1, 6), st.integers(0, 1000))
def test_gradients_match_finite_differences(nodes, count, seed):
    rng, step = np.random.default_rng(seed), 1e-6
    inputs = np.vstack([rng.normal(size=(count, 9)), np.ones(9)])
    weights = rng.normal(size=len(nodes) * (count + 2) + 1)
    differences = [
        (respond(nodes, weights + move, inputs) - respond(nodes, weights - move, inputs)) / (2 * step)
        for move in step * np.eye(len(weights))
    ]
    np.testing.assert_allclose(jacobian(nodes, weights, inputs), differences, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("stiff", [True, False])
def test_a_linear_node_trains_to_bayesian_ridge_regression(stiff):
    rng = np.random.default_rng(0)
    inputs = rng.normal(size=(40, 12))
    inputs -= inputs.mean(axis=0)
    y = inputs @ rng.normal(size=12) + rng.normal(0, 3, 40)
    y = (y - y.mean()) / y.std()
    weights = train("L", inputs, y, np.ones(40), rng, relevance=False, stiff=stiff).weights[:12]
    np.testing.assert_allclose(weights, BayesianRidge().fit(inputs, y).coef_, atol=0.01)
    assert np.abs(weights - np.linalg.lstsq(inputs, y)[0]).max() > 0.03


def test_the_error_of_approximation_is_equation_15():
    assert approximation_error(1.0, 3.0, monitored_share=0.25) == 0.75 * 1 + 0.25 * 3 + 2


def test_a_network_that_is_spelled_out_is_the_one_that_is_trained():
    model = fit(saturating(20), network="3LS").models[0]
    assert (model.settings["network"], model.recipe.preprocess) == ("3LS", "")
    assert {(member.nodes, member.hidden.shape) for member in model.model.members} == {("LS", (2, 3))}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"network": "3LS", "factors": 4}, "3 inputs, but 4 factors"),
        ({"network": "30LS"}, "30 factors can't be cross-validated"),
        ({"method": "ann", "network": "99L"}, "81 channels can't make 99 inputs"),
        ({"method": "pls", "network": "3LS"}, "belongs to ann, pc-ann, opls-ann"),
    ],
)
def test_a_network_that_does_not_suit_is_refused(settings, message):
    with pytest.raises(CalibrationError, match=message):
        fit(blends(12), **settings)


def test_the_seed_alone_decides_the_weights():
    first, again, other = (fit(saturating(20), network="2LS", seed=seed) for seed in (1, 1, 2))
    assert first.id == again.id
    assert not np.array_equal(*(each.models[0].model.members[0].hidden for each in (first, other)))


@pytest.mark.parametrize("seed", range(3))
def test_the_papers_sigmoid_bends_on_a_small_set_whatever_some_starts_do(seed):
    data, new = saturating(12, seed), saturating(50, seed=9)
    assert rmsep(fit(data, network="2LS"), new) < rmsep(assaycal.fit(data), new) / 5


@pytest.mark.parametrize("method", ["ann", "pc-ann", "opls-ann"])
def test_curvature_gets_nonlinear_nodes(method):
    data, new = saturating(40), saturating(50, seed=1)
    calibration = fit(data, method)
    assert set(calibration.models[0].settings["network"]) & set("TQ")
    assert rmsep(calibration, new) < rmsep(assaycal.fit(data), new) / 2


@pytest.mark.parametrize("method", ["ann", "pc-ann"])
def test_a_small_linear_set_gets_a_linear_node_and_no_warning(method):
    calibration = fit(blends(15), method)
    assert calibration.models[0].settings["network"] in ("L", "5L")
    assert not any("overfitting" in notice for notice in calibration.notices)


def test_the_guard_names_a_network_that_learns_its_samples_by_heart():
    rng = np.random.default_rng(0)
    noise = SampleSet.from_arrays(X, rng.normal(size=(15, len(X))), {"fat": rng.normal(size=15)})
    calibration = fit(noise, "opls-ann", "81L")
    assert calibration.models[0].settings["overfitting guard"].startswith("failed")
    assert any("differ significantly" in notice for notice in calibration.notices)


def test_five_samples_give_pcr_with_a_notice_and_no_nonlinear_node():
    calibration, new = fit(blends(5)), blends(3, seed=1)
    pcr = assaycal.fit(blends(5), ["fat"], method="pcr", folds=3)
    np.testing.assert_array_equal(calibration.predict(new).value, pcr.predict(new).value)
    assert "the same as pcr" in calibration.notices[0]
    with pytest.raises(CalibrationError, match="nonlinear nodes need at least 8 samples, and there are 5"):
        fit(blends(5), network="2LS")


def test_pc_ann_normalises_scatter_openly_and_measures_outliers_after_it():
    calibration, new = fit(scattered(30)), scattered(20, seed=1)
    steps = calibration.models[0].recipe.preprocess
    assert steps.endswith("snv")
    assert f"pc-ann chose the preprocessing {steps}" in calibration.notices[0]
    usual, brighter = (calibration.predict(gain * rows_of(new)) for gain in (1, 3))
    np.testing.assert_allclose([brighter.value, brighter.t2], [usual.value, usual.t2], rtol=1e-6)
    assert not fit(scattered(30), preprocess="none").models[0].pipeline.steps


@pytest.mark.parametrize(("spread", "counted"), [(0.0, "as one sample"), (0.5, "one by one")])
def test_replicates_count_singly_only_where_they_differ_by_more_than_noise(spread, counted):
    rng = np.random.default_rng(0)
    amounts = np.repeat(np.linspace(0.1, 1, 9), 6)
    warmth = rng.uniform(-spread, spread, len(amounts))
    rows = np.column_stack([amounts * (1 + warmth), warmth]) @ pure()[[0, 3]]
    rows += rng.normal(0, 1e-3, rows.shape)
    y = amounts + np.repeat(rng.normal(0, 0.003, 9), 6)
    data = SampleSet.from_arrays(X, rows, {"fat": y}, samples=amounts)
    assert fit(data, network="2LTT").models[0].settings["replicates counted"] == counted


def test_each_node_carries_forward_the_spread_of_its_weighted_channels():
    rows = rows_of(data := saturating(20))
    network = fit(data, network="2LS").models[0].model.members[0]
    alone = np.tile(rows.mean(axis=0), (len(rows), 1))
    alone[:, 16] = rows[:, 16]
    net = network.inputs.encode(alone) @ network.hidden.T
    np.testing.assert_allclose(network.carried_forward(rows)[:, 16], net.std(axis=0, ddof=1))


def test_pc_ann_beats_the_published_bayesian_network_on_tecator(shared):
    from benchmarks.protocols import tecator

    known, new = tecator()
    assert rmsep(assaycal.fit(known, ["fat"], method="pc-ann", folds=3), new) < 0.52
