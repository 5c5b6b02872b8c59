"""Choosing among maps by leaving standards out."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from assaycal.calibration.calibration import Calibration
from assaycal.spectra.spectrum import Array
from assaycal.transfer.figures import rms, values_of
from assaycal.transfer.maps.spectral_map import SpectralMap
from assaycal.transfer.standards.table import Standards

Candidate = TypeVar("Candidate")

FEWEST_TO_TUNE = 3

TOLERANCES = (1.0, 0.3, 0.1, 0.03, 0.01, 1e-3, 1e-5)
"""From the most cautious down, in shares of the spread of the standards' spectra."""


def log_error(errors: Array) -> Array:
    """The mean over the last axis of the log of the rms over the first, so that units don't matter."""
    return np.asarray(np.log(np.nan_to_num(rms(errors)) + np.finfo(float).tiny).mean(axis=-1))


def left_out_rows(standards: Standards, fit: Callable[[Array, Array], Sequence[SpectralMap]]) -> Array:
    """Each standard as each of the maps standardizes it when fitted without it: (n, candidates, size)."""
    folds = [
        (left_out, np.stack([each.apply(standards.secondary[left_out]) for each in fit(*kept.pairs())], 1))
        for kept, left_out in standards.folds()
    ]
    order = np.argsort(np.concatenate([left_out for left_out, _ in folds]))
    return np.concatenate([rows for _, rows in folds])[order]


def best(
    calibration: Calibration,
    standards: Standards,
    candidates: Sequence[Candidate],
    rows: Array,
    *,
    simplest: bool = False,
) -> Candidate:
    """The candidate whose left-out rows, (n, candidates, size), come closest to the primary's.

    The spectra and the predictions count alike. The first alone would miss the small errors that a
    regression vector magnifies, and a handful of predictions alone is too few to choose from.
    With ``simplest``, it is the first one within a standard error of the closest.
    """
    values = values_of(calibration.models, rows.reshape(-1, rows.shape[2]))
    in_values = values.reshape(*rows.shape[:2], -1) - standards.predicted[:, None]
    in_spectra = np.linalg.norm(rows - standards.primary[:, None], axis=2, keepdims=True)
    scores = log_error(in_values) + log_error(in_spectra)
    allowed = scores.min() + simplest / np.sqrt(2 * len(standards))
    return candidates[int(np.argmax(scores <= allowed))]
