"""Folds that keep replicates and groups together, and the choice of a number of factors."""

import hashlib
from collections.abc import Sequence

import numpy as np

from assaycal.spectra.banded import Index
from assaycal.spectra.spectrum import Array

# Haaland and Thomas's probability for the PRESS F-test.
_PRESS_PROBABILITY = 0.75


def group_replicates(samples: Sequence[str], rows: Array) -> Index:
    """A number for each row, from 0, shared by rows with the same sample id or the very same spectrum."""
    joined = list(range(len(rows)))

    def root(position: int) -> int:
        while joined[position] != position:
            joined[position] = joined[joined[position]]
            position = joined[position]
        return position

    first_with: dict[str | bytes, int] = {}
    for position, (sample, row) in enumerate(zip(samples, rows, strict=True)):
        keys: tuple[str | bytes, ...] = sample, hashlib.sha256(row.tobytes()).digest()
        for key in filter(None, keys):
            joined[root(position)] = root(first_with.setdefault(key, position))
    return np.unique(np.array([root(each) for each in range(len(rows))], np.intp), return_inverse=True)[1]


def number_groups(labels: Sequence[str], replicates: Index) -> Index:
    """A number for each row, from 0, shared by rows that are left out together.

    A sample without a label is a group of its own. One that was measured in several groups, such as a daily
    control, goes whole with the first. But where most rows would move, the same samples were measured under
    each condition, and the labels stand.
    """
    numbers: dict[str | int, int] = {}
    keys = (label or sample for label, sample in zip(labels, replicates.tolist(), strict=True))
    given = np.array([numbers.setdefault(key, len(numbers)) for key in keys], np.intp)
    _, first, sample = np.unique(replicates, return_index=True, return_inverse=True)
    whole = given[first][sample]
    crossed = np.mean(whole != given) >= 0.5 or not np.ptp(whole)
    return np.unique(given if crossed else whole, return_inverse=True)[1]


def assign_folds(units: Index, y: Array, folds: int, largest_first: bool = False) -> Index:
    """Each row's fold. Units are dealt out whole in order of their values, so each fold spans the range."""
    units = np.unique(units, return_inverse=True)[1]
    sizes = np.bincount(units)
    rank = np.argsort(np.lexsort((np.bincount(units, y) / sizes, -sizes * largest_first)))
    return rank[units] % folds


def freedom_of(errors: Array, groups: Index, samples: int) -> float:
    """The degrees of freedom of the errors' mean square, by Satterthwaite's rule.

    The part that whole groups share has been seen only once for each group, however many samples they hold.
    """
    groups = np.unique(groups, return_inverse=True)[1]
    sizes = np.bincount(groups)
    shared = np.mean((np.bincount(groups, errors) / sizes)[groups] ** 2) / (np.mean(errors**2) or 1.0)
    count = len(groups) ** 2 / np.sum(sizes**2.0)  # fewer than there are, if their sizes differ
    return float(
        np.clip(1 / (shared**2 / count + (1 - shared) ** 2 / max(samples - count, 1)), 1, samples - 1)
    )


def choose_by_press(press: Array, samples: int, probability: float = _PRESS_PROBABILITY) -> int:
    """The first position whose PRESS is not significantly above the least, by F(samples, samples)."""
    from scipy.special import fdtri

    return int(np.argmax(press <= np.nanmin(press) * fdtri(samples, samples, probability)))
