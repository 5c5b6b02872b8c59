"""Pairs of instruments with a known difference, for the second-order benchmark and tests."""

import numpy as np
from scipy.interpolate import CubicSpline

from assaycal.runs.standardization.fitting import fit_second_order
from assaycal.spectra.grid import Grid
from assaycal.spectra.spectrum import Spectrum


def wang_runs(noise, seed, height=2.0):
    """Wang and Kowalski's simulation: ((standard, test) on the first instrument, the same on the second).

    Nine Gaussian components; the standard holds the first seven and the test sample the last four. The
    paper gives positions and heights only in figures, so each seed draws its own. ``noise`` is a share of
    the highest response. At the default ``height`` the instruments differ about as the paper's did.
    """
    rng, shape = np.random.default_rng(seed), (30, 51)
    profiles = []
    for size, widths in zip(shape, [(0.05, 0.08), (0.06, 0.14)], strict=True):
        centres = np.concatenate([rng.permutation(np.linspace(0.12, 0.88, 7)), rng.uniform(0.15, 0.85, 2)])
        distance = np.linspace(0, 1, size)[:, None] - centres
        profiles.append(np.exp(-0.5 * (distance / rng.uniform(*widths, 9)) ** 2))
    shifted = [_quadratic_shift(profile) for profile in profiles]
    amounts = height * rng.uniform(0.6, 1.4, (2, 9))
    amounts[0, 7:] = amounts[1, :5] = 0

    def measure(chromatograms, spectra, gain, stray_light):
        for name, amount in zip(("standard", "test"), amounts, strict=True):
            y = -np.log(np.exp(-gain * (chromatograms * amount) @ spectra.T) + stray_light)  # eqs 9 and 10
            y += rng.normal(0, noise * y.max(), shape)
            yield Spectrum(200.0 + 2 * np.arange(shape[1]), y, name, times=np.arange(shape[0]))

    return tuple(measure(*profiles, 1.0, 0.01)), tuple(measure(*shifted, 1.1, 0.03))


def _quadratic_shift(profiles):
    """By -1 point at both ends and +1 in the middle, with linear interpolation."""
    index = np.arange(len(profiles))
    shift = 1 - 2 * np.linspace(-1, 1, len(index)) ** 2
    return np.column_stack([np.interp(index + shift, index, profile) for profile in profiles.T])


def distort(run, delay=3.0, bend=2.0, shift=1.5, gain=1.15, noise=0.0, rng=None):
    """A real run on a made-up second instrument, with cubic splines.

    Retention is late by ``delay`` scans, and by ``bend`` more in mid-run; the wavelength axis is off by
    ``shift`` in its own unit; the gain rises by a tenth from one end of the spectrum to the other.
    """
    position = np.linspace(0, 1, len(run.times))
    times = run.times - (delay + bend * np.sin(np.pi * position)) * np.median(np.diff(run.times))
    y = CubicSpline(run.times, run.y)(np.clip(times, run.times[0], run.times[-1]))
    y = CubicSpline(run.x, y, axis=1)(np.clip(run.x - shift, run.x[0], run.x[-1]))
    y *= gain * np.linspace(0.95, 1.05, len(run.x))
    if noise:
        y += rng.normal(0, noise, y.shape)
    return Spectrum(run.x, y, run.sample, times=run.times)


def fit_runs(primary, secondary, **options):
    """Second-order standardization of paired runs, with no calibration around it."""
    grids = Grid.common_to(primary), Grid.common_to(secondary)
    first, second = (
        grid.align_all(runs).reshape(-1, *grid.shape)
        for grid, runs in zip(grids, (primary, secondary), strict=True)
    )
    return fit_second_order(first, second, *grids, **options)


def differences(fit, standard, primary, secondary):
    """For each pair of runs, the rms difference before and after ``fit``; shape (runs, 2).

    They are compared on the grid of the primary's ``standard``.
    """
    grid = Grid.common_to([standard])
    wanted = grid.align_all(primary)
    after = fit.transform.apply(fit.transform.input_grid.align_all(secondary))
    return np.column_stack([rms(rows - wanted, axis=1) for rows in (grid.align_all(secondary), after)])


def rms(values, axis=None):
    return np.sqrt(np.mean(np.square(values), axis=axis))


def write_runs(folder, runs):
    """Write a SampleSet of runs as one file each, and return the list that names them."""
    folder.mkdir(exist_ok=True)
    lines = [",".join(["file", *runs.references])]
    for number, run in enumerate(runs.spectra):
        table, titles = np.column_stack([run.times, run.y]), ",".join(["time", *map(str, run.x)])
        np.savetxt(folder / f"{run.sample}.csv", table, "%.8g", ",", header=titles, comments="")
        lines.append(
            ",".join([f"{run.sample}.csv", *(str(known[number]) for known in runs.references.values())])
        )
    (folder / "list.csv").write_text("\n".join(lines) + "\n")
    return folder / "list.csv"
