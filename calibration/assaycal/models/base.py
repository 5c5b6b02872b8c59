"""What a regression method is given, and what it must return."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from assaycal.errors import CalibrationError
from assaycal.models.cross_validation import assign_folds, group_replicates, number_groups
from assaycal.models.recipe import Recipe, Setting
from assaycal.preprocessing.base import StepInput
from assaycal.preprocessing.pipeline import Pipeline, learns
from assaycal.spectra.banded import Index
from assaycal.spectra.grid import Grid
from assaycal.spectra.spectrum import Array
from assaycal.spectra.subspace import Subspace
from assaycal.support.progress import Progress, no_progress


class Model(Protocol):
    """A fitted model: a frozen dataclass marked with ``@stored``, which predicts without scipy."""

    def predict(self, rows: Array) -> Array:
        """Preprocessed rows, (n, size), to values, (n,)."""


@dataclass(frozen=True, eq=False)
class Fold:
    """Training rows, and the left-out rows at positions ``test``, preprocessed without sight of those."""

    x: Array
    y: Array
    weights: Array
    x_test: Array
    train: Index
    test: Index


@dataclass(frozen=True, eq=False)
class Problem:
    """One property's training data.

    Attributes:
        rows: Aligned to ``grid`` but not preprocessed, shape (n, grid.size).
        y: Shape (n,), all known.
        weights: Shape (n,), all above 0. A weight of 3 counts as three copies of the row.
        anchored: Rows that are never left out and never scored, such as made-up ones; shape (n,).
        scale: Weights for the preprocessed values, as in ``Pipeline``.
        groups: The day, batch or year of each row. Cross-validation then leaves out whole groups.
    """

    name: str
    grid: Grid
    rows: Array
    y: Array
    samples: tuple[str, ...]
    weights: Array
    recipe: Recipe
    anchored: NDArray[np.bool_] | None = None
    scale: Array | None = None
    progress: Progress = no_progress
    groups: tuple[str, ...] | None = None

    def under(self, recipe: Recipe) -> Problem:
        """The same data under another recipe, without a word of progress."""
        return self._with_folds(replace(self, recipe=recipe, progress=no_progress))

    def seen_as(self, rows: Array, preprocess: str = "none") -> Problem:
        """The same samples with these rows, which are ``x`` or were made from it, and other preprocessing."""
        recipe, grid = replace(self.recipe, preprocess=preprocess, ranges=()), self.pipeline.output_grid
        return self._with_folds(
            replace(self, grid=grid, rows=rows, recipe=recipe, scale=None, progress=no_progress)
        )

    def _with_folds(self, other: Problem) -> Problem:
        """Errors can be compared and averaged only if they come from the same folds."""
        vars(other).update(replicates=self.replicates, fold_of=self.fold_of)
        return other

    @property
    def pipeline(self) -> Pipeline:
        """The preprocessing, fitted on all rows."""
        return self._preprocessed[0]

    @property
    def x(self) -> Array:
        """All rows, preprocessed."""
        return self._preprocessed[1]

    @cached_property
    def replicates(self) -> Index:
        """A number for each row, shared by replicates."""
        return group_replicates(self.samples, self.rows)

    @cached_property
    def scored(self) -> Index:
        """The positions of the rows that take a turn at being left out."""
        return np.arange(len(self.y)) if self.anchored is None else np.flatnonzero(~self.anchored)

    @property
    def sample_count(self) -> int:
        """Distinct samples among the scored rows."""
        return len(np.unique(self.replicates[self.scored]))

    @cached_property
    def units(self) -> Index:
        """A number for each scored row, shared by those that are left out together."""
        replicates = self.replicates[self.scored]
        if self.groups is None:
            return replicates
        return number_groups([self.groups[row] for row in self.scored], replicates)

    @cached_property
    def fold_of(self) -> Index:
        """Each row's fold, from 0; -1 for an anchored row."""
        folds = np.full(len(self.y), -1)
        folds[self.scored] = assign_folds(
            self.units, self.y[self.scored], self.recipe.folds, self.groups is not None
        )
        return folds

    @property
    def fold_count(self) -> int:
        return int(self.fold_of.max()) + 1

    @property
    def most_factors(self) -> int:
        """The most latent variables that every fold's training samples can carry."""
        fewest = min(len(np.unique(self.replicates[self.fold_of != fold])) for fold in range(self.fold_count))
        return min(fewest - 1, int(self.x.shape[1]))

    def folds(self) -> Iterator[Fold]:
        """The folds of the cross-validation. Steps that learn are fitted again in each."""
        for fold in range(self.fold_count):
            train, test = np.flatnonzero(self.fold_of != fold), np.flatnonzero(self.fold_of == fold)
            if learns(self.recipe.preprocess):
                pipeline, x = self._preprocess(train)
                x_test = pipeline.apply(self.rows[test])
            else:
                x, x_test = self.x[train], self.x[test]
            yield Fold(x, self.y[train], self.weights[train], x_test, train, test)

    def press(self, left_out: Array) -> Array:
        """The weighted sum of squared errors of left-out predictions, (n,) or (n, candidates)."""
        errors = left_out[self.scored].T - self.y[self.scored]
        return np.asarray(errors**2 @ self.weights[self.scored])

    def rmsecv(self, left_out: Array) -> Array:
        return np.asarray(np.sqrt(self.press(left_out) / self.weights[self.scored].sum()))

    @cached_property
    def _preprocessed(self) -> tuple[Pipeline, Array]:
        return self._preprocess(np.arange(len(self.y)))

    def _preprocess(self, chosen: Index) -> tuple[Pipeline, Array]:
        data = StepInput(self.grid, self.rows[chosen], self.y[chosen], self.weights[chosen])
        pipeline, x = Pipeline.fit(self.recipe.preprocess, data, self.recipe.ranges, self.scale)
        if len(bad := chosen[~np.isfinite(x).all(axis=1)]):
            raise CalibrationError(
                f"sample {self.samples[bad[0]]} is flat, so {self.recipe.preprocess} can't treat it; "
                "exclude it or change the preprocessing"
            )
        return pipeline, x


