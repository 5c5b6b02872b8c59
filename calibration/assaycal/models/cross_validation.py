"""Folds that keep replicates together, and the choice of a number of factors."""

from collections.abc import Sequence

import numpy as np

from assaycal.spectra.banded import Index
from assaycal.spectra.spectrum import Array

# Haaland and Thomas's probability for the PRESS F-test.
_PRESS_PROBABILITY = 0.75


def group_replicates(samples: Sequence[str], rows: Array) -> Index:
    """A number for each row, from 0, shared by rows with the same sample id or the very same spectrum."""
    groups = np.arange(len(rows))
    first_with: dict[str | bytes, int] = {}
    for position, (sample, row) in enumerate(zip(samples, rows, strict=True)):
        for key in (sample, row.tobytes()):
            first = first_with.setdefault(key, position) if key else position
            if groups[first] != groups[position]:
                groups[groups == groups[position]] = groups[first]
    return np.unique(groups, return_inverse=True)[1]


def assign_folds(groups: Index, y: Array, folds: int) -> Index:
    """Each row's fold. Groups are dealt out in order of their values, so that each fold spans the range."""
    groups = np.unique(groups, return_inverse=True)[1]
    means = np.bincount(groups, y) / np.bincount(groups)
    rank = np.argsort(np.argsort(means, kind="stable"))
    return rank[groups] % folds


def choose_by_press(press: Array, samples: int, probability: float = _PRESS_PROBABILITY) -> int:
    """The first position whose PRESS is not significantly above the least, by F(samples, samples)."""
    from scipy.special import fdtri

    return int(np.argmax(press <= np.nanmin(press) * fdtri(samples, samples, probability)))
