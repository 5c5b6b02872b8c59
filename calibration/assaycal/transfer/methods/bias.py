"""A bias added to the predictions, with a slope where the standards prove one."""

from dataclasses import replace

import numpy as np

from assaycal.models.average import Average
from assaycal.models.recipe import Setting
from assaycal.spectra.spectrum import Array
from assaycal.transfer.base import Correction, Method, Task, validated
from assaycal.transfer.standards.table import Standards

_FEWEST_FOR_A_SLOPE = 4
# Strict, since a slope that is wrong does harm at both ends of the range.
_SLOPE_PROBABILITY = 0.99


def correct(task: Task, standards: Standards) -> Correction:
    predicted, truth = task.unchanged().values(standards.secondary), standards.truth
    models, settings = [], dict[str, Setting]()
    for column, model in enumerate(task.calibration.models):
        known = np.isfinite(truth[:, column])
        slope, offset = fit_line(predicted[known, column], truth[known, column])
        inner = model.model
        if isinstance(inner, Average) and known.any():
            inner = inner.agreeing_on(model.pipeline.apply(standards.secondary[known]))
        models.append(
            replace(model, model=inner, slope=slope * model.slope, offset=slope * model.offset + offset)
        )
        settings |= {f"{model.name} slope": slope, f"{model.name} bias": offset}
    return Correction(tuple(models), settings=settings)


def fit_line(predicted: Array, wanted: Array) -> tuple[float, float]:
    """The slope and offset from ``predicted`` to ``wanted``. The slope is 1 unless a t-test rejects that."""
    from scipy.special import stdtrit

    if not len(wanted):
        return 1.0, 0.0
    x, y, slope = predicted - predicted.mean(), wanted - wanted.mean(), 1.0
    if len(x) >= _FEWEST_FOR_A_SLOPE and x @ x > 0:
        fitted, freedom = float(x @ y / (x @ x)), len(x) - 2
        error = np.sqrt(np.sum((y - fitted * x) ** 2) / freedom / (x @ x))
        margin = stdtrit(freedom, (1 + _SLOPE_PROBABILITY) / 2) * error
        # A slope that can't be told from 0 would only replace each prediction by the standards' mean.
        if abs(fitted - 1) > margin and fitted > margin:
            slope = fitted
    return slope, float(wanted.mean() - slope * predicted.mean())


METHOD = Method(validated(correct), uses="either", orders=(1, 2), maps_spectra=False)
