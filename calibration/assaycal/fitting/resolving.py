"""From standards' runs to models that resolve each analyte's peak."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np

from assaycal.calibration.calibration_set import CalibrationSet
from assaycal.calibration.property_model import PropertyModel, Training
from assaycal.diagnostics.limits import Interval
from assaycal.errors import CalibrationError
from assaycal.fitting.training import check_sizes, span_of
from assaycal.models.base import Problem
from assaycal.models.recipe import Recipe
from assaycal.preprocessing.pipeline import parse
from assaycal.runs.resolution.analyte import Analyte
from assaycal.runs.resolution.learning import is_same_peak, learn
from assaycal.runs.resolution.measuring import Finding, measure
from assaycal.runs.resolution.resolver import METHOD, Resolver
from assaycal.runs.resolution.response import Response
from assaycal.spectra.banded import Index
from assaycal.spectra.spectrum import Array
from assaycal.support.progress import Progress

RETENTION = "retention of "
"""Followed by a property's name, the option that says which peak is its own."""

_FEWEST_SCANS, _FEWEST_CHANNELS = 12, 3
_POOR_LINE = 0.05
_DOUBTS = {
    "saturated": "is saturated in {}, left out of the line; dilute such standards",
    "cut_off": "is cut off by an end of the run in {}; record a longer window",
    "unresolved": "can't be told from a neighbour in {}; use standards that hold it alone",
    "peak_shifted": "has another retention or width in {}; check those runs",
}


def check_recipe(recipe: Recipe, names: Sequence[str], search: bool, grouped: bool) -> None:
    asked = {"preprocessing": parse(recipe.preprocess), "factors": recipe.factors, "search": search}
    for setting, given in {**asked, "groups": grouped}.items():
        if given:
            raise CalibrationError(f"{METHOD} takes no {setting}; leave that out")
    for option, value in recipe.options.items():
        if option not in [RETENTION + name for name in names]:
            raise CalibrationError(
                f"{METHOD} has no option {option!r}; it takes the retention of {', '.join(names)}"
            )
        if isinstance(value, str) or not np.isfinite(value):
            raise CalibrationError(f"the {option} is {value!r}; give a time as a number")


def train_resolvers(
    standards: CalibrationSet, recipes: Mapping[str, Recipe], units: Mapping[str, str], progress: Progress
) -> tuple[list[PropertyModel], list[str]]:
    """A model for each recipe, and the notices. Analytes that overlap are parted by each other's spectra."""
    problems = {name: standards.problem(name, recipe) for name, recipe in recipes.items()}
    analytes, notices, models = dict[str, Analyte](), list[str](), []
    for done, (name, problem) in enumerate(problems.items()):
        progress("finding the analytes' peaks", done, len(problems))
        analytes[name], minor = _analyte(problem, standards)
        if minor:
            times = ", ".join(f"{each.retention:.4g}" for each in minor)
            notices.append(
                f"{name}: its peak is taken to be that at {analytes[name].retention:.4g}, and the smaller at "
                f"{times} to be impurities; if that is wrong, give --retention"
            )
    for done, (name, problem) in enumerate(problems.items()):
        progress("measuring the standards", done, len(problems))
        alike = [other for other in problems if _share_channels(problem, problems[other])]
        _check_distinct({other: analytes[other] for other in alike})
        others = tuple(analytes[other] for other in alike if other != name)
        model, said = _model(problem, analytes[name], others, units.get(name, ""))
        models.append(model)
        notices += said
    return models, notices


def _share_channels(one: Problem, other: Problem) -> bool:
    return np.array_equal(one.pipeline.output_grid.x, other.pipeline.output_grid.x)


def _runs(problem: Problem) -> tuple[Array, Array]:
    """The times, and the runs in the recipe's channels."""
    grid = problem.pipeline.output_grid
    if grid.times is None:
        raise CalibrationError(f"{METHOD} resolves runs, and these are single spectra; choose another method")
    if len(grid.times) < _FEWEST_SCANS or len(grid.x) < _FEWEST_CHANNELS:
        raise CalibrationError(
            f"{METHOD} needs runs of at least {_FEWEST_SCANS} scans and {_FEWEST_CHANNELS} channels, and "
            f"these have {len(grid.times)} and {len(grid.x)}; export more, or choose another method"
        )
    if grid.times[0] > grid.times[-1]:
        raise CalibrationError("the first run's times fall; export it with rising times")
    return grid.times, problem.x.reshape(-1, *grid.shape)


