"""A linear map in which each output is a weighted sum of a few inputs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from assaycal.spectra.spectrum import Array
from assaycal.support.stored import stored

Index = NDArray[np.intp]

_MAX_GATHERED = 200_000
_TILE = 24  # outputs
_MOST_PADDING = 8  # a tile reads at most this many times its outputs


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

    def apply_to_finite(self, rows: Array) -> Array:
        """As ``apply`` on (n, inputs), and two to five times as fast, but a NaN spreads to its neighbours."""
        if self._tiles is None:
            return self.apply(rows)
        inputs, tiles = self._tiles
        mapped = (rows.take(inputs, axis=1).swapaxes(0, 1) @ tiles).swapaxes(0, 1)
        return mapped.reshape(len(rows), len(tiles) * _TILE)[:, : len(self.index)]

    @cached_property
    def _tiles(self) -> tuple[Index, Array] | None:
        """The band as dense pieces for BLAS: inputs (tiles, span) and weights (tiles, span, outputs)."""
        tile, column = np.divmod(np.arange(len(self.index))[:, None], _TILE)
        first = np.minimum.reduceat(self.index.min(axis=1), np.arange(0, len(self.index), _TILE))
        row = self.index - first[tile]
        if (span := int(row.max()) + 1) > _MOST_PADDING * _TILE:
            return None
        places = ((tile * span + row) * _TILE + column).ravel()
        tiles = np.bincount(places, self.weights.ravel(), len(first) * span * _TILE)
        inputs = np.minimum(first[:, None] + np.arange(span), self.index.max())
        return inputs, tiles.astype(np.float64, copy=False).reshape(len(first), span, _TILE)

    @cached_property
    def _by_diagonal(self) -> tuple[Index, Array]:
        """Long runs in memory are summed about twice as fast as short windows."""
        return np.ascontiguousarray(self.index.T), np.ascontiguousarray(self.weights.T)
