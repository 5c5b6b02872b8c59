"""M1 = A M2 B, as it is stored and applied."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from assaycal.runs.standardization.bands import mix_channels, mix_scans, product
from assaycal.spectra.banded import Banded
from assaycal.spectra.grid import Grid
from assaycal.spectra.spectrum import Array
from assaycal.support.stored import stored


def bend_shape(run: Array, top: float) -> Array:
    """A cube up to the response ``top``, and its tangent above: no standard vouches for a curve there."""
    share = np.clip(run / top, 0, 1)
    return np.asarray(share**2 * (3 * run - 2 * top * share))


@stored("run-mapping")
@dataclass(frozen=True, eq=False)
class RunMapping:
    """M1 = A (M2 + bend * bend_shape(M2, top)) B + background. The last two terms are not in the paper.

    Attributes:
        left: A, with a row for each of the primary's scans.
        right: The transpose of B, with a row for each of the primary's channels.
        background: Shape (channels,) or (scans, channels).
        bend: The share by which a response of ``top`` is raised, as stray light calls for; often 0.
    """

    left: Banded
    right: Banded
    background: Array
    bend: float = 0.0
    top: float = 1.0

    def straighten(self, run: Array) -> Array:
        """The run with the bend taken out of its response."""
        return run + self.bend * bend_shape(run, self.top) if self.bend else run

    def apply(self, run: Array) -> Array:
        """A run of the secondary, shape (scans, channels), in the primary's shape and response."""
        return mix_scans(self.left, mix_channels(self.right, self.straighten(run))) + self.background

    def then(self, outer: RunMapping) -> RunMapping:
        """This mapping followed by ``outer``, which has no bend, as one."""
        shape = len(self.left.index), len(self.right.index)
        background = outer.apply(np.broadcast_to(self.background, shape))
        left, right = product(outer.left, self.left), product(outer.right, self.right)
        return replace(self, left=left, right=right, background=background)


@stored("second-order")
@dataclass(frozen=True, eq=False)
class RunTransform:
    """The transform of a calibration on unfolded runs."""

    input_grid: Grid
    mapping: RunMapping

    @property
    def output_steps(self) -> str:
        return ""

    def apply(self, rows: Array) -> Array:
        """Unfolded runs on ``input_grid`` to unfolded runs on the primary's grid."""
        standardized = np.empty((len(rows), len(self.mapping.left.index) * len(self.mapping.right.index)))
        for result, row in zip(standardized, rows, strict=True):
            result[:] = self.mapping.apply(row.reshape(self.input_grid.shape)).ravel()
        return standardized
