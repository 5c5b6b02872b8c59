"""A calibration from another program's regression vector."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from assaycal.calibration.calibration import Calibration
from assaycal.calibration.calibration_set import CalibrationSet
from assaycal.calibration.property_model import PropertyModel
from assaycal.diagnostics.limits import Interval
from assaycal.errors import CalibrationError
from assaycal.fitting.importing.proof import IMPORTED, reproducing, unproven
from assaycal.fitting.outliers import review
from assaycal.fitting.training import check_problem, diagnose, span_of
from assaycal.models import MODELS
from assaycal.models.base import Fitted, Problem
from assaycal.models.linear import Linear
from assaycal.models.recipe import Recipe
from assaycal.preprocessing import STEPS
from assaycal.preprocessing.base import StepInput
from assaycal.preprocessing.pipeline import Pipeline, learns, parse
from assaycal.spectra.grid import Grid
from assaycal.spectra.spectrum import SampleSet, Spectrum
from assaycal.spectra.subspace import principal_components
from assaycal.spectra.units import check_unit_names, check_units, convert_x

_EXPLAINED_VARIANCE = 0.999
_SUSPICIOUS_ERROR = 3.0  # times the RMSECV of PLS on the same spectra


def from_vector(
    x: ArrayLike,
    coefficients: ArrayLike,
    intercept: float,
    name: str,
    *,
    preprocess: str = "",
    data: SampleSet | None = None,
    factors: int | None = None,
    x_unit: str | None = None,
    y_kind: str | None = None,
    unit: str = "",
    expect: SampleSet | None = None,
) -> Calibration:
    """A calibration whose value of ``name`` is ``preprocessed spectrum @ coefficients + intercept``.

    Args:
        data: The calibration spectra, which give it outlier limits, and with reference values an interval.
        factors: The size of the space in which outliers are judged; by default chosen from ``data``.
        y_kind: What the vector applies to. Spectra of another declared kind are converted to it.
        expect: Spectra with the other program's predictions as their values of ``name``. The import is
            refused unless it reproduces them, and is marked as unproven without them.
    """
    vector = Linear(np.array(coefficients, dtype=np.float64), float(intercept))
    recipe = Recipe(IMPORTED, preprocess, factors=factors)
    calibration = build(grid_of(x, x_unit, y_kind), {name: vector}, recipe, data, {name: unit})
    if expect is not None:
        return reproducing(calibration, expect)
    doubts = _on_direction(calibration.grid, recipe, data)
    return unproven(replace(calibration, notices=(*calibration.notices, *doubts)))


def grid_of(x: ArrayLike, x_unit: str | None, y_kind: str | None) -> Grid:
    check_units(x_unit, y_kind)
    axis = np.array(x, dtype=np.float64)
    return Grid(Grid.common_to([Spectrum(axis, np.zeros(axis.shape))]).x, x_unit, y_kind)


def build(
    grid: Grid,
    vectors: Mapping[str, Linear],
    recipe: Recipe,
    data: SampleSet | None,
    units: Mapping[str, str],
) -> Calibration:
    for name, vector in vectors.items():
        if vector.coefficients.shape != grid.shape:
            raise CalibrationError(
                f"{name}: coefficients of shape {vector.coefficients.shape} don't fit an axis of "
                f"{grid.size} points; give one for each"
            )
        if len(blank := grid.x[~np.isfinite(vector.coefficients)]):
            raise CalibrationError(
                f"{name}: the vector has a missing value at {blank[0]:g}; fill it in, with 0 if the model "
                "doesn't use that point"
            )
        if not math.isfinite(vector.intercept) or not vector.coefficients.any():
            raise CalibrationError(
                f"{name}: the intercept is a missing value, or the vector is all zeros; export it again"
            )
    check_unit_names(units, list(vectors))
    kept = None
    if data is None:
        pipeline = _pipeline_without_data(grid, recipe)
        models = [PropertyModel(name, recipe, pipeline, vector) for name, vector in vectors.items()]
        notices = [
            "without calibration spectra it has no outlier limits and no intervals: any spectrum gets a "
            "value, flagged no_diagnostics"
        ]
    else:
        unknown = np.full(len(data), np.nan)
        references = {name: data.references.get(name, unknown).copy() for name in vectors}
        kept = CalibrationSet(grid, data.samples, grid.align_all(data.spectra), references)
        results = [_diagnosed(kept, name, vector, recipe) for name, vector in vectors.items()]
        models, notices = [model for model, _ in results], [line for _, said in results for line in said]
    named = tuple(replace(model, unit=units.get(model.name, "")) for model in models)
    return Calibration(grid, named, tuple(notices), calibration_set=kept)


def _on_direction(grid: Grid, recipe: Recipe, data: SampleSet | None) -> list[str]:
    """An odd derivative changes its sign with the order of the axis, which no outlier limit shows."""
    orders = [
        arguments[2]
        for step, arguments in parse(recipe.preprocess)
        if step is STEPS["savgol"] and arguments[2:]
    ]
    if sum(orders) % 2 == 0:
        return []
    rising = grid.x[-1] > grid.x[0]
    told = f"the derivative is taken in the vector's order, from {grid.x[0]:g} to {grid.x[-1]:g}"
    remedy = "if the other software took it the other way, reverse the vector's rows"
    if data is not None and not any(np.isfinite(values).any() for values in data.references.values()):
        x = convert_x(data.spectra[0].x, data.spectra[0].x_unit, grid.x_unit)
        if (x[-1] > x[0]) != rising:
            raise CalibrationError(
                f"{told}, but the spectra run the other way, so its sign is in doubt; put both in the "
                "order that the other software used, or give reference values to check it against"
            )
    return [f"{told}; {remedy}"]


def _pipeline_without_data(grid: Grid, recipe: Recipe) -> Pipeline:
    if learns(recipe.preprocess) or recipe.factors is not None:
        needy = recipe.preprocess if learns(recipe.preprocess) else "a number of factors"
        raise CalibrationError(f"{needy} needs the calibration spectra; give them too")
    return Pipeline.fit(recipe.preprocess, StepInput(grid, np.empty((0, grid.size))))[0]


def _diagnosed(
    kept: CalibrationSet, name: str, vector: Linear, recipe: Recipe
) -> tuple[PropertyModel, list[str]]:
    if recipe.factors is not None and recipe.factors < 1:
        raise CalibrationError(f"factors is {recipe.factors}; it must be at least 1")
    if not np.isfinite(kept.references[name]).any():
        return _without_references(kept, name, vector, recipe)
    check_problem(problem := kept.problem(name, recipe))
    # The vector can't be refitted, so PLS on the same spectra stands in for its space and its freedom.
    ours = MODELS["pls"].fit(problem)
    own = vector.predict(problem.x)
    model = diagnose(problem, replace(ours, model=vector, left_out=own, curve=None))
    assert model.training is not None
    error, attainable = model.training.rmsec, problem.rmsecv(ours.left_out)
    model = replace(
        model,
        training=replace(model.training, rmsecv=math.nan),
        interval=Interval.estimate(error, model.training.freedom),
    )
    notices = [f"{name}: the interval rests on the error on these spectra, and is not cross-validated"]
    if error > _SUSPICIOUS_ERROR * attainable:
        notices.append(
            f"{name}: the vector's error is {error:.3g}, where PLS reaches {attainable:.3g}; "
            "check the preprocessing, the intercept and the order of the axis"
        )
    return model, notices + review(model)


def _without_references(
    kept: CalibrationSet, name: str, vector: Linear, recipe: Recipe
) -> tuple[PropertyModel, list[str]]:
    x = Pipeline.fit(recipe.preprocess, StepInput(kept.grid, kept.rows))[1]
    own = np.nan_to_num(vector.predict(x))
    problem = Problem(name, kept.grid, kept.rows, own, kept.samples, np.ones(len(own)), recipe)
    check_problem(problem)
    most = min(problem.most_factors, recipe.factors or math.ceil(problem.sample_count / 4))
    variances = np.cumsum(np.sum(principal_components(problem.x, most).loadings ** 2, axis=1))
    enough = int(np.sum(variances < _EXPLAINED_VARIANCE * problem.x.var(axis=0, ddof=1).sum())) + 1
    factors = min(recipe.factors or enough, len(variances))
    model = diagnose(problem, Fitted(vector, own, factors, factors + 1))
    notice = f"{name}: the spectra have no reference values, so it has outlier limits but no interval"
    return replace(model, interval=None, training=None, span=span_of(own, math.inf)), [notice]
