"""A linear map in which each output is a weighted sum of a few inputs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from assaycal.spectra import Array
from assaycal.stored import stored

Index = NDArray[np.intp]

_MAX_GATHERED = 200_000


@stored("banded")
@dataclass(frozen=True, eq=False)
class Banded:
    """``out[..., j] = sum over k of weights[j, k] * values[..., index[j, k]]``; both are (outputs, width)."""

    index: Index
    weights: Array

    def apply(self, values: Array) -> Array:
        """Map the last axis of ``values``."""
        index, weights = self._by_diagonal
        # Blocks keep the gathered copy within the processor's cache.
        block = max(1, _MAX_GATHERED // index.size)
        if values.size <= block * values.shape[-1]:
            result: Array = np.einsum("...kj,kj->...j", values.take(index, axis=-1), weights)
            return result
        rows = values.reshape(-1, values.shape[-1])
        blocks = [self.apply(rows[start : start + block]) for start in range(0, len(rows), block)]
        return np.concatenate(blocks).reshape(*values.shape[:-1], len(self.index))

    @cached_property
    def _by_diagonal(self) -> tuple[Index, Array]:
        """Long runs in memory are summed about twice as fast as short windows."""
        return np.ascontiguousarray(self.index.T), np.ascontiguousarray(self.weights.T)
