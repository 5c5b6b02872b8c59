"""The table's entry for second-order runs, whose numerics are in ``runs``."""

from dataclasses import replace

import numpy as np

import assaycal.runs.standardization  # noqa: F401 (marks the stored parts, which loading looks for here)
from assaycal.spectra.grid import Grid
from assaycal.spectra.spectrum import SampleSet
from assaycal.transfer.base import Method, Outcome, Task
from assaycal.transfer.figures import values_of
from assaycal.transfer.standards.table import Standards

_SPARE_CHANNELS = 8


def secondary_grid(grid: Grid, standards: SampleSet) -> Grid:
    """The standards' own times, and their channels near the primary's ``grid``: a shift reads past it."""
    own = Grid.common_to(standards.spectra, grid.x_unit)
    spare = _SPARE_CHANNELS * np.ptp(own.x) / len(own.x)
    near = own.x[(own.x >= grid.x.min() - spare) & (own.x <= grid.x.max() + spare)]
    # Where none is near, the fit says what the standards cover and what they should.
    return replace(
        grid, x=near if len(near) > 1 else own.x, times=grid.times if own.times is None else own.times
    )


def fit(task: Task, standards: Standards) -> Outcome:
    from assaycal.runs.standardization.fitting import fit_second_order

    grid, stored, options = task.calibration.grid, task.calibration.calibration_set, task.options
    fitted = fit_second_order(
        standards.primary.reshape(-1, *grid.shape),
        standards.secondary.reshape(-1, *task.secondary_grid.shape),
        grid,
        task.secondary_grid,
        time_band=options.time_band,
        channel_band=options.channel_band,
        trilinear=options.trilinear,
        calibration_runs=None if stored is None else stored.rows.reshape(-1, *grid.shape),
        progress=task.progress,
    )
    rows = fitted.held_out.reshape(len(standards), -1)
    values = values_of(task.calibration.models, rows)
    return Outcome(
        replace(task.unchanged(), settings=fitted.settings),
        rows,
        values,
        values - standards.aims,
        cross_validated=len(standards) > 1,
        notices=fitted.notices,
        transform=fitted.transform,
        strength=fitted.strength,
    )


METHOD = Method(fit, uses="pairs", orders=(2,), options=("time_band", "channel_band", "trilinear"))