def _analyte(problem: Problem, standards: CalibrationSet) -> tuple[Analyte, list[Analyte]]:
    name = problem.name
    if not (problem.y > 0).any() or (problem.y < 0).any():
        raise CalibrationError(
            f"{name}: {METHOD} needs a standard with an amount above 0, and none below; check the values"
        )
    check_sizes(problem)
    times, runs = _runs(problem)
    known = [y[standards.rows_of(name)] for other, y in standards.references.items() if other != name]
    companions = np.reshape([y for y in known if np.isfinite(y).all()], (-1, len(runs))).T
    retention = problem.recipe.options.get(RETENTION + name)
    try:
        return learn(times, runs, problem.y, companions, None if retention is None else float(retention))
    except CalibrationError as error:
        raise CalibrationError(f"{name}: {error}") from None


def _check_distinct(analytes: Mapping[str, Analyte]) -> None:
    for (name, one), (other_name, other) in combinations(analytes.items(), 2):
        if is_same_peak(one, other):
            raise CalibrationError(
                f"{name} and {other_name} have the same peak, at {one.retention:.4g}; say where each is with "
                "--retention, or add standards that hold them apart"
            )


def _model(
    problem: Problem, analyte: Analyte, others: tuple[Analyte, ...], unit: str
) -> tuple[PropertyModel, list[str]]:
    times, runs = _runs(problem)
    findings = [measure(analyte, others, times, run) for run in runs]
    notices = _doubts(problem, findings)
    used = [row for row, finding in enumerate(findings) if "saturated" not in finding.flags]
    y, findings = problem.y[used], [findings[row] for row in used]
    if not y.any():
        raise CalibrationError(f"{problem.name}: its peak is saturated in every standard; dilute them")
    noise = measure(analyte, others, times, np.zeros(runs.shape[1:])).peak.error
    response = Response.fit(y, findings, noise)
    if not response.sensitivity > 0:
        raise CalibrationError(f"{problem.name}: its peak is no higher than in the blanks; check the values")
    samples = tuple(problem.samples[row] for row in used)
    training = _training(samples, problem.replicates[used], y, findings, response)
    if response.scatter > _POOR_LINE:
        worst = samples[int(np.abs(training.fitted - y).argmax())]
        notices.append(
            f"{problem.name}: the standards scatter by {response.scatter:.0%} about a straight line, {worst} "
            "the most; check their values, and whether the highest are in the detector's linear range"
        )
    if response.blank > 3 * noise:
        notices.append(
            f"{problem.name}: runs without it have a peak in its place, worth "
            f"{response.blank / response.sensitivity:.2g}, which is subtracted from every value"
        )
    usual = float(np.hypot(response.scatter * np.sqrt(np.mean(y[y > 0] ** 2)), response.detection_limit / 3))
    model = PropertyModel(
        problem.name,
        problem.recipe,
        problem.pipeline,
        Resolver(times, analyte, others, response),
        unit,
        {
            "retention": analyte.retention,
            "width": analyte.width,
            "detection limit": response.detection_limit,
        },
        interval=Interval.estimate(usual, response.freedom),
        # The line passes through zero, so no amount is too low for it.
        span=span_of(np.array([0.0, y.max()]), np.inf),
        training=training,
    )
    return model, notices


def _doubts(problem: Problem, findings: Sequence[Finding]) -> list[str]:
    notices = []
    for flag, text in _DOUBTS.items():
        rows = [row for row, finding in enumerate(findings) if flag in finding.flags and problem.y[row] > 0]
        if rows:
            named = ", ".join(dict.fromkeys(problem.samples[row] for row in rows))
            notices.append(f"{problem.name}: its peak {text.format(named)}")
    return notices


def _training(
    samples: tuple[str, ...], replicates: Index, y: Array, findings: Sequence[Finding], response: Response
) -> Training:
    """Each standard is left out of the line. The spectrum and the peak's shape stay those of all."""
    fitted = np.array([response.amount(finding.peak.height) for finding in findings])
    others = (replicates[:, None] != replicates) & (y > 0)
    found = others @ fitted
    left_out = fitted * np.divide(others @ y, found, out=np.ones(len(y)), where=found > 0)
    freedom, none = max(len(y) - 1.0, 1.0), np.full(len(y), np.nan)
    rmsec = float(np.sqrt(np.sum((fitted - y) ** 2) / freedom))
    rmsecv = float(np.sqrt(np.mean((left_out - y) ** 2))) if others.any(axis=1).all() else np.nan
    return Training(samples, y, fitted, left_out, none, none, rmsec, rmsecv, freedom)
