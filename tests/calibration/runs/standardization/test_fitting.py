"""Second-order standardization as a whole: fitted on standards, and judged on other runs."""

from dataclasses import replace

import numpy as np
import pytest

import assayio
from assaycal.errors import TransferError
from assaycal.simulation import lcuv
from benchmarks.second_order_cases import differences, distort, fit_runs, rms, wang_runs

AMOUNTS = lcuv.draw_concentrations(6, np.random.default_rng(0))
FIRST = replace(lcuv.PRIMARY, channels=24)


def measured(instrument, amounts=AMOUNTS, seed=1):
    return instrument.measure_set(np.array(amounts, float), np.random.default_rng(seed)).spectra


PRIMARY, SECONDARY = measured(FIRST), measured(replace(lcuv.SECONDARY, channels=31), seed=2)


def error_on_others(fit, primary=PRIMARY, secondary=SECONDARY):
    """The rms difference on the last three runs, as a multiple of what two runs' noise leaves anyway."""
    after = fit.transform.apply(fit.transform.input_grid.align_all(secondary[3:]))
    return rms(after - [run.y.ravel() for run in primary[3:]]) / (np.sqrt(2) * FIRST.noise_au)


def notice(fit, words):
    (found,) = [each for each in fit.notices if words in each]
    return found


@pytest.fixture(scope="module")
def one_standard():
    return fit_runs(PRIMARY[:1], SECONDARY[:1])


@pytest.mark.parametrize(("seed", "height"), [(10, 1.0), (11, 2.0), (12, 2.0)])
def test_wangs_test_sample_differs_five_times_less(seed, height):
    primary, secondary = wang_runs(0.001, seed, height=height)
    ((before, after),) = differences(
        fit_runs(primary[:1], secondary[:1]), primary[0], primary[1:], secondary[1:]
    )
    assert after < before / 5


def test_one_standard_on_other_grids_brings_other_mixtures_down_to_the_noise(one_standard):
    assert error_on_others(one_standard) < 1.5
    low, high = map(float, one_standard.settings["time_shift"].split(" to "))
    assert 0.05 < low < high < 0.12


def test_left_out_stretches_do_not_flatter_the_error_on_other_runs(one_standard):
    foretold = rms(one_standard.held_out[0] - PRIMARY[0].y) / (np.sqrt(2) * FIRST.noise_au)
    assert 0.8 < foretold / error_on_others(one_standard) < 2


@pytest.mark.parametrize("options", [{}, {"trilinear": 4}])
def test_several_standards_serve_by_either_route(options):
    fit = fit_runs(PRIMARY[:3], SECONDARY[:3], **options)
    assert error_on_others(fit) < 1.3
    assert fit.settings.get("trilinear") == options.get("trilinear")


def test_a_left_out_standard_is_not_fitted():
    stronger = replace(SECONDARY[1], y=1.2 * SECONDARY[1].y)
    fit = fit_runs(PRIMARY[:2], [SECONDARY[0], stronger])
    assert fit.held_out[1].sum() / PRIMARY[1].y.sum() == pytest.approx(1.2, abs=0.03)


def test_free_bands_undo_what_no_shift_or_broadening_can():
    """A detector with an echo: each scan holds a share of the one two before it."""
    clean = measured(replace(FIRST, scans=41, noise_au=1e-5))
    echoing = [replace(run, y=run.y + 0.3 * np.roll(run.y, 2, axis=0)) for run in clean]
    narrow, chosen = (fit_runs(echoing[:3], clean[:3], time_band=band) for band in ((0, 0), None))
    assert error_on_others(chosen, echoing, clean) < error_on_others(narrow, echoing, clean) / 3


def test_given_bands_are_kept():
    fit = fit_runs(PRIMARY[:1], SECONDARY[:1], time_band=(2, 0), channel_band=(0, 1))
    assert (fit.settings["time_band"], fit.settings["channel_band"]) == ("2:0", "0:1")
    assert error_on_others(fit) < 1.5


def test_peaks_that_no_longer_overlap_their_old_selves_are_found():
    late = [distort(run, delay=-6, bend=-7) for run in measured(replace(FIRST, noise_au=0))]
    assert error_on_others(fit_runs(PRIMARY[:1], late[:1]), PRIMARY, late) < 1.5


def test_seconds_for_minutes_a_falling_axis_and_another_scale_make_no_difference():
    other = [replace(run, times=60 * run.times, x=run.x[::-1], y=1e3 * run.y[:, ::-1]) for run in SECONDARY]
    assert error_on_others(fit_runs(PRIMARY[:1], other[:1]), PRIMARY, other) < 1.5


def test_a_baseline_that_climbs_through_the_run_is_taken_out():
    climb = 0.1 * np.outer(np.linspace(0, 1, 91), np.exp(-np.arange(31) / 6))
    sloping = [replace(run, y=run.y + climb) for run in SECONDARY]
    assert error_on_others(fit_runs(PRIMARY[:1], sloping[:1]), PRIMARY, sloping) < 2.5


