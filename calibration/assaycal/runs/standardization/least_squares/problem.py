"""Least squares for a model of N1 whose unknowns are curves along the two orders.

A *time curve* has a value for each scan, and acts on that row of N1 alone: a diagonal of A is one. A
*channel curve* does the same for columns. So the derivative by a whole curve is one matrix of N1's shape,
and the normal equations follow from products of those. The Jacobian itself is never formed.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Generic, Protocol, TypeVar

import numpy as np
from scipy import sparse

from assaycal.runs.standardization.mapping import RunMapping
from assaycal.spectra.banded import Index
from assaycal.spectra.spectrum import Array


class Model(Protocol):
    """Curves have the shapes (time curves, scans) and (channel curves, channels)."""

    def mapping(self, time: Array, channel: Array) -> RunMapping:
        """These curves as A and B."""

    def slopes(self, run: Array, time: Array, channel: Array) -> tuple[Array, Array]:
        """The mapped run's derivatives by the time and channel curves, each (curves, scans, channels)."""


ModelT = TypeVar("ModelT", bound=Model)


@dataclass(frozen=True, eq=False)
class Basis:
    """Curves on ``size`` points, straight between equally spaced knots; free where each point is a knot."""

    size: int
    knots: int

    @cached_property
    def values(self) -> Array:
        """Shape (size, knots)."""
        position = np.linspace(0, self.knots - 1, self.size)
        return np.asarray(np.maximum(0, 1 - np.abs(position[:, None] - np.arange(self.knots))))

    @cached_property
    def gather(self) -> sparse.csr_array[np.float64, tuple[int, int]]:
        """The transpose of ``values``."""
        return sparse.csr_array(self.values.T)

    def gram(self, products: Array) -> Array:
        """A diagonal block of JᵀJ, from each point's products of slopes, shape (size, curves, curves)."""
        curves, knot = products.shape[1], np.arange(self.knots)
        block = np.zeros((curves, self.knots, curves, self.knots))
        own = np.tensordot(self.values**2, products, (0, 0))
        shared = np.tensordot(self.values[:, :-1] * self.values[:, 1:], products, (0, 0))
        block[:, knot, :, knot] = own
        block[:, knot[:-1], :, knot[1:]] = block[:, knot[1:], :, knot[:-1]] = shared
        return block.reshape(curves * self.knots, curves * self.knots)


@dataclass(frozen=True, eq=False)
class Normal:
    """JᵀJ, Jᵀr and rᵀr: a step d would leave the squared residual rᵀr - 2 dᵀJᵀr + dᵀJᵀJ d."""

    curvature: Array
    gradient: Array
    squares: float


@dataclass(frozen=True, eq=False)
class Problem(Generic[ModelT]):
    """Weighted least squares over all standards. The unknowns are each curve's values at its knots.

    Attributes:
        primary: Shape (standards, scans, channels).
        secondary: The same standards, in the shape that ``model`` reads.
        scan_weights: Shape (standards, scans); zero leaves a scan out.
        channel_weights: Shape (channels,).
        curves: How many time curves and channel curves the model has.
    """

    model: ModelT
    primary: Array
    secondary: Array
    scan_weights: Array
    channel_weights: Array
    bases: tuple[Basis, Basis]
    curves: tuple[int, int]

    @cached_property
    def blocks(self) -> tuple[slice, ...]:
        """Where each curve's knots are among the unknowns."""
        sizes = np.repeat([basis.knots for basis in self.bases], self.curves)
        return tuple(slice(end - size, end) for end, size in zip(sizes.cumsum(), sizes, strict=True))

    def zeros(self) -> Array:
        """The unknowns of a model that changes nothing."""
        return np.zeros(self.blocks[-1].stop)

    def unpack(self, unknowns: Array) -> tuple[Array, Array]:
        """The time curves and the channel curves."""
        parts = np.split(unknowns, [self.curves[0] * self.bases[0].knots])
        time, channel = (
            part.reshape(-1, basis.knots) @ basis.values.T
            for part, basis in zip(parts, self.bases, strict=True)
        )
        return time, channel

    def only(self, scans: Array) -> Problem[ModelT]:
        """The problem on the scans where ``scans``, shape (standards, scans), is 1."""
        return replace(self, scan_weights=self.scan_weights * scans)

    def predictions(self, unknowns: Array) -> Array:
        """The secondary's standards after the mapping, in the primary's shape."""
        mapping = self.model.mapping(*self.unpack(unknowns))
        return np.array([mapping.apply(run) for run in self.secondary])

    def squares(self, unknowns: Array) -> float:
        """The weighted sum of squared residuals."""
        by_scan = (self.primary - self.predictions(unknowns)) ** 2 @ self.channel_weights
        return float(np.sum(by_scan * self.scan_weights))

    def normal(self, unknowns: Array) -> Normal:
        """The normal equations at these unknowns."""
        curves = self.unpack(unknowns)
        mapping = self.model.mapping(*curves)
        normal = Normal(np.zeros((len(unknowns),) * 2), np.zeros(len(unknowns)), 0.0)
        for target, run, weights in zip(self.primary, self.secondary, self.scan_weights, strict=True):
            if not len(used := np.flatnonzero(weights)):
                continue
            root = np.sqrt(weights[used, None] * self.channel_weights)
            residual = (target - mapping.apply(run))[used] * root
            by_time, by_channel = (slopes[:, used] * root for slopes in self.model.slopes(run, *curves))
            self._accumulate(normal, used, residual, by_time, by_channel)
            normal = replace(normal, squares=normal.squares + float(np.sum(residual**2)))
        return normal

    def _accumulate(
        self, normal: Normal, used: Index, residual: Array, by_time: Array, by_channel: Array
    ) -> None:
        time, channel = self.bases
        split = len(by_time) * time.knots
        gather = time.gather[:, used]
        products = np.zeros((time.size, len(by_time), len(by_time)))
        products[used] = by_time.transpose(1, 0, 2) @ by_time.transpose(1, 2, 0)
        normal.curvature[:split, :split] += time.gram(products)
        normal.gradient[:split] += (gather @ np.einsum("aij,ij->ia", by_time, residual)).T.ravel()
        if not len(by_channel):
            return
        by_column = np.ascontiguousarray(by_channel.transpose(2, 0, 1))
        normal.curvature[split:, split:] += channel.gram(by_column @ by_column.transpose(0, 2, 1))
        normal.gradient[split:] += (np.einsum("bij,ij->bj", by_channel, residual) @ channel.values).ravel()
        by_row = np.ascontiguousarray(by_channel.transpose(1, 0, 2))
        for block, slope in zip(self.blocks, by_time, strict=False):
            # Only N1[i, j] depends on both scan i's and channel j's unknowns, so there is no sum to take.
            coupled = gather @ (slope[:, None, :] * by_row).reshape(len(used), -1)
            coupled = (coupled.reshape(-1, channel.size) @ channel.values).reshape(time.knots, -1)
            normal.curvature[block, split:] += coupled
            normal.curvature[split:, block] += coupled.T
