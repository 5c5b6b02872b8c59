"""Second-order standardization from paired runs, start to finish."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from assaycal.errors import SpectrumError, TransferError
from assaycal.models.recipe import Setting
from assaycal.runs.signal import denoised, heights
from assaycal.runs.standardization.adequacy import Order, notices_on, rank_of
from assaycal.runs.standardization.least_squares.selection import stretch_folds
from assaycal.runs.standardization.least_squares.solver import Solution
from assaycal.runs.standardization.mapping import RunTransform
from assaycal.runs.standardization.stages.free_bands import Band, BandModel, fit_free_bands
from assaycal.runs.standardization.stages.trilinear import TrilinearSolution, fit_trilinear
from assaycal.runs.standardization.stages.warp import fit_warp
from assaycal.runs.standardization.stages.warp_model import WarpModel
from assaycal.spectra.grid import Grid
from assaycal.spectra.interpolation import interpolator
from assaycal.spectra.spectrum import Array
from assaycal.support.progress import Progress, no_progress

_FEWEST_SCANS = 8
_WIDEST_BAND = 10  # diagonals on one side
_MAX_FOLDS = 5
# How many times higher the calibration's runs may be than the standards, before those are weak or blank.
_WEAK, _BLANK = 2.0, 50.0


@dataclass(frozen=True, eq=False)
class SecondOrderFit:
    """A fitted transform, with what there is to say about it.

    Attributes:
        held_out: The standards, (standards, scans, channels), as fits that didn't see them standardize
            them: whole standards are left out in turn, or of a single one, stretches of its run.
        strength: How many times higher a typical calibration run is than the standards; at least 1.
    """

    transform: RunTransform
    held_out: Array
    strength: float
    settings: dict[str, Setting]
    notices: tuple[str, ...]


def fit_second_order(
    primary: Array,
    secondary: Array,
    primary_grid: Grid,
    secondary_grid: Grid,
    *,
    time_band: Band | None = None,
    channel_band: Band | None = None,
    trilinear: int | None = None,
    calibration_runs: Array | None = None,
    progress: Progress = no_progress,
) -> SecondOrderFit:
    """Fit N1 = A N2 B to standards of shape (standards, scans, channels), each on its instrument's grid.

    Args:
        time_band: The diagonals of A before and after the fitted shift; chosen if None.
        channel_band: Likewise for B.
        trilinear: The number of components, to fit the bands to a trilinear decomposition of the standards.
        calibration_runs: The primary's, which show where a gap in the standards matters.
    """
    grids, bands = (primary_grid, secondary_grid), (time_band, channel_band)
    _check_standards(primary, secondary, grids)
    _check_options(primary, bands, trilinear)
    strength = _strength(primary, calibration_runs)
    folds, axes = stretch_folds(primary), (np.asarray(primary_grid.times), primary_grid.x)
    progress("Aligning the runs", 0, 1)
    # A bend that weak standards suggest is a small misfit there, but a large error at full height.
    warp = fit_warp(primary, denoised(secondary), grids, folds, may_bend=strength < _WEAK)
    progress("Fitting the bands", 0, 1)
    aligned = warp.problem.predictions(warp.unknowns)
    rest: Solution[BandModel] | TrilinearSolution
    if trilinear is None:
        weights = warp.problem.scan_weights, warp.problem.channel_weights
        rest = fit_free_bands(primary, aligned, weights, folds, axes, bands)
        chosen = list(rest.problem.model.bands)
    else:
        rest = fit_trilinear(primary, aligned, trilinear, axes, bands)
        chosen = [fit.problem.model.bands[0] for fit in rest.fits]
    mapping = warp.mapping().then(rest.mapping())
    residuals = primary - [mapping.apply(run) for run in secondary]
    left_out = folds if len(primary) == 1 else _standard_folds(primary)
    held_out = _held_out(warp, rest, secondary, left_out, progress)
    orders = _orders(warp, axes, chosen, bands)
    settings: dict[str, Setting] = {} if trilinear is None else {"trilinear": trilinear}
    for order in orders:
        settings[f"{order.name}_shift"] = f"{order.shift.min():+.3g} to {order.shift.max():+.3g}"
        settings[f"{order.name}_band"] = f"{order.band[0]}:{order.band[1]}"
    notices = list(notices_on(primary, residuals, orders, calibration_runs))
    if strength >= _WEAK:
        notices.append(
            f"the calibration's runs are {strength:.2g} times as high as the standards, which magnifies the "
            "transfer's errors; use a stronger standard"
        )
    # The mapping would blur the copies that fill up a short run into what looks like real scans.
    transform = RunTransform(replace(secondary_grid, open_ended=None), mapping)
    return SecondOrderFit(transform, held_out, strength, settings, tuple(notices))


def _strength(standards: Array, calibration_runs: Array | None) -> float:
    if calibration_runs is None:
        return 1.0
    strength = float(np.median(heights(calibration_runs)) / heights(standards).max())
    if strength > _BLANK:
        raise TransferError(
            f"the standards reach only {1 / strength:.1%} of the height of the calibration's runs, as if "
            "they were blanks; use a mixture like the samples"
        )
    return max(strength, 1.0)


def _orders(
    warp: Solution[WarpModel], axes: Sequence[Array], bands: Sequence[Band], given: Sequence[Band | None]
) -> list[Order]:
    problem, orders = warp.problem, []
    axis_maps = problem.model.time, problem.model.channel
    weights = problem.scan_weights.max(axis=0), problem.channel_weights
    for n, (name, (shift, gain, *_)) in enumerate(zip(("time", "channel"), warp.curves(), strict=True)):
        found_at, measured = axis_maps[n].shifted(shift), axis_maps[n].measured(shift) > 0
        has_signal = weights[n] >= 0.5 * weights[n].max()
        orders.append(
            Order(name, axes[n], found_at, 1 + gain, measured, has_signal, bands[n], bool(given[n]))
        )
    return orders


def _standard_folds(standards: Array) -> Array:
    """Like ``stretch_folds``, but of whole standards."""
    count = min(len(standards), _MAX_FOLDS)
    left_out = np.arange(len(standards)) % count == np.arange(count)[:, None]
    return np.repeat(left_out[:, :, None], standards.shape[1], axis=2).astype(np.float64)


def _held_out(
    warp: Solution[WarpModel],
    rest: Solution[BandModel] | TrilinearSolution,
    measured: Array,
    folds: Array,
    progress: Progress,
) -> Array:
    """Both stages are fitted again for each fold, with the bands and penalties chosen on all the data.

    They are applied to the secondary's standards as ``measured``, since samples have noise too.
    """
    primary, secondary = warp.problem.primary, warp.problem.secondary
    held_out = np.zeros_like(primary)
    for number, fold in enumerate(folds):
        progress("Leaving standards out", number, len(folds))
        weights = warp.problem.scan_weights * (1 - fold)
        first = warp.refitted(primary, secondary, weights).mapping()
        second = rest.refitted(primary, np.array([first.apply(run) for run in secondary]), weights).mapping()
        held_out += fold[:, :, None] * [second.apply(first.apply(run)) for run in measured]
    progress("Leaving standards out", len(folds), len(folds))
    return held_out


def _check_standards(primary: Array, secondary: Array, grids: tuple[Grid, Grid]) -> None:
    for name, runs in (("primary", primary), ("secondary", secondary)):
        _, scans, channels = runs.shape
        if scans < _FEWEST_SCANS or channels < 2:
            raise TransferError(
                f"the {name}'s runs have {scans} scans of {channels} channels, too few for a second-order "
                f"transfer; it needs at least {_FEWEST_SCANS} scans of 2 channels"
            )
        if not rank_of(runs - runs.mean(axis=1, keepdims=True)):
            raise TransferError(
                f"the {name}'s standards show no peak above their noise, as if they were blanks; "
                "use a mixture with peaks all over the run"
            )
    try:
        interpolator(grids[1].x, grids[0].x, slack=2.0)
    except SpectrumError as error:
        raise TransferError(f"the secondary's standards can't be used: {error}") from None


def _check_options(primary: Array, bands: tuple[Band | None, Band | None], trilinear: int | None) -> None:
    for name, band, size in zip(("time", "channel"), bands, primary.shape[1:], strict=True):
        widest = min(_WIDEST_BAND, (size - 1) // 2)
        if band is not None and not all(0 <= side <= widest for side in band):
            raise TransferError(
                f"the {name} band {band[0]}:{band[1]} is out of range; give 0 to {widest} diagonals on each "
                "side. The band follows the fitted shift, so it need not span it"
            )
    if trilinear is not None:
        if len(primary) < 2:
            raise TransferError(
                "a trilinear decomposition needs two or more standards with different proportions; "
                "add one, or leave out --trilinear"
            )
        if not 1 <= trilinear <= (rank := rank_of(primary)):
            raise TransferError(
                f"the standards show {rank} components, so they can't be resolved into {trilinear}; "
                f"give --trilinear a number from 1 to {rank}"
            )
