"""Training and cross-validating candidate networks on one problem, and Gemperline's guard against overfit."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from assaycal.errors import CalibrationError
from assaycal.models.base import Problem
from assaycal.models.networks.architecture import Architecture, split_weights
from assaycal.models.networks.committee import Committee, Inputs, Network
from assaycal.models.networks.training import Trained, train
from assaycal.spectra.banded import Index
from assaycal.spectra.spectrum import Array

MIN_SAMPLES = 8
MEMBERS = 6
COMMITTEE_MARGIN = 10.0  # in log evidence
_MEMBERS_IN_A_FOLD = 2
_GUARD_PROBABILITY = 0.99
# With fewer residual degrees of freedom a network all but interpolates, and no F-test could fail it.
_LEAST_FREEDOM = 2.0


@dataclass(frozen=True, eq=False)
class View:
    """One way of making a network's inputs.

    Attributes:
        fit: Takes rows, reference values and weights.
        relevance: Whether each input gets its own weight decay, as uncorrelated scores can.
        parameters: The degrees of freedom that it spends on the reference values.
    """

    description: str
    fit: Callable[[Array, Array, Array], Inputs]
    relevance: bool = False
    parameters: int = 0


@dataclass(frozen=True)
class Design:
    """One network: the first ``count`` inputs of a view, or all of them, and the hidden nodes."""

    view: View
    count: int | None
    nodes: str

    def __str__(self) -> str:
        return str(Architecture(self.count, self.nodes))


Plan = tuple[Design, ...]
"""The designs of a committee's members, the leading one first. A short plan is repeated from other starts."""


@dataclass(frozen=True, eq=False)
class Assessment:
    """A trained and cross-validated plan.

    Attributes:
        parameters: The effective number of weights.
        error_ratio: The left-out variance over the variance that the fit's own residuals forecast.
        passes_guard: Whether neither error is significantly above the other.
    """

    plan: Plan
    committee: Committee
    left_out: Array
    parameters: float
    rmsec: float
    rmsecv: float
    error_ratio: float
    passes_guard: bool
    approximation: float


def approximation_error(training: float, monitoring: float, monitored_share: float) -> float:
    """Eq 15 of Ibrahim and Wahba, from two relative standard errors. Its inverse is eq 16."""
    return (1 - monitored_share) * training + monitored_share * monitoring + abs(training - monitoring)


class _Part(NamedTuple):
    """Preprocessed rows to train on, and their positions. ``number`` is 0 for all rows, else the fold's."""

    number: int
    x: Array
    train: Index


