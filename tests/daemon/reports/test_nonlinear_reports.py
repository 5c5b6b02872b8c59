"""The nonlinear methods from the command line, and what their reports show."""

import numpy as np
import pytest

import assaycal
from benchmarks.gemperline_sets import simulate
from tests.calibration.blends import write_table
from tests.calibration.models.mixtures import saturating
from tests.daemon.reports.drawn import charts
from tests.support import cli

NODES = "Variance carried forward to the hidden nodes"


@pytest.fixture
def calibrate(tmp_path):
    def run(data, *arguments):
        table, report = write_table(tmp_path / "data.csv", data), tmp_path / "report.html"
        cli("calibrate", table, *arguments, "--folds", 3, "-o", tmp_path / "a.assay", "--report", report)
        return assaycal.load(tmp_path / "a.assay").models[0], charts(report), report.read_text("utf-8")

    return run


def test_a_network_is_shown_node_by_node_and_against_pls(calibrate):
    model, drawn, text = calibrate(
        saturating(24), "--property", "fat", "--method", "pc-ann", "--network", "2LS"
    )
    assert [trace["name"] for trace in drawn[NODES]["data"]] == ["1 linear", "2 sigmoid"]
    _, network = drawn["Error against factors"]["data"]
    np.testing.assert_allclose(network["y"], model.training.rmsecv, rtol=1e-6)
    assert "significantly better than PLS" in text
    assert "2LS on scores" in text


@pytest.mark.parametrize("method", [["--opls", "auto"], ["--method", "opls-ann", "--network", "10L"]])
def test_the_removed_components_are_shown_on_the_eigenvalue_ratios(calibrate, method):
    _, drawn, _ = calibrate(saturating(24), "--property", "fat", *method)
    ratios, removed = drawn["O-PLS components"]["data"]
    assert removed["y"] == ratios["y"][:1]


def test_wpcr_shows_weights_where_the_vector_leaves_its_band(calibrate):
    model, drawn, _ = calibrate(saturating(24), "--property", "fat", "--method", "wpcr")
    band, vector = (np.array(trace["y"], dtype=float) for trace in drawn["Regression vector"]["data"])
    weights = np.array(drawn["Channel weights"]["data"][0]["y"][:-1])
    np.testing.assert_array_equal(weights > 0, np.abs(vector[:-1]) > np.abs(band[: len(weights)]))
    assert np.count_nonzero(weights) == model.settings["channels kept"]


def test_the_strong_band_is_marked_and_an_unnamed_absorber_is_warned_of(calibrate):
    data, _ = simulate(2, "stray light")
    _, drawn, text = calibrate(data, "--property", "A", "--property", "B")
    assert 220 in drawn["F-test for curvature"]["data"][1]["x"]
    assert "There is an unknown absorber" not in text
    assert "There is an unknown absorber" in calibrate(data, "--property", "A")[2]
