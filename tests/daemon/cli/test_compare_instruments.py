"""compare-instruments, on noise of known size and shape."""

import json

import numpy as np
import pytest

from assaycal import SampleSet
from tests.calibration.blends import blends, write_table
from tests.support import cli

X = np.linspace(4200.0, 4800.0, 301)
PLACE = np.linspace(-1, 1, len(X))


@pytest.fixture
def table(tmp_path):
    def write(name, rows, samples=None, x=X):
        samples = samples or [f"buffer{row // 3}" for row in range(len(rows))]
        return write_table(tmp_path / f"{name}.csv", SampleSet.from_arrays(x, rows, samples=samples))

    return write


def noise(seed, size=1e-4, shape=0.0):
    rng = np.random.default_rng(seed)
    return 0.5 + rng.normal(0, size, (18, len(X))) + rng.normal(size=(18, 1)) * shape


def figures(*arguments):
    return json.loads(cli("compare-instruments", *arguments, "--json").stdout)["instruments"]


def test_the_three_noise_figures_part_offset_curvature_and_the_rest(table):
    ripple = 1e-5 * (-1.0) ** np.arange(len(X))
    difference = 1e-3 + 3e-4 * PLACE**2 + ripple
    (found,) = figures(table("a", [np.ones(len(X)), 1 + difference]))
    rest = difference - np.polyval(np.polyfit(PLACE, difference, 2), PLACE)
    expected = [np.sqrt(np.mean(difference**2)), np.std(difference), np.std(rest)]
    assert [found[f"rms_{kind}"]["median"] for kind in ("total", "mean", "second_order")] == pytest.approx(
        expected
    )
    assert found["durbin_watson"] == pytest.approx([np.sum(np.diff(difference) ** 2) / np.sum(difference**2)])


def test_like_instruments_are_called_alike(table):
    files = table("a", noise(0, shape=1e-3)), table("b", noise(1, shape=1e-3))
    first, second = figures(*files)
    assert first["pairs"] == 18
    assert first["rms_second_order"]["median"] == pytest.approx(np.sqrt(2) * 1e-4, rel=0.05)
    assert first["durbin_watson"][0] < 0.05 and first["durbin_watson"][1:] == pytest.approx([2] * 9, abs=0.3)
    assert second["differences"] == []
    assert "b.csv varies much like" in cli("compare-instruments", *files).stdout


def test_more_noise_and_a_fringe_are_each_named(table):
    files = (
        table("a", noise(0)),
        table("b", noise(1, 5e-4)),
        table("c", noise(2, shape=1e-4 * np.sin(20 * PLACE))),
    )
    _, noisier, fringed = figures(*files)
    assert "its rms second-order noise is 5" in " ".join(noisier["differences"])
    assert fringed["differences"] == ["its loadings have more structure"]


def test_single_beams_give_the_noise_of_their_absorbance(table):
    (absorbance,) = figures(table("a", noise(0, shape=1e-2)))
    (beam,) = figures(table("b", 3e4 * 10 ** -noise(0, shape=1e-2)), "--y-kind", "single_beam")
    assert beam["rms_total"] == pytest.approx(absorbance["rms_total"])
    assert beam["durbin_watson"][0] > 1.5, "scaling to unit length removes the lamp's drift"


def test_backgrounds_show_drift_between_groups_of_replicates(table):
    path = table("a", noise(0) + np.repeat(np.arange(6), 3)[:, None] * 1e-3 * PLACE)
    assert figures(path)[0]["durbin_watson"][0] > 1.5
    assert figures(path, "--backgrounds", "buffer*")[0]["durbin_watson"][0] < 0.01


def test_each_instrument_keeps_its_own_channels_within_the_shared_range(table):
    files = table("a", noise(0)), table("b", noise(1)[:, 50::2], x=X[50::2])
    first, second = figures(*files, "--range", "4000:4700")
    assert first["range"] == second["range"] == [4300, 4700]
    assert second["rms_mean"]["median"] == pytest.approx(first["rms_mean"]["median"], rel=0.1)
    assert "d can't be compared" in cli("compare-instruments", *files).stderr


def test_different_samples_are_not_passed_off_as_noise(tmp_path):
    files = [write_table(tmp_path / f"{seed}.csv", blends(seed=seed)) for seed in (0, 1)]
    assert figures(*files)[0]["rms_total"]["median"] is None
    printed = cli("compare-instruments", *files)
    assert "no noise figures" in printed.stderr and "can't tell" in printed.stdout


def test_spectra_without_repeated_ids_or_values_are_one_material(table):
    path = table("a", noise(0)[:4], list("abcd"))
    assert figures(path)[0]["pairs"] == 6
    assert "taken to be of one material" in cli("compare-instruments", path).stderr


@pytest.mark.parametrize(
    ("rows", "arguments", "message"),
    [
        (noise(0)[:1], [], "one spectrum"),
        (noise(0)[[0, 0, 0]], [], "they are copies"),
        (noise(0), ["--range", "1:2"], "no range is in all of them"),
        (noise(0), ["--range", "4200:4204"], "holds 3 channels"),
        (noise(0), ["--backgrounds", "water*"], "fewer than two sample ids match"),
        (noise(0) - 0.5, ["--y-kind", "counts"], "zero or negative"),
    ],
)
def test_what_cannot_be_measured_is_refused_with_the_files_name(table, rows, arguments, message):
    refused = cli("compare-instruments", table("a", rows), *arguments, exit_code=1)
    assert "a.csv" in refused.stderr and message in refused.stderr
