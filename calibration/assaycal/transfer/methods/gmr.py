"""Guided model reoptimization (Zhang, Small and Arnold 2003), from standards with reference values alone.

The standards guide the choice of channel weights and of calibration samples. The paper gives the outline and
the constants below. The form of the weights, the rules of the steps and the final fit are our reading.
"""

from dataclasses import dataclass, replace

import numpy as np

from assaycal.calibration.property_model import PropertyModel
from assaycal.errors import TransferError
from assaycal.models import Average
from assaycal.models.cross_validation import choose_by_press
from assaycal.models.linear import Linear, ScoreRegression
from assaycal.models.methods.pls import pls_paths, pls_subspace
from assaycal.models.recipe import Setting
from assaycal.spectra.spectrum import Array
from assaycal.transfer.base import Correction, Method, Task, validated
from assaycal.transfer.refitting.candidates import Pool
from assaycal.transfer.standards.table import MOST_FOLDS, STANDARD_WEIGHT, Standards

_LEVELS = 11
_FIRST_DELETION = 0.05
_MOST_FACTORS = 12
_PROBABILITY = 0.70

_EXPONENTS = np.linspace(0.0, 2.5, _LEVELS)
_FEWEST_TO_GUIDE = 3
_LEAST_KEPT = 0.75  # of the calibration samples
_MOST_TRIED = 100  # samples in one step
_MOST_STEPS = 20
_MORE_FACTORS = 0.95  # the probability of the F-test that allows them


