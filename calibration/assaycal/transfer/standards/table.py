"""The standards of a transfer: one row a sample, paired with the primary instrument's where they can be."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from assaycal.spectra.banded import Index
from assaycal.spectra.spectrum import Array

Mask = NDArray[np.bool_]

STANDARD_WEIGHT = 3.0
"""How many calibration samples an unpaired standard counts as."""

MOST_FOLDS = 10
_MOST_NAMED = 20


@dataclass(frozen=True, eq=False)
class Standards:
    """Replicates are averaged, and NaN stands for what is unknown.

    Attributes:
        secondary: Shape (n, size), from the new instrument.
        primary: Shape (n, the calibration's size).
        references: Shape (n, properties).
        predicted: What the primary's calibration makes of ``primary``, shape (n, properties).
    """

    samples: tuple[str, ...]
    secondary: Array
    primary: Array
    references: Array
    predicted: Array

    def __len__(self) -> int:
        return len(self.samples)

    @property
    def paired(self) -> Mask:
        return np.isfinite(self.primary[:, 0])

    @property
    def truth(self) -> Array:
        """What a transfer is scored against: the reference value, or else the primary's prediction."""
        return np.where(np.isfinite(self.references), self.references, self.predicted)

    @property
    def aims(self) -> Array:
        """What a transfer should reproduce: the primary's prediction, which has no laboratory error."""
        return np.where(np.isfinite(self.predicted), self.predicted, self.references)

    def take(self, rows: Index | Mask) -> Standards:
        samples = tuple(self.samples[row] for row in np.arange(len(self))[rows])
        parts = (self.secondary, self.primary, self.references, self.predicted)
        secondary, primary, references, predicted = (part[rows] for part in parts)
        return Standards(samples, secondary, primary, references, predicted)

    def leaving_out(self, rows: Index) -> Standards:
        return self.take(np.delete(np.arange(len(self)), rows))

    def pairs(self) -> tuple[Array, Array]:
        """The primary's and the secondary's rows of the paired standards."""
        paired = self.paired
        return self.primary[paired], self.secondary[paired]

    def without_pairs(self) -> Standards:
        """As if only the new instrument had measured them."""
        return replace(
            self,
            primary=np.full_like(self.primary, np.nan),
            references=self.truth,
            predicted=np.full_like(self.predicted, np.nan),
        )

    def folds(self) -> Iterator[tuple[Standards, Index]]:
        """The standards to fit on and the positions of those left out: one at a time, up to ten folds."""
        fold_of = np.arange(len(self)) % MOST_FOLDS
        for fold in range(self.fold_count):
            left_out = np.flatnonzero(fold_of == fold)
            yield self.leaving_out(left_out), left_out

    @property
    def fold_count(self) -> int:
        return min(len(self), MOST_FOLDS)

    def named(self, chosen: Mask) -> str:
        return listing([sample for sample, named in zip(self.samples, chosen, strict=True) if named])


def listing(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more
