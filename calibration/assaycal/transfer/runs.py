"""The table's entry for second-order runs, whose numerics are in ``second_order``."""

from dataclasses import replace

import assaycal.transfer.second_order  # noqa: F401 (marks the stored parts, which loading looks for here)
from assaycal.transfer.base import Method, Outcome, Task, values_of
from assaycal.transfer.standards import Standards


def fit(task: Task, standards: Standards) -> Outcome:
    from assaycal.transfer.second_order.fitting import fit_second_order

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
    return Outcome(
        replace(task.unchanged(), settings=fitted.settings),
        rows,
        values_of(task.calibration.models, rows),
        cross_validated=len(standards) > 1,
        notices=fitted.notices,
        transform=fitted.transform,
    )


METHOD = Method(fit, uses="pairs", orders=(2,), options=("time_band", "channel_band", "trilinear"))