def test_a_weak_standard_is_named_and_its_noise_is_not_taken_for_blur_or_a_bend():
    weak, runs = AMOUNTS[:1] / 5, np.array([run.y for run in PRIMARY])
    fit = fit_runs(measured(FIRST, weak, 3), measured(lcuv.SECONDARY, weak, 4), calibration_runs=runs)
    assert notice(fit, "use a stronger standard")
    assert fit.strength > 4
    assert not fit.transform.mapping.bend
    assert error_on_others(fit, PRIMARY, measured(lcuv.SECONDARY, seed=5)) < 3


def test_equal_instruments_are_left_alone():
    fit = fit_runs(PRIMARY[:1], PRIMARY[:1])
    np.testing.assert_allclose(fit.transform.mapping.apply(PRIMARY[1].y), PRIMARY[1].y, atol=1e-9)


def test_a_peak_where_the_standard_has_only_noise_survives_and_the_place_is_named():
    lacking = [[8, 8, 8, 0]]
    stronger = replace(FIRST, gain=1.2, delay_min=0.0)
    fit = fit_runs(measured(FIRST, lacking, seed=3), measured(stronger, lacking, seed=4))
    assert error_on_others(fit, PRIMARY, measured(stronger, seed=5)) < 1.2
    assert " to 3" in notice(fit, "no signal")


def test_only_gaps_where_the_calibration_has_peaks_are_named():
    runs = np.array([run.y for run in PRIMARY])
    fits = [
        fit_runs(measured(FIRST, amounts), measured(lcuv.SECONDARY, amounts), calibration_runs=runs)
        for amounts in ([[8, 8, 8, 0]], [[8, 8, 8, 8]])
    ]
    assert "times 2.4 to 2.8" in notice(fits[0], "no signal")
    assert not any("no signal" in each for each in fits[1].notices)


def test_a_standard_of_one_compound_fails_eq_8_and_the_local_rank():
    single = [[0, 9, 0, 0]]
    fit = fit_runs(measured(FIRST, single), measured(lcuv.SECONDARY, single))
    assert "have rank 1, but a unique solution needs rank 4" in notice(fit, "eq 8")
    assert "times 1.6" in notice(fit, "local rank is too low")


def test_wangs_standard_satisfies_eq_8():
    primary, secondary = wang_runs(0.001, 10)
    fit = fit_runs(primary[:1], secondary[:1], time_band=(1, 1), channel_band=(1, 1))
    assert not any("eq 8" in each or "same mixtures" in each for each in fit.notices)


def test_another_mixture_under_the_standards_name_is_noticed():
    fit = fit_runs(measured(FIRST, [[9, 0, 0, 9]]), measured(lcuv.SECONDARY, [[0, 9, 9, 0]]))
    assert notice(fit, "same mixtures")


def test_a_peak_that_falls_outside_the_secondarys_window_is_named():
    short = replace(SECONDARY[0], times=SECONDARY[0].times[:70], y=SECONDARY[0].y[:70])
    assert "times 2.4" in notice(fit_runs(PRIMARY[:1], [short]), "doesn't record")


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda run: replace(run, y=0 * run.y), {}, "no peak above their noise"),
        (lambda run: measured(FIRST, [[0, 0, 0, 0]])[0], {}, "as if they were blanks"),
        (lambda run: replace(run, times=run.times[:5], y=run.y[:5]), {}, "at least 8 scans"),
        (lambda run: replace(run, x=run.x[:20], y=run.y[:, :20]), {}, "covers 210 to 324, but"),
        (lambda run: run, {"time_band": (11, 0)}, "time band 11:0 is out of range"),
        (lambda run: run, {"channel_band": (-1, 1)}, "channel band -1:1 is out of range"),
        (lambda run: run, {"trilinear": 4}, "two or more standards"),
    ],
)
def test_unusable_input_is_refused_with_its_cause(change, options, message):
    with pytest.raises(TransferError, match=message):
        fit_runs(PRIMARY[:1], [change(SECONDARY[0])], **options)


def test_more_components_than_the_standards_show_are_refused():
    with pytest.raises(TransferError, match="show 4 components"):
        fit_runs(PRIMARY[:2], SECONDARY[:2], trilinear=6)


def test_a_real_blank_is_refused_although_its_baseline_stands_out_from_the_noise(shared):
    folder = shared / "data/lcuv_knoevenagel"
    blank, mixture = assayio.read_samples(folder / "g2_blank_1.csv", folder / "g2_ba_1.csv").spectra
    with pytest.raises(TransferError, match="of the height of the calibration's runs"):
        fit_runs([blank], [blank], calibration_runs=mixture.y[None])


def test_real_mixtures_differ_five_times_less_after_a_fit_on_one(shared):
    runs = assayio.read_samples(*sorted((shared / "data/lcuv_knoevenagel").glob("g2_mix_?.csv"))).spectra
    others = [distort(run, noise=0.1, rng=np.random.default_rng(n)) for n, run in enumerate(runs)]
    before, after = differences(fit_runs(runs[:1], others[:1]), runs[0], runs[1:], others[1:]).T
    assert (after < before / 5).all()