@dataclass(frozen=True, eq=False)
class Fitted:
    """A method's result.

    Attributes:
        left_out: Each row's cross-validated prediction, shape (n,); ignored for anchored rows.
        factors: The least size of the subspace in which T2 and Q are measured.
        parameters: The degrees of freedom that the fit used, the intercept included.
        curve: RMSECV with 1, 2, ... factors, where the method tried them.
        settings: What the method chose, for people to read.
        subspace: Fits that subspace on (x, y, weights, factors); None for principal components.
    """

    model: Model
    left_out: Array
    factors: int
    parameters: float
    curve: Array | None = None
    settings: Mapping[str, Setting] = field(default_factory=dict)
    notices: tuple[str, ...] = ()
    subspace: Callable[[Array, Array, Array, int], Subspace] | None = None


@dataclass(frozen=True)
class Method:
    """An entry of the table.

    Attributes:
        min_samples: The fewest distinct samples that it can be fitted and cross-validated on.
        options: The keys of ``Recipe.options`` that it understands.
        preprocess: Chooses the steps for a recipe that names none; None if the method leaves that alone.
    """

    fit: Callable[[Problem], Fitted]
    min_samples: int = 3
    options: tuple[str, ...] = ()
    preprocess: Callable[[Problem], str] | None = None

    def prepare(self, problem: Problem) -> Problem:
        """The problem with the method's own choice of steps in its recipe, where T2 and Q will see them."""
        if self.preprocess is None or problem.recipe.preprocess or not (steps := self.preprocess(problem)):
            return problem
        return replace(problem, recipe=replace(problem.recipe, preprocess=steps))
