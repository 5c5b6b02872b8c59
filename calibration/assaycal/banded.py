"""A linear map in which each output is a weighted sum of a few inputs."""

from dataclasses import dataclass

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
        rows = values.reshape(-1, values.shape[-1])
        result = np.empty((len(rows), len(self.index)))
        # Blocks keep the gathered copy within the processor's cache.
        block = max(1, _MAX_GATHERED // self.index.size)
        for start in range(0, len(rows), block):
            gathered = rows[start : start + block].take(self.index, axis=1)
            np.einsum("njk,jk->nj", gathered, self.weights, out=result[start : start + block])
        return result.reshape(*values.shape[:-1], len(self.index))
