"""Smoothness penalties on curves: what settles A and B where the standards say little."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.linalg import block_diag

from assaycal.spectra.banded import Index
from assaycal.spectra.spectrum import Array


@dataclass(frozen=True)
class Stiffness:
    """A penalty on a curve's derivatives up to ``order``, and with ``ridge`` on the curve itself.

    Features shorter than ``length``, a share of the axis, are smoothed away where the signal is average.
    """

    order: int
    length: float
    ridge: float = 1e-8

    def matrix(self, knots: int) -> Array:
        """Shape (knots, knots), for a curve that the data determines with unit weight."""
        penalty = self.ridge * np.eye(knots) + self.length ** (2 * self.order) * _roughness(self.order, knots)
        penalty[np.diag_indices(knots)] *= 1 + 1e-13  # rounding must not make it indefinite
        return np.asarray(penalty / knots)


@lru_cache(maxsize=16)
def _roughness(order: int, knots: int) -> Array:
    """Lower derivatives count too, so that past the last peak a curve levels off and doesn't run away."""
    differences = (np.diff(np.eye(knots), n, axis=0) * (knots - 1) ** n for n in range(1, order + 1))
    return np.asarray(sum(difference.T @ difference for difference in differences))


Choice = tuple[Stiffness | None, ...]
"""For each curve, time curves first, its penalty; None holds it at zero."""


class Penalties:
    """Penalty matrices, scaled by how much the data says about each curve, so that units don't matter."""

    def __init__(self, blocks: Sequence[slice], curvature: Array) -> None:
        self._blocks = blocks
        information = np.array([curvature[block, block].sum() for block in blocks])
        self._information = np.maximum(information, 1e-20 * information.max())

    def of(self, choice: Choice) -> tuple[Index, Array]:
        """The positions of the unknowns that this choice frees, and the penalty matrix on them."""
        free, parts = [np.arange(0)], [np.zeros((0, 0))]
        for block, information, stiffness in zip(self._blocks, self._information, choice, strict=True):
            if stiffness is not None:
                free.append(np.arange(block.start, block.stop))
                parts.append(information * stiffness.matrix(block.stop - block.start))
        return np.concatenate(free), block_diag(*parts)
