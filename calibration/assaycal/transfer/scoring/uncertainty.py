"""Outlier limits and intervals for the new instrument, from the left-out standards."""

from dataclasses import replace

import numpy as np

from assaycal.calibration.property_model import PropertyModel
from assaycal.diagnostics.limits import Interval, OutlierLimits, upper_limit
from assaycal.models import Average
from assaycal.spectra.spectrum import Array
from assaycal.transfer.base import Outcome, Task
from assaycal.transfer.standards.table import Standards

# One or two runs say nothing of a spread. Their distances are allowed for a sample twice as strong.
_RUN_MARGIN = 4.0
_MOST_MEDIANS = 6.0
# Before any standard is seen, a transfer is taken to add as much error as the model has. That belief is worth
# this many standards, so two that happen to agree can't make the interval narrow. It fades as far as the
# standards show more error: a very precise model says nothing of a second instrument.
_PRIOR_STANDARDS = 3.0
_GUESS = 2.0  # standard deviations of the calibration's values: the half-width that needs no spectrum
_TO_BLAME = 1.5  # times the primary's half-width


def reassessed(task: Task, standards: Standards, outcome: Outcome) -> tuple[PropertyModel, ...]:
    """The outcome's models with limits and intervals that allow for the transfer's own error."""
    return tuple(
        replace(
            model,
            limits=_limits(task, standards, outcome, column),
            interval=_interval(standards, outcome, column),
            widest=_widest(model),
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
        pool = task.pools[column]
        expected = subspace.mean if pool is None else pool.typical(values[known])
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
        return replace(limits, t2=limits.t2 + _allowed(t2), q=limits.q + _allowed(q))
    t2, q = subspace.distances(expected + errors)
    return replace(limits, t2=max(limits.t2, _allowed(t2)), q=max(limits.q, _allowed(q)))


def _allowed(squares: Array) -> float:
    """One badly transferred standard among a few would widen the limit until foreign bands passed it."""
    return min(upper_limit(squares), _MOST_MEDIANS * float(np.median(squares)))


def _interval(standards: Standards, outcome: Outcome, column: int) -> Interval | None:
    """Adds the transfer's variance, with Welch and Satterthwaite's degrees of freedom for the sum."""
    model = outcome.correction.models[column]
    if (interval := model.interval) is None:
        return None
    error = float(outcome.correction.own_errors[column])
    own, errors = error**2, outcome.errors[:, column] * outcome.strength
    # Pairs show the transfer's error alone. Against reference values it is what exceeds the model's own.
    squares = (errors**2 - np.where(standards.paired, 0.0, own))[np.isfinite(errors)]
    count = len(squares) - 1
    if outcome.transform is not None:
        added, freedom = max(squares.mean(), 0.0 if outcome.cross_validated else own), count + 1.0
    else:
        seen = max(float(squares.mean()), 0.0)
        belief = _PRIOR_STANDARDS * (np.sqrt(own / seen) if seen > own > 0 else 1.0)
        freedom = max(count + belief, 1.0)
        added = (count * seen + belief * own) / (count + belief)
    if not added:
        return interval
    own_freedom = max(len(set(model.training.samples)) - 1, 1) if model.training else np.inf
    share = added / (added + own)
    t = Interval.estimate(1.0, 1 / (share**2 / freedom + (1 - share) ** 2 / own_freedom)).t
    if outcome.correction.refits and isinstance(model.model, Average):
        # Each interval adds the members' disagreement, of which the usual part is in these errors already.
        _, usual = model.model.predict_with_variance(model.pipeline.apply(outcome.standardized))
        added -= min(float(np.median(usual)), added / 2)
    return replace(interval, error=error, t=max(t, interval.t), added=float(np.sqrt(added)))


def _widest(model: PropertyModel) -> float | None:
    """An interval is of no use once a guess from the calibration's values does as well."""
    if model.interval is None or model.training is None:
        return None
    own = model.interval.t * model.interval.error
    return max(_GUESS * float(np.std(model.training.reference)), _TO_BLAME * own)
