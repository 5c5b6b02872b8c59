"""Curve resolution on real runs, alone and added together."""

from dataclasses import replace

import numpy as np
import pytest

import assaycal
from assaycal import SampleSet
from benchmarks import resolution_cases as cases
from benchmarks.resolution_cases import COMPOUNDS, added, amount, beside, calibrated, moved, peak_of, run
from benchmarks.second_order_cases import distort, rms

pytestmark = pytest.mark.skipif(not cases.ALDEHYDES.is_dir(), reason="the shared data are absent")
PAIRS = ("ba", "cl"), ("cl", "ba"), ("ome", "nme2"), ("nme2", "ome")
each_compound = pytest.mark.parametrize("short", COMPOUNDS)


def one(calibration, spectrum, column=0):
    result = calibration.predict(spectrum)
    return result.value[0, column], result.high[0, column] - result.value[0, column], result.flags(0, column)


@each_compound
def test_one_calibrated_compound_is_measured_in_the_reaction_mixtures(short):
    data = cases.mixtures()
    result, truth = calibrated(short).predict(data), data.references[COMPOUNDS[short]]
    assert rms(result.value[:, 0] / truth - 1) < 0.04
    assert [result.status(row, 0) for row in range(8)] == ["ok"] * 8
    assert np.sum((result.low[:, 0] <= truth) & (truth <= result.high[:, 0])) >= 7
    assert np.all(result.high - result.value < 0.1 * result.value)
    assert result.flags(0, 0) == ("unknown_peak",)


@each_compound
def test_a_standard_has_no_flag_and_a_later_blank_gives_zero(short):
    assert one(calibrated(short), run(f"g2_{short}_2"))[2] == ()
    value, half, flags = one(calibrated(short), run("g2_blank_2"))
    assert abs(value) < min(half, calibrated(short).models[0].settings["detection limit"]) < 0.002
    assert flags == ()


@each_compound
def test_three_times_the_detection_limit_is_told_from_nothing(short):
    limit = calibrated(short).models[0].settings["detection limit"]
    spiked = added(run("g2_blank_2"), run(f"g2_{short}_3"), 3 * limit / amount(short, 3))
    value, half, _ = one(calibrated(short), spiked)
    assert abs(value - 3 * limit) < half < value


@pytest.mark.parametrize("gap", [1, -0.5, 0.25, 0])
def test_a_neighbour_at_any_distance_gives_a_right_value_or_a_suspect_one(gap):
    trusted = 0
    for short, other in PAIRS:
        result = calibrated(short).predict(beside(short, other, gap, shift=0.4, stretch=1.1))
        if result.status(0, 0) == "ok":
            trusted += 1
            assert result.low[0, 0] < amount(short, 3) < result.high[0, 0]
            assert result.value[0, 0] == pytest.approx(amount(short, 3), rel=0.1)
            assert result.flags(0, 0) == ("unknown_peak",)
        else:
            assert "unresolved" in result.flags(0, 0)
    assert trusted >= {1: 4, -0.5: 3}.get(gap, 0)


def test_calibrated_compounds_are_parted_at_full_overlap():
    result = cases.coeluting("ba", "ome").predict(beside("ba", "ome", 0, shift=-0.3))
    assert result.value[0] == pytest.approx([amount("ba", 3), amount("ome", 3)], rel=0.05)
    assert result.status(0, 0) == result.status(0, 1) == "ok"


@pytest.mark.parametrize("gap", [0.6, 1.0])
def test_a_neighbour_with_the_same_spectrum_is_unresolved(gap):
    twin = moved(run("g2_ome_4"), gap * peak_of("ome")[1])
    assert "unresolved" in one(calibrated("ome"), added(run("g2_ome_3"), twin))[2]


def test_other_compounds_alone_give_zero():
    for short, other in PAIRS:
        result = calibrated(short).predict(run(f"g2_{other}_1"))
        assert abs(result.value[0, 0]) < 0.005
        assert result.status(0, 0) == "ok"


