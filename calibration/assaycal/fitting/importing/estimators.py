"""A calibration from a fitted scikit-learn estimator, which is known only by what it predicts."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from assaycal.calibration.calibration import Calibration
from assaycal.errors import CalibrationError
from assaycal.fitting.importing.proof import IMPORTED, proven, reproducing
from assaycal.fitting.importing.vector import build, grid_of
from assaycal.models.linear import Linear
from assaycal.models.recipe import Recipe
from assaycal.preprocessing import STEPS
from assaycal.preprocessing.base import StepInput
from assaycal.preprocessing.pipeline import Pipeline, learns, parse
from assaycal.spectra.grid import Grid
from assaycal.spectra.spectrum import Array, SampleSet

_PROBE = 2.0**20  # large, so that the intercept's rounding is lost in the response
_PROBES_AT_ONCE = 256
_TRIALS = 40
_SAME = 1e-7  # of the spread of the values


class Regressor(Protocol):
    """A fitted scikit-learn estimator or pipeline."""

    def predict(self, rows: Any, /) -> Any: ...


def from_sklearn(
    estimator: Regressor,
    x: ArrayLike,
    properties: Sequence[str],
    *,
    preprocess: str = "",
    data: SampleSet | None = None,
    factors: int | None = None,
    x_unit: str | None = None,
    y_kind: str | None = None,
    units: Mapping[str, str] | None = None,
    expect: SampleSet | None = None,
) -> Calibration:
    """A calibration that is shown to predict what a fitted estimator does. Any other is refused.

    The vector is read off the estimator's predictions, so it takes in every linear step of a pipeline.

    Args:
        preprocess: The steps that are not linear, such as ``snv``. Where the pipeline starts with them, it
            is the proof. Where they were done beforehand, the proof is ``expect``, or the very spectra that
            the estimator was fitted on as ``data``. See ``from_vector`` for the other arguments.
    """
    grid, names = (
        grid_of(x, x_unit, y_kind),
        [properties] if isinstance(properties, str) else list(properties),
    )
    trials = _trial_spectra(grid, data)
    theirs = _respond(estimator.predict, trials)
    if len(set(names)) != len(names) or len(names) != theirs.shape[1]:
        raise CalibrationError(
            f"the estimator predicts {theirs.shape[1]} properties; give that many different names"
        )

    def built(steps: str, coefficients: Array, intercepts: Array) -> Calibration:
        vectors = {
            name: Linear(vector.copy(), float(intercept))
            for name, vector, intercept in zip(names, coefficients.T, intercepts, strict=True)
        }
        return build(grid, vectors, Recipe(IMPORTED, steps, factors=factors), data, units or {})

    for steps, coefficients, intercepts in _readings(estimator, preprocess, grid, data, trials, theirs):
        calibration = built(steps, coefficients, intercepts)
        if _agree(calibration.predict(trials).value, theirs):
            if len(parse(steps)) < len(parse(preprocess)):
                notice = f"the pipeline's steps after {steps} are linear, and are part of the vector"
                calibration = replace(calibration, notices=(*calibration.notices, notice))
            calibration = proven(calibration, f"reproduces its estimator on {len(trials)} spectra")
            return calibration if expect is None else reproducing(calibration, expect)
    if (linear := _probe(estimator, grid.size)) is None or not parse(preprocess):
        raise _not_linear(preprocess)
    calibration = built(preprocess, *linear)
    if expect is not None:
        return reproducing(calibration, expect)
    if not _was_fitted_on(estimator, calibration):
        raise CalibrationError(
            f"nothing shows that {preprocess} here is what the estimator's spectra went through, and "
            "programs differ in the ends of a derivative and in the scale of SNV. Give the whole pipeline, "
            "and name in preprocess only its steps that are not linear; or give its predictions as expect"
        )
    return proven(calibration, "its preprocessing gives the mean spectrum that the estimator was fitted on")


def _not_linear(preprocess: str) -> CalibrationError:
    if parse(preprocess):
        return CalibrationError(
            f"the estimator is not linear after {preprocess}, or its own first steps give other values; name "
            "them as they are, give the spectra that it was fitted on as data, or build a new calibration"
        )
    return CalibrationError(
        "the estimator is not linear in the spectrum, so it has no regression vector; if its pipeline starts "
        "with steps such as SNV, leave them in it and name them in preprocess"
    )


def _readings(
    estimator: Any, preprocess: str, grid: Grid, data: SampleSet | None, trials: Array, theirs: Array
) -> Iterator[tuple[str, Array, Array]]:
    """Steps with the vectors and intercepts that may make them the estimator, the most steps first."""
    if not parse(preprocess):
        if linear := _probe(estimator, grid.size):
            yield preprocess, *linear
        return
    whole = getattr(estimator, "best_estimator_", estimator)
    tails = [_probe(whole[first:], grid.size) for first in range(1, len(getattr(whole, "steps", ())))]
    words = [word for word in preprocess.split(",") if parse(word)]
    rows = np.empty((0, grid.size)) if data is None else grid.align_all(data.spectra)
    for steps in (",".join(words[:count]) for count in range(len(words), 0, -1)):
        if data is None and learns(steps):
            raise CalibrationError(f"{steps} needs the calibration spectra; give them too")
        if _follows_references(steps):
            continue
        prepared = Pipeline.fit(steps, StepInput(grid, rows))[0].apply(trials)
        for coefficients, intercepts in filter(None, tails):
            # Programs scale a step differently: SNV divides by n or by n - 1, a derivative by the step.
            ours = prepared @ coefficients
            scale = np.sum(ours * (theirs - intercepts)) / (np.sum(ours**2) or 1.0)
            if _agree(scale * ours + intercepts, theirs):
                yield steps, scale * coefficients, intercepts


def _follows_references(steps: str) -> bool:
    """O-PLS is fitted to the reference values, and leaves the mean spectrum as it is."""
    return any(step is STEPS["opls"] for step, _ in parse(steps))


def _was_fitted_on(estimator: Any, calibration: Calibration) -> bool:
    """Whether the estimator's memory of its mean spectrum is the mean of the set as it is preprocessed here.

    A least-squares model gives that spectrum the mean reference value. PLS, PCA and a scaler give it zeros.
    """
    kept, model = calibration.calibration_set, calibration.models[0]
    if kept is None or _follows_references(model.recipe.preprocess):
        return False
    rows = model.pipeline.apply(kept.rows)
    errors = _respond(estimator.predict, rows) - np.column_stack(list(kept.references.values()))
    spreads = np.std(list(kept.references.values()), axis=1)
    if np.all(np.abs(errors.mean(axis=0)) < _SAME * spreads):
        return True
    first = getattr(estimator, "best_estimator_", estimator)
    first = first[0] if hasattr(first, "steps") else first
    if not hasattr(first, "transform"):
        return False
    scores = _respond(first.transform, rows)
    return bool(np.all(np.abs(scores.mean(axis=0)) < _SAME * scores.std(axis=0).max()))


def _agree(ours: Array, theirs: Array) -> bool:
    return bool(np.all(np.abs(ours - theirs) <= _SAME * np.ptp(theirs, axis=0) + 1e-12 * np.abs(theirs)))


def _trial_spectra(grid: Grid, data: SampleSet | None) -> Array:
    """The data's spectra with noise, which brings out what differs in single channels; else made-up ones."""
    rng = np.random.default_rng(0)
    if data is None:
        return rng.uniform(0.5, 1.5, (_TRIALS, 1)) + rng.uniform(-0.2, 0.2, (_TRIALS, grid.size))
    rows = grid.align_all(data.spectra)
    rows = rows[np.linspace(0, len(rows) - 1, _TRIALS).astype(int)]
    return np.asarray(rows + 0.1 * rows.std(axis=0).mean() * rng.normal(size=rows.shape))