@dataclass(frozen=True, eq=False)
class _Search:
    """PLS fits on chosen calibration samples, scored on the standards, whose rows follow theirs in ``x``."""

    x: Array
    y: Array
    standards: int
    factors: int

    def press(self, x: Array, kept: Array) -> Array:
        """Shape (fits, factors), for ``kept`` of shape (fits, samples). A bias costs nothing."""
        weights = np.pad(kept, ((0, 0), (0, self.standards)))
        errors = (pls_paths(x, self.y, weights, self.factors) - self.y)[:, :, -self.standards :]
        return np.asarray(np.sum((errors - errors.mean(axis=2, keepdims=True)) ** 2, axis=2))

    def run(self, scales: Array, movable: Array) -> tuple[int, Array]:
        """The level of the weights, and 1 for each sample that is kept. ``movable`` has a row a toggle."""
        from scipy.special import fdtri

        significant = fdtri(self.standards - 1, self.standards - 1, _PROBABILITY)
        level, kept = 0, np.ones(movable.shape[1])
        fewest = max(_LEAST_KEPT * len(kept), self.factors + 2)
        for step in range(_MOST_STEPS):
            by_level = np.array([self.press(self.x * scale, kept[None]).min() for scale in scales])
            if by_level.min() * significant < by_level[level]:
                level = int(by_level.argmin())
            x, trials = _compact(self.x * scales[level]), np.abs(kept - movable)
            scores = self.press(x, trials).min(axis=1)
            if step == 0:
                harmful = np.argsort(scores)[: int(np.sum(scores < (1 - _FIRST_DELETION) * by_level[level]))]
                together = kept - movable[harmful[: len(kept) // 10]].sum(axis=0)
                trials = np.vstack([trials, together])
                scores = np.append(scores, self.press(x, together[None]).min())
            scores[trials.sum(axis=1) < fewest] = np.inf
            if not scores.min() * significant < by_level[level]:
                break
            kept = trials[scores.argmin()]
        return level, kept


def _compact(x: Array) -> Array:
    """The rows in as few columns as keeps their inner products, which is all that PLS sees."""
    return np.asarray(np.linalg.qr(x.T, mode="r")).T if x.shape[1] > len(x) else x


def _channel_scales(model: PropertyModel, rows: Array) -> Array:
    """``(1 + d) ** -g`` at each level g; d is the standards' residual off the model, over its median."""
    assert model.limits is not None
    residual = np.sqrt(np.mean(model.limits.subspace.residuals(rows) ** 2, axis=0))
    return np.asarray((1 + residual / (np.median(residual) or 1.0)) ** -_EXPONENTS[:, None])


def _final_factors(x: Array, y: Array, weights: Array, standards: int, own: int) -> int:
    """One more than the primary's, unless left-out standards clearly need more. They are the last rows."""
    most = min(own + min(own, standards) + 1, len(y) - 2)
    if standards < _FEWEST_TO_GUIDE or most <= own + 1:
        return own + 1
    new, folds, press = np.arange(len(y) - standards, len(y)), min(standards, MOST_FOLDS), 0.0
    for unseen in (new[fold::folds] for fold in range(folds)):
        others, moved_x, moved_y, used = np.setdiff1d(new, unseen), x.copy(), y.copy(), weights.copy()
        moved_x[new] -= x[others].mean(axis=0)
        moved_y[new] -= y[others].mean()
        used[unseen] = 0.0
        errors = (pls_paths(moved_x, moved_y, used[None], most)[0, own:] - moved_y)[:, unseen]
        press += np.sum(errors**2, axis=1)
    return own + 1 + choose_by_press(np.asarray(press), standards, _MORE_FACTORS)


def _reoptimize(pool: Pool, rows: Array, values: Array) -> tuple[Linear, tuple[float, int], str]:
    """The new model, the guided model's error on the standards and its factors, and what was chosen."""
    model, x, y = pool.model, pool.x, pool.y
    own = int(model.settings["factors"])
    most = max(min(max(_MOST_FACTORS, own), len(y) - 3, x.shape[1]), 1)
    search = _Search(np.vstack([x, rows]), np.concatenate([y, values]), len(values), most)
    scales, level, kept = _channel_scales(model, rows), 0, np.ones(len(y))
    if len(values) >= _FEWEST_TO_GUIDE:
        worst = np.argsort(-np.abs(model.model.predict(x) - y), kind="stable")[:_MOST_TRIED]
        level, kept = search.run(scales, (worst[:, None] == np.arange(len(y))).astype(float))
    scale, freedom = scales[level], max(len(values) - 1, 1)
    press = search.press(search.x * scale, kept[None])[0]
    guided = choose_by_press(press, freedom, _PROBABILITY)

    # Each instrument's rows are centred on their own mean, so that no factor is spent on the offset.
    x, y = x[kept > 0], y[kept > 0]
    joined = np.vstack([x - x.mean(axis=0), rows - rows.mean(axis=0)]) * scale
    wanted = np.concatenate([y - y.mean(), values - values.mean()])
    weights = np.concatenate([np.ones(len(y)), np.full(len(values), STANDARD_WEIGHT)])
    factors = _final_factors(joined, wanted, weights, len(values), own)
    subspace = pls_subspace(joined, wanted, weights, factors)
    coefficients = scale * ScoreRegression.fit(subspace, joined, wanted, weights).model(factors).coefficients
    return (
        Linear(coefficients, float(np.mean(values - rows @ coefficients))),
        (float(np.sqrt(press[guided] / freedom)), guided + 1),
        f"weight exponent {_EXPONENTS[level]:g}, {len(y)} of {len(kept)} samples, {subspace.factors} factors",
    )


def correct(task: Task, standards: Standards) -> Correction:
    models, guided, settings = [], [], dict[str, Setting]()
    for model, pool, values in zip(task.calibration.models, task.pools, standards.references.T, strict=True):
        known = np.isfinite(values)
        if pool is None or model.interval is None:
            raise TransferError(
                f"gmr rebuilds the model of {model.name}, which was imported without the reference values "
                "that this takes; use update or auto"
            )
        if not isinstance(model.model, Linear | Average):
            raise TransferError(
                f"gmr rebuilds a PLS model, so it can't serve the {model.recipe.method} model of "
                f"{model.name}; use update or auto, which take the same standards"
            )
        if not known.any():
            models.append(model)
            guided.append((np.nan, 0))
            continue
        rows = model.pipeline.apply(standards.secondary[known])
        linear, figures, settings[model.name] = _reoptimize(pool, rows, values[known])
        models.append(replace(model, model=linear, slope=1.0, offset=0.0))
        guided.append(figures)
    return Correction(tuple(models), settings=settings, guided=tuple(guided))


METHOD = Method(
    validated(correct),
    uses="references",
    orders=(1, 2),
    fewest=2,
    refits=True,
    maps_spectra=False,
    forecasts=True,
)
