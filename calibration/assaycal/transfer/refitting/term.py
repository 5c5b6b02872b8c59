"""Teaching a model of any kind to ignore how two instruments differ, by a linear term added to it.

With the centred calibration spectra X, new rows R of weights w, and the changes t that their predictions
need, the term d minimises ``|X d|^2 + ridge |d|^2 + sum(w (R d - t)^2)``. For a ridge regression that is the
same as solving it again with the new rows. Any other model stays as it was wherever the new rows are silent.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from assaycal.models.base import Model
from assaycal.models.linear import Linear
from assaycal.spectra.banded import Index
from assaycal.spectra.spectrum import Array
from assaycal.spectra.subspace import RANK_TOLERANCE
from assaycal.support.stored import stored

_MOST_COMPONENTS = 300
_RIDGES = 10.0 ** np.arange(-10.0, 0.0, 0.25)  # of the largest eigenvalue
_LEAST_RIDGE = 1e-12  # of the new rows' sum of squares: keeps noise-free spectra solvable


@stored("adjusted")
@dataclass(frozen=True, eq=False)
class Adjusted:
    """A nonlinear model plus a linear term."""

    model: Model
    term: Linear

    def predict(self, rows: Array) -> Array:
        return self.model.predict(rows) + self.term.predict(rows)


def with_term(model: Model, term: Linear) -> Model:
    """A regression vector stays one."""
    if isinstance(model, Linear):
        return _sum(model, term)
    if isinstance(model, Adjusted):
        return Adjusted(model.model, _sum(model.term, term))
    return Adjusted(model, term)


def _sum(one: Linear, other: Linear) -> Linear:
    return Linear(one.coefficients + other.coefficients, one.intercept + other.intercept)


@dataclass(frozen=True, eq=False)
class Demand:
    """Rows (m, size) whose predictions should move by ``changes`` (m,).

    Attributes:
        weight: How many calibration spectra each row counts as.
        standards: For each row, the standard that it comes from. The rows are taken about their mean, which
            an offset makes up for. None for made-up rows.
    """

    rows: Array
    changes: Array
    weight: float
    standards: Index | None = None

    @property
    def contrasts(self) -> Array:
        """The matrix that weights the rows, and takes the standards' offset out."""
        from scipy.linalg import helmert

        count = len(self.rows)
        return np.asarray(
            np.sqrt(self.weight) * (np.eye(count) if self.standards is None else helmert(count))
        )


@dataclass(frozen=True, eq=False)
class Term:
    """A solution, with what it is worth.

    Attributes:
        on_calibration: How it moves each calibration row's left-out error, shape (n,).
        on_standards: For each standard, the error of its first row under a term found without it.
    """

    linear: Linear
    on_calibration: Array
    on_standards: Array


@dataclass(frozen=True, eq=False)
class Basis:
    """The calibration spectra, decomposed once for the many refits that leaving standards out takes.

    Attributes:
        scores: Shape (n, rank); the centred spectra are ``scores @ components``, whose rows have length 1.
    """

    mean: Array
    scores: Array
    components: Array
    ridge: float

    @classmethod
    def empty(cls, size: int, ridge: float) -> Basis:
        """For a model that came without its spectra."""
        return cls(np.zeros(size), np.empty((0, 0)), np.empty((0, size)), ridge)

    def solve(self, demands: Sequence[Demand], residuals: Array | None = None) -> Term:
        """``residuals`` (n,) are those of the ridge regression, if that is the model to be changed."""
        from scipy.linalg import block_diag

        contrasts = block_diag(*(each.contrasts for each in demands))
        owners = np.concatenate(
            [np.full(len(each.rows), -1) if each.standards is None else each.standards for each in demands]
        )
        rows = contrasts @ np.vstack([each.rows for each in demands])
        changes = contrasts @ np.concatenate([each.changes for each in demands])
        ridge = max(self.ridge, _LEAST_RIDGE * float(np.vdot(rows, rows)))
        stiffness = np.sum(self.scores**2, axis=0) + ridge
        within = rows @ self.components.T
        outside = rows - within @ self.components
        inverse = np.linalg.inv(
            (within / stiffness) @ within.T + outside @ outside.T / ridge + np.eye(len(rows))
        )
        dual = inverse @ changes
        coefficients = (dual @ within / stiffness) @ self.components + dual @ outside / ridge

        # Both kinds of left-out error follow from the leverages, so nothing is solved again.
        reach = self.scores @ (within / stiffness).T
        spare = 1 - 1 / max(len(reach), 1) - self.scores**2 @ (1 / stiffness)
        spare = spare.clip(np.finfo(float).eps)
        before = 0.0 if residuals is None else residuals
        moved = (before + reach @ dual) / (spare + np.vecdot(reach @ inverse, reach)) - before / spare
        precision, pull = contrasts.T @ inverse @ contrasts, dual @ contrasts
        left_out = []
        for standard in np.unique(owners[owners >= 0]):
            own = np.flatnonzero((owners == standard) & (precision.diagonal() > 0))
            if len(own):
                left_out.append(-np.linalg.lstsq(precision[np.ix_(own, own)], pull[own])[0][0])
        return Term(Linear(coefficients, -float(self.mean @ coefficients)), moved, np.array(left_out))


def fit_ridge(x: Array, y: Array, fold_of: Index) -> tuple[Basis, Linear, Array]:
    """The ridge regression of least cross-validated error, and its left-out predictions (n,).

    ``fold_of`` gives each row's fold, or -1 for a row that is never left out.
    """
    mean = x.mean(axis=0)
    directions, singular, left = np.linalg.svd((x - mean).T, full_matrices=False)
    rank = max(min(_MOST_COMPONENTS, int(np.sum(singular > RANK_TOLERANCE * np.linalg.norm(x)))), 1)
    components, scores = np.ascontiguousarray(directions.T[:rank]), left.T[:, :rank] * singular[:rank]
    ridges = _RIDGES * (singular[0] ** 2 or 1.0)
    left_out = np.repeat(y[:, None], len(ridges), axis=1)
    for fold in np.unique(fold_of[fold_of >= 0]):
        kept = fold_of != fold
        centred = scores - scores[kept].mean(axis=0)
        squares, axes = np.linalg.eigh(centred[kept].T @ centred[kept])
        slopes = ((y[kept] - y[kept].mean()) @ centred[kept] @ axes)[:, None] / (
            squares.clip(0)[:, None] + ridges
        )
        left_out[~kept] = y[kept].mean() + centred[~kept] @ axes @ slopes
    best = int(np.argmin(np.sum((left_out - y[:, None]) ** 2, axis=0)))
    coefficients = ((y - y.mean()) @ scores / (singular[:rank] ** 2 + ridges[best])) @ components
    linear = Linear(coefficients, float(y.mean() - mean @ coefficients))
    return Basis(mean, scores, components, float(ridges[best])), linear, left_out[:, best]