@pytest.mark.parametrize(
    ("widths", "flags"), [(-1.5, ()), (2.5, ()), (5, ("peak_shifted",)), (10, ("peak_shifted",))]
)
def test_a_peak_that_has_moved_is_followed_and_never_taken_for_absent(widths, flags):
    value, _, found = one(calibrated("ome"), moved(run("g2_ome_3"), widths * peak_of("ome")[1]))
    assert value == pytest.approx(amount("ome", 3), rel=0.03)
    assert found == flags


@pytest.mark.parametrize("beyond", [-0.5, 0, 0.5])
def test_a_peak_at_the_end_of_the_run_is_cut_off(beyond):
    whole, (retention, width) = run("g2_cl_3"), peak_of("cl")
    kept = whole.times < retention - beyond * width
    assert "cut_off" in one(calibrated("cl"), replace(whole, times=whole.times[kept], y=whole.y[kept]))[2]
    assert "cut_off" in one(calibrated("cl"), moved(whole, whole.times[-1] - retention + beyond * width))[2]


@pytest.mark.parametrize("scans", [slice(10), slice(25), slice(25, None), slice(60, None)])
def test_a_run_that_lacks_all_or_part_of_the_peak_is_cut_off(scans):
    whole = run("g2_mix_1")
    assert "cut_off" in one(calibrated("ba"), replace(whole, times=whole.times[scans], y=whole.y[scans]))[2]


def test_a_run_that_stops_after_the_peak_is_good():
    whole = run("g2_ba_3")
    value, _, flags = one(calibrated("ba"), replace(whole, times=whole.times[:70], y=whole.y[:70]))
    assert (value, flags) == (pytest.approx(one(calibrated("ba"), whole)[0], rel=0.01), ())


@each_compound
@pytest.mark.parametrize(
    "detector",
    [
        lambda y: y.clip(max=0.6 * y.max()),
        lambda y: y.clip(max=0.8 * y.max()),
        lambda y: y.max() * np.tanh(y / y.max()),
    ],
)
def test_a_saturated_peak_is_suspect(short, detector):
    high = run(f"g2_{short}_1")
    assert "saturated" in one(calibrated(short), replace(high, y=detector(high.y)))[2]


def test_it_works_after_a_second_order_standardization():
    data, name = cases.mixtures(), COMPOUNDS["ome"]
    other = [distort(each, noise=0.1, rng=np.random.default_rng(0)) for each in data.spectra]
    transfer = assaycal.fit_transfer(calibrated("ome"), SampleSet(other[:1]), SampleSet(data.spectra[:1]))
    result, truth = transfer.calibration.predict(other), data.references[name]
    assert rms(result[name] / truth - 1) < 0.04 < rms(calibrated("ome").predict(other)[name] / truth - 1)
    assert [result.status(row, 0) for row in range(8)] == ["ok"] * 8


@pytest.mark.parametrize("together", [True, False])
def test_amino_acids_in_fluorescence_landscapes(together):
    """Mixing the three pure landscapes by least squares misses the stated amounts by up to 15% too."""
    names = "tryptophan", "tyrosine", "phenylalanine"
    data = cases.listed(cases.AMINO, names)
    for row, name in enumerate(names):
        calibration = assaycal.fit(
            data.take([0, 1, 2] if together else [row]), names if together else [name], method="mcr"
        )
        result, truth = calibration.predict(data.take([3, 4])), data.references[name][3:]
        column = calibration.properties.index(name)
        for at, (value, stated) in enumerate(zip(result[name], truth, strict=True)):
            if together or at == 0:
                assert value == pytest.approx(stated, rel=0.18)
                assert result.low[at, column] < stated < result.high[at, column]
            else:
                assert result.status(at, column) == "suspect" or value == pytest.approx(stated, rel=0.25)


def test_a_peak_is_never_trusted_to_be_higher_than_the_run():
    """The extract's neighbouring peaks have nearly the same spectrum, and retention wanders by two widths."""
    runs = cases.listed(cases.TEA, ("day",))
    first = SampleSet(runs.spectra[:1], {"share": [1.0]})
    result = assaycal.fit(first, method="mcr", options={"retention of share": 11.0}).predict(runs)
    assert result["share"][:3] == pytest.approx(1, abs=0.12)
    for row in (3, 4):
        assert "unresolved" in result.flags(row, 0) or result["share"][row] == pytest.approx(1, abs=0.2)
