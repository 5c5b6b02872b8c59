"""Zhang's forecast: how the error moves as standards are added, and what that promises."""

from dataclasses import dataclass

import numpy as np

from assaycal.spectra.spectrum import Array
from assaycal.transfer.base import Correct, Correction, Outcome, Task
from assaycal.transfer.figures import own_error, rms
from assaycal.transfer.standards.table import Standards

_FIRST_COUNT = 3
_MOST_POINTS = 8
_LAST_POINTS = 3
_STEADY = 1.35  # the ratio within which the last points must lie
_COMPARABLE = 1.5  # times the primary's RMSECV


@dataclass(frozen=True, eq=False)
class Forecast:
    """One property's traces, each with a value for each of ``counts`` standards.

    Attributes:
        left_out: The RMSEP of standards that the fit had not seen; NaN where none was left.
        on_standards: The error on the standards that were used, a best case: the paper's SEP_xfer for GMR.
        factors: The number of latent variables that the standards favour; None but for GMR.
        primary_error: The primary's RMSECV; NaN if unknown.
    """

    counts: tuple[int, ...]
    left_out: Array
    on_standards: Array
    factors: tuple[int, ...] | None
    primary_error: float
    primary_factors: int | None
    verdict: str


def trace(task: Task, standards: Standards, outcome: Outcome) -> dict[str, Forecast]:
    """Repeats the transfer with the first 3, 4, ... standards. Empty where there are too few for a trace."""
    total, correct, truth = len(standards), outcome.correct, standards.truth
    if correct is None or total <= _FIRST_COUNT:
        return {}
    counts = tuple(sorted(set(np.linspace(_FIRST_COUNT, total, _MOST_POINTS).round().astype(int).tolist())))
    fits: list[Correction] = []
    left_out, own = np.full((2, len(counts), truth.shape[1]), np.nan)
    for point, count in enumerate(counts):
        task.progress("forecasting", point, len(counts))
        fits.append(outcome.correction if count == total else correct(task, standards.take(np.arange(count))))
        own[point] = rms(fits[-1].values(standards.secondary[:count]) - truth[:count])
        if count < total:
            reuse = count == total - 1
            left_out[point] = rms(
                (outcome.values if reuse else _unseen(task, standards, correct, count)) - truth
            )
    forecasts, final = {}, rms(outcome.values - truth)
    for column, model in enumerate(task.calibration.models):
        guided = [fit.guided[column] for fit in fits if fit.guided]
        on_standards = np.array([error for error, _ in guided]) if guided else own[:, column]
        factors = tuple(count for _, count in guided) or None
        error = own_error(model, np.nan)
        own_factors = int(model.settings["factors"]) if "factors" in model.settings else None
        traces = [left_out[:-1, column], on_standards] if guided else [left_out[:-1, column]]
        # An error that is near the primary's twice running has little left to settle.
        arrived = bool(np.all(traces[0][-2:] <= _COMPARABLE * error)) and len(traces[0]) > 1
        steady = arrived or all(_steady(each, error) for each in traces)
        verdict = _verdict(steady, float(final[column]), error)
        if factors and own_factors and 2 * max(factors[-_LAST_POINTS:]) < own_factors:
            verdict += (
                f". The standards favour {factors[-1]} of the primary's {own_factors} latent variables, "
                "a sign that the instruments vary differently"
            )
        forecasts[model.name] = Forecast(
            counts, left_out[:, column], on_standards, factors, error, own_factors, verdict
        )
    return forecasts


def _unseen(task: Task, standards: Standards, correct: Correct, count: int) -> Array:
    """Each standard's prediction by a fit on ``count`` of the others, shape (n, properties)."""
    total, values = len(standards), np.empty_like(standards.truth)
    for start in range(0, total, total - count):
        order = np.roll(np.arange(total), -start)
        unseen = order[: total - count]
        values[unseen] = correct(task, standards.leaving_out(unseen)).values(standards.secondary[unseen])
    return values


def _steady(errors: Array, primary_error: float) -> bool:
    """Whether the last points agree. What happens below the primary's own error doesn't matter."""
    last = np.fmax(errors[-_LAST_POINTS:], primary_error)
    return len(last) == _LAST_POINTS and bool(last.max() <= _STEADY * last.min())


def _verdict(steady: bool, error: float, primary_error: float) -> str:
    if not steady:
        return f"undecided: the error, now {error:.3g}, has not settled; measure more standards"
    if np.isnan(primary_error):
        return f"settled: expect an error of about {error:.3g}"
    if error <= _COMPARABLE * primary_error:
        return f"success: the error has settled at about {error:.3g}, near the primary's {primary_error:.3g}"
    return (
        f"limited: the error has settled at about {error:.3g}, well above the primary's {primary_error:.3g}; "
        "a few more standards are unlikely to close the gap"
    )
