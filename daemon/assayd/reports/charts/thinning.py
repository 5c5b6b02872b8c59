"""Leaving out what the eye would not miss, so that a chart's size does not grow with its data."""

import math

import numpy as np

from assaycal.spectra.banded import Index
from assaycal.spectra.spectrum import Array


def telling_rows(rows: Array, most: int) -> Index:
    """At most ``most`` of the rows, (n, points): the fifth farthest from the mean, and others evenly."""
    if len(rows) <= most:
        return np.arange(len(rows))
    known = np.nan_to_num(rows)
    oddest = np.argsort(-np.abs(known - known.mean(axis=0)).max(axis=1))[: most // 5]
    return np.union1d(oddest, np.linspace(0, len(rows) - 1, most - len(oddest)).astype(int))


def extremes(y: Array, most: int) -> Index:
    """About ``most`` positions in ``y``: the ends, and each stretch's lowest and highest, so spikes stay.

    The first NaN of a stretch stays too, and with it the break in the line.
    """
    if len(y) <= most:
        return np.arange(len(y))
    length = math.ceil(2 * len(y) / max(most, 2))
    stretches = np.pad(y, (0, -len(y) % length), mode="edge").reshape(-1, length)
    gaps = np.isnan(stretches)
    starts = np.arange(0, len(y), length)
    lowest, highest = (
        np.where(gaps, np.inf, stretches).argmin(1),
        np.where(gaps, -np.inf, stretches).argmax(1),
    )
    breaks = (starts + gaps.argmax(1))[gaps.any(1)]
    return np.unique(np.r_[0, starts + lowest, starts + highest, breaks, len(y) - 1].clip(0, len(y) - 1))


def loneliest_first(x: Array, y: Array) -> Index:
    """Points on the unit square, in the order of how few others are near: outliers lead."""
    _, cell, counts = np.unique(_cells(x, y, 24), return_inverse=True, return_counts=True)
    return np.argsort(counts[cell], kind="stable")


def one_to_a_cell(x: Array, y: Array, most: int) -> Index:
    """One point from each cell of the finest mesh on the unit square that leaves at most ``most``."""
    mesh = 256
    while len(kept := np.unique(_cells(x, y, mesh), return_index=True)[1]) > most and mesh > 1:
        mesh = mesh * 3 // 4
    return kept


def _cells(x: Array, y: Array, mesh: int) -> Array:
    return np.asarray(np.floor(x * mesh) * (mesh + 1) + np.floor(y * mesh))
