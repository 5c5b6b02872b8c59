"""From one property's training data to its model, with limits, interval and figures."""

from dataclasses import replace

import numpy as np

from assaycal.calibration.property_model import PropertyModel, Training, Trial
from assaycal.diagnostics.limits import Interval, OutlierLimits
from assaycal.errors import CalibrationError
from assaycal.models import MODELS, Average
from assaycal.models.base import Fitted, Problem
from assaycal.models.cross_validation import freedom_of
from assaycal.models.linear import FitSubspace
from assaycal.models.methods.pcr import pcr_subspace
from assaycal.spectra.spectrum import Array

_MOST_MARGIN = 0.05  # of the range of the reference values
_CLIFF = 8.0
_FEW_GROUPS = 4
_ABSURD = 1e7  # times the usual spectrum's largest value, as where an export marks an overflow with 1e38


def check_problem(problem: Problem, min_samples: int = 3) -> None:
    """Refuse data from which nothing can be learnt."""
    if problem.sample_count < min_samples:
        raise CalibrationError(
            f"{problem.name}: {problem.recipe.method} needs at least {min_samples} different samples with a "
            f"reference value, and there are {problem.sample_count}; add samples"
        )
    if problem.groups is not None and (problem.fold_count < 2 or problem.most_factors < 1):
        raise CalibrationError(
            f"{problem.name}: leaving out a group leaves too few samples to fit; give at least two groups of "
            "two samples with a reference value, or calibrate without groups"
        )
    if np.ptp(problem.y) <= 1e-12 * np.abs(problem.y).max():
        raise CalibrationError(
            f"{problem.name} is {problem.y[0]:g} in every sample, so there is nothing to calibrate; "
            "add samples with other values"
        )
    check_sizes(problem)


def check_sizes(problem: Problem) -> None:
    peaks = np.abs(problem.rows).max(axis=1)
    if peaks.any() and peaks.max() / _ABSURD > np.median(peaks[peaks > 0]):
        raise CalibrationError(
            f"sample {problem.samples[peaks.argmax()]}: it holds {peaks.max():.3g}, which is absurdly large "
            "beside the other spectra; correct it or exclude it"
        )


def train(problem: Problem, unit: str = "") -> tuple[PropertyModel, tuple[str, ...]]:
    """Fit and cross-validate the recipe's method. Returns the model and the method's notices."""
    method = MODELS[problem.recipe.method]
    check_problem(problem, method.min_samples)
    prepared = method.prepare(problem)
    fitted = method.fit(prepared)
    notices = (*fitted.notices, *_about_groups(problem))
    if prepared is not problem:
        chosen = f"{problem.recipe.method} chose the preprocessing {prepared.recipe.preprocess}"
        notices = (f"{problem.name}: {chosen}; give the preprocessing none to do without", *notices)
    return replace(diagnose(prepared, fitted), unit=unit), notices


def _about_groups(problem: Problem) -> list[str]:
    if problem.groups is None:
        return []
    notices = []
    if (count := len(np.unique(problem.units))) < _FEW_GROUPS:
        notices.append(
            f"{problem.name}: {count} groups say little of how the next will differ; add more when you can"
        )
    elif count == problem.sample_count:
        notices.append(
            f"{problem.name}: each sample is a group of its own, so the groups change nothing; give a column "
            "whose value is the same for a whole day or batch"
        )
    placed = np.unique(np.column_stack([problem.replicates[problem.scored], problem.units]), axis=0)
    if len(placed) > problem.sample_count:
        notices.append(
            f"{problem.name}: the groups hold the same samples, so RMSECV is that of a known sample in a "
            "new group; validate on new samples"
        )
    return notices


def diagnose(problem: Problem, fitted: Fitted) -> PropertyModel:
    """Give a fitted model its outlier limits, interval and figures."""
    fit_subspace = fitted.subspace or pcr_subspace
    factors = fitted.factors if problem.recipe.factors else _spanning(problem, fit_subspace, fitted.factors)
    subspace = fit_subspace(problem.x, problem.y, problem.weights, factors)
    t2, q = np.empty((2, len(problem.y)))
    for done, fold in enumerate(problem.folds()):
        problem.progress(f"{problem.name}: estimating outlier limits", done, problem.fold_count)
        without = fit_subspace(fold.x, fold.y, fold.weights, factors)
        t2[fold.test], q[fold.test] = without.distances(fold.x_test)
    scored = problem.scored
    y, own = problem.y[scored], fitted.model.predict(problem.x[scored])
    freedom = max(len(y) - fitted.parameters, 1.0)
    training = Training(
        samples=tuple(problem.samples[row] for row in scored),
        reference=y,
        fitted=own,
        left_out=fitted.left_out[scored],
        t2=t2[scored],
        q=q[scored],
        rmsec=float(np.sqrt(np.sum((own - y) ** 2) / freedom)),
        rmsecv=float(problem.rmsecv(fitted.left_out)),
        freedom=freedom,
        curve=fitted.curve,
    )
    if not np.isfinite([training.rmsec, training.rmsecv, *training.t2, *training.q]).all():
        raise CalibrationError(
            f"{problem.name}: the fit is not finite; look for absurdly large values in the data"
        )
    settings = {"factors": fitted.factors, **fitted.settings}
    independent = problem.sample_count - 1.0
    if problem.groups is not None:
        settings["groups left out"] = len(np.unique(problem.units))
        independent = freedom_of(training.left_out - y, problem.units, problem.sample_count)
    return PropertyModel(
        problem.name,
        problem.recipe,
        problem.pipeline,
        fitted.model,
        settings=settings,
        trials=tuple(
            Trial(each.description, each.rmsecv or 0.0, f"{each.weight:.0%} of the average")
            for each in (fitted.model.members if isinstance(fitted.model, Average) else ())
        ),
        limits=OutlierLimits.estimate(subspace, training.t2, training.q),
        interval=Interval.estimate(training.rmsecv, independent).growing_with(training.t2, training.q),
        span=span_of(y, training.rmsecv),
        training=training,
    )


def _spanning(problem: Problem, fit_subspace: FitSubspace, factors: int) -> int:
    """The factors for T2 and Q: the model's, or as many as it takes to bring Q down to the noise.

    An absorber that doesn't overlap the analyte needs no factor. Left in Q, it would raise the limit until
    a foreign band passed unseen. Such spectra show a cliff: one further factor cuts the usual Q many times.
    """
    # Near the number of samples or of channels, Q falls to nothing whatever the spectra hold.
    most = min(problem.sample_count // 2, problem.x.shape[1] // 2, problem.recipe.max_factors)
    if most <= factors:
        return factors
    subspace = fit_subspace(problem.x, problem.y, problem.weights, most)
    rows = problem.x[problem.scored]
    usual = np.array([np.median(subspace.first(k).distances(rows)[1]) for k in range(factors, most + 1)])
    cliffs = np.flatnonzero(usual[:-1] > _CLIFF * usual[1:])
    return factors + int(cliffs[-1]) + 1 if len(cliffs) else factors


def span_of(y: Array, error: float) -> tuple[float, float]:
    """The range of the reference values, with a margin so that noise on a blank is not extrapolation."""
    width = float(np.ptp(y))
    margin = float(np.clip(2 * error, 1e-6 * width, _MOST_MARGIN * width))
    return float(y.min()) - margin, float(y.max()) + margin
