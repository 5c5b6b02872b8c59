"""Outlier limits and intervals for the new instrument, from the left-out standards."""

from dataclasses import replace

import numpy as np

from assaycal.calibration.property_model import PropertyModel
from assaycal.diagnostics.limits import Interval, OutlierLimits, upper_limit
from assaycal.spectra.spectrum import Array
from assaycal.transfer.base import Outcome, Task
from assaycal.transfer.standards import Standards, rms

# One or two runs say nothing of a spread. Their distances are allowed for a sample twice as strong.
_RUN_MARGIN = 4.0
_MOST_REMOTE = 4.0
_MOST_MEDIANS = 6.0
_PRIMARY_NOISE = 0.3  # as a share of the primary's own error variance


def reassessed(task: Task, standards: Standards, outcome: Outcome) -> tuple[PropertyModel, ...]:
    """The outcome's models with limits and intervals that allow for the transfer's own error."""
    return tuple(
        replace(
            model,
            limits=_limits(task, standards, outcome, column),
            interval=_interval(task, standards, outcome, column),
        )
        for column, model in enumerate(outcome.correction.models)
    )


def _limits(task: Task, standards: Standards, outcome: Outcome, column: int) -> OutlierLimits | None:
    model = outcome.correction.models[column]
    if (limits := model.limits) is None:
        return None
    subspace, paired = limits.subspace, standards.paired
    if paired.any():
        rows = model.pipeline.apply(outcome.standardized[paired])
        expected = model.pipeline.apply(standards.primary[paired])
    else:
        known = np.isfinite(values := standards.references[:, column])
        rows = model.pipeline.apply(outcome.standardized[known])
        expected = task.adjusters[column].typical(values[known]) if task.adjusters else subspace.mean
    errors = rows - expected
    if outcome.correction.mapping is None and outcome.transform is None:
        # The spectra stay as they are, so the centre from which distances are measured moves to them.
        shift = errors.mean(axis=0)
        errors = (errors - shift) * len(errors) / max(len(errors) - 1, 1)
        limits = replace(limits, subspace=replace(subspace, mean=subspace.mean + shift))
    if paired.any():
        t2, q = subspace.distances(subspace.mean + errors)
        if outcome.transform is not None:
            return replace(limits, t2=limits.t2 + _RUN_MARGIN * t2.max(), q=limits.q + _RUN_MARGIN * q.max())
        remoteness = _remoteness(task, standards, column)
        return replace(limits, t2=limits.t2 + _allowed(t2, remoteness), q=limits.q + _allowed(q, remoteness))
    t2, q = subspace.distances(expected + errors)
    return replace(limits, t2=max(limits.t2, _allowed(t2)), q=max(limits.q, _allowed(q)))


def _allowed(squares: Array, remoteness: float = 1.0) -> float:
    """One badly transferred standard among a few would widen the limit until foreign bands passed it."""
    return min(upper_limit(squares), _MOST_MEDIANS * float(np.median(squares)) / remoteness)


def _interval(task: Task, standards: Standards, outcome: Outcome, column: int) -> Interval | None:
    """Adds the transfer's variance, with Welch and Satterthwaite's degrees of freedom for the sum."""
    model = outcome.correction.models[column]
    if (interval := model.interval) is None:
        return None
    errors = (outcome.values[:, column] - standards.aims[:, column]) * outcome.strength
    remoteness = 1.0 if outcome.transform else _remoteness(task, standards, column)
    added = _added_error(errors, standards, interval.error, remoteness)
    count = int(np.isfinite(errors).sum())
    if not outcome.cross_validated:
        # A correction from one standard is at least as uncertain as one prediction.
        added = max(added, interval.error)
    if not added:
        return interval
    own_freedom = max(len(set(model.training.samples)) - 1, 1) if model.training else np.inf
    share = added**2 / (added**2 + interval.error**2)
    widened = Interval.estimate(
        interval.error, 1 / (share**2 / count + (1 - share) ** 2 / own_freedom), added
    )
    return replace(widened, t=max(widened.t, interval.t))


def _remoteness(task: Task, standards: Standards, column: int) -> float:
    """How many times the transfer's variance on the standards exceeds that on a usual sample; at least 1.

    Standards are chosen for being extreme. Half of the variance is taken to grow with the squared distance
    from the centre, as errors of gain and shift do.
    """
    if not task.adjusters:
        return 1.0
    adjuster, paired = task.adjusters[column], standards.paired
    rows = adjuster.model.pipeline.apply(standards.primary[paired] if paired.any() else standards.secondary)
    centred = rows - (adjuster.mean if paired.any() else rows.mean(axis=0))
    return float(np.clip((1 + adjuster.spread(centred)) / 2, 1.0, _MOST_REMOTE))


def _added_error(errors: Array, standards: Standards, own: float, remoteness: float) -> float:
    """Pairs show the transfer's error alone. Against reference values it is what exceeds the model's own."""
    if standards.paired.any():
        # A bias is as large for a usual sample as for an extreme one.
        variance = errors[standards.paired].mean() ** 2 + errors[standards.paired].var() / remoteness
        # A difference between instruments holds the primary's noise, which ``own`` has already.
        return float(np.sqrt(max(variance - _PRIMARY_NOISE * own**2, variance / 2)))
    # However well they fit, a bias found from n reference values has their error over the root of n.
    return float(np.sqrt(max((rms(errors) ** 2 - own**2) / remoteness, own**2 / np.isfinite(errors).sum())))
