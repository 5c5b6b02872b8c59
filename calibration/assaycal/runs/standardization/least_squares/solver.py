"""Damped Gauss-Newton on A and B at once: Wang shows that solving for them in turn goes astray."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Generic

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from assaycal.runs.standardization.least_squares.penalties import Choice, Penalties
from assaycal.runs.standardization.least_squares.problem import ModelT, Problem
from assaycal.runs.standardization.mapping import RunMapping
from assaycal.spectra.spectrum import Array

ROUGH = 0.03
"""The tolerance for a fit that only starts another, or estimates an error."""

_MAX_ITERATIONS = 25
_MAX_DAMPINGS = 8


def solve_positive(matrix: Array, right: Array) -> Array:
    """Solve a symmetric positive definite system."""
    if not matrix.size:
        return right
    return np.asarray(cho_solve(cho_factor(matrix, check_finite=False), right, check_finite=False))


@dataclass(frozen=True, eq=False)
class Solution(Generic[ModelT]):
    """Values for a problem's unknowns, and the penalties under which they are fitted."""

    problem: Problem[ModelT]
    penalties: Penalties
    choice: Choice
    unknowns: Array

    def curves(self) -> tuple[Array, Array]:
        """The time curves and the channel curves."""
        return self.problem.unpack(self.unknowns)

    def mapping(self) -> RunMapping:
        return self.problem.model.mapping(*self.curves())

    def refitted(self, primary: Array, secondary: Array, scan_weights: Array) -> Solution[ModelT]:
        """The same model and penalties, fitted to other data."""
        problem = replace(self.problem, primary=primary, secondary=secondary, scan_weights=scan_weights)
        return replace(self, problem=problem).improved(ROUGH)

    def improved(self, tolerance: float = 3e-3) -> Solution[ModelT]:
        """Levenberg-Marquardt steps from here, until one gains less than ``tolerance`` of the cost."""
        free, penalty = self.penalties.of(self.choice)
        unknowns = self.problem.zeros()
        unknowns[free] = self.unknowns[free]
        damping = 0.0
        for _ in range(_MAX_ITERATIONS if len(free) else 0):
            normal, pull = self.problem.normal(unknowns), penalty @ unknowns[free]
            cost = normal.squares + unknowns[free] @ pull
            curvature = normal.curvature[np.ix_(free, free)]
            for _ in range(_MAX_DAMPINGS):
                trial = unknowns.copy()
                damped = curvature + penalty + damping * np.diag(curvature.diagonal())
                trial[free] += solve_positive(damped, normal.gradient[free] - pull)
                gain = cost - self.problem.squares(trial) - trial[free] @ penalty @ trial[free]
                if gain >= -tolerance * cost:
                    break
                damping = max(10 * damping, 1e-3)
            if gain > 0:
                unknowns, damping = trial, damping / 10
            if not gain > tolerance * cost:
                break
        return replace(self, unknowns=unknowns)