class Assessor:
    """Fits each view once for each fold, however many designs use it.

    Args:
        units: A number for each scored row. Rows that share one count as one observation between them;
            by default those are the replicates of a sample.
    """

    def __init__(self, problem: Problem, units: Index | None = None) -> None:
        self.problem = problem
        self._inputs: dict[tuple[View, int], Inputs] = {}
        self._whole = _Part(0, problem.x, np.arange(len(problem.y)))
        units = problem.replicates[problem.scored] if units is None else units
        self._observations = len(np.unique(units))
        self._shares = problem.weights.copy()
        self._shares[problem.scored] /= np.bincount(units)[units]

    def available(self, view: View) -> int:
        """How many inputs the view has on all rows."""
        count = len(self._inputs_of(view, self._whole).projection)
        if not count:
            raise CalibrationError(f"{self.problem.name}: the spectra don't vary; check them and the ranges")
        return count

    def evidence(self, design: Design) -> float:
        """The log evidence on all rows, which needs no cross-validation."""
        return self._train(design, self._whole, 0)[1].evidence

    def assess(self, plan: Plan) -> Assessment:
        from scipy.special import fdtri

        problem, left_out = self.problem, self._cross_validate(plan)
        committee, parameters = self._committee(plan, self._whole, MEMBERS)
        samples, held_out = self._observations, 1 / problem.fold_count
        freedom = max(samples - parameters, 1.0)
        own, rmsecv = float(problem.rmsecv(committee.predict(problem.x))), float(problem.rmsecv(left_out))
        rmsec = own * (samples / freedom) ** 0.5
        # A sound model errs more on new samples than its noise alone, by their leverage.
        leverage = parameters / max(samples * (1 - held_out) - parameters, 1.0)
        exact = (1e-4 * np.std(problem.y)) ** 2  # errors below this are the optimiser's, not the model's
        ratio = float((rmsecv**2 + exact) / (rmsec**2 * (1 + leverage) + exact))
        low, high = fdtri(problem.sample_count, freedom, [1 - _GUARD_PROBABILITY, _GUARD_PROBABILITY])
        passes = bool(ratio < high and ratio * (1 + leverage) > low and freedom >= _LEAST_FREEDOM)
        percent = 100 / float(np.sqrt(np.mean(problem.y[problem.scored] ** 2)))  # eq 17
        approximation = 1 / (approximation_error(own * percent, rmsecv * percent, held_out) + 1e-12)
        return Assessment(plan, committee, left_out, parameters, rmsec, rmsecv, ratio, passes, approximation)

    def _cross_validate(self, plan: Plan) -> Array:
        problem = self.problem
        left_out = np.full(len(problem.y), np.nan)
        for done, fold in enumerate(problem.folds()):
            problem.progress(f"{problem.name}: cross-validating {plan[0]}", done, problem.fold_count)
            committee, _ = self._committee(plan, _Part(done + 1, fold.x, fold.train), _MEMBERS_IN_A_FOLD)
            left_out[fold.test] = committee.predict(fold.x_test)
        return left_out

    def _committee(self, plan: Plan, part: _Part, least_members: int) -> tuple[Committee, float]:
        """The committee, and its members' mean degrees of freedom. Copies of a linear network are alike."""
        size = max(least_members, len(plan)) if plan[0].nodes.strip("L") else len(plan)
        designs = (plan * size)[:size]
        members = [self._train(design, part, number) for number, design in enumerate(designs)]
        # A start whose nonlinear nodes withered is far less probable, and would spoil the mean.
        least = max(trained.evidence for _, trained in members) - COMMITTEE_MARGIN
        members = [(network, trained) for network, trained in members if trained.evidence >= least]
        parameters = plan[0].view.parameters + float(np.mean([trained.parameters for _, trained in members]))
        return Committee(tuple(network for network, _ in members)), parameters

    def _inputs_of(self, view: View, part: _Part) -> Inputs:
        if (view, part.number) not in self._inputs:
            y, weights = self.problem.y[part.train], self.problem.weights[part.train]
            self._inputs[view, part.number] = view.fit(part.x, y, weights)
        return self._inputs[view, part.number]

    def _train(self, design: Design, part: _Part, member: int) -> tuple[Network, Trained]:
        """The more probable of two networks, one from a stiff start and one from a loose one."""
        inputs = self._inputs_of(design.view, part)
        inputs = inputs if design.count is None else inputs.first(design.count)
        y, shares, nodes = self.problem.y[part.train], self._shares[part.train], design.nodes
        mean, spread = float(np.average(y, weights=shares)), float(np.std(y)) or 1.0
        encoded, targets = inputs.encode(part.x), (y - mean) / spread
        rng = np.random.default_rng([self.problem.recipe.seed, part.number, member])
        starts = [
            train(nodes, encoded, targets, shares, rng, relevance=design.view.relevance, stiff=stiff)
            for stiff in (True, False)
        ]
        best = max(starts, key=lambda trained: trained.evidence)
        into, out_of, bias = split_weights(nodes, best.weights)
        hidden, biases = into[:, :-1].copy(), into[:, -1].copy()
        return Network(inputs, nodes, hidden, biases, out_of * spread, mean + bias * spread), best