def _respond(method: Callable[[Array], Any], rows: Array) -> Array:
    try:
        with warnings.catch_warnings(action="ignore"):  # of missing column names, for one
            return np.asarray(method(rows.copy()), dtype=np.float64).reshape(len(rows), -1)
    except (ValueError, TypeError, AttributeError, IndexError) as error:
        raise CalibrationError(
            f"the estimator can't predict spectra of {rows.shape[1]} channels ({error}); "
            "give a fitted linear regressor, and the axis that it was fitted on"
        ) from error


def _probe(estimator: Regressor, size: int) -> tuple[Array, Array] | None:
    """Coefficients, (size, properties), and intercepts, (properties,); None unless it is linear."""
    scales = np.repeat(10.0 ** np.arange(-4, 5), 4)[:, None]
    trials = scales * np.random.default_rng(0).normal(size=(len(scales), size))
    try:
        intercepts = _respond(estimator.predict, np.zeros((1, size)))[0]
        responses = [
            _respond(estimator.predict, _PROBE * np.eye(min(_PROBES_AT_ONCE, size - first), size, first))
            for first in range(0, size, _PROBES_AT_ONCE)
        ]
        values = _respond(estimator.predict, trials)
    except CalibrationError:
        return None  # SNV fails on a flat spectrum, and the rest of a pipeline may take fewer channels.
    coefficients = (np.vstack(responses) - intercepts) / _PROBE
    tolerance = 1e-9 * (np.abs(trials) @ np.abs(coefficients) + np.abs(intercepts))
    linear = np.all(np.abs(values - trials @ coefficients - intercepts) <= tolerance)
    return (coefficients, intercepts) if linear and coefficients.any(axis=0).all() else None
