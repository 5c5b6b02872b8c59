"""Spectral space transformation (Du and others 2011), with an additive background term."""

from collections.abc import Sequence

import numpy as np

from assaycal.spectra.spectrum import Array
from assaycal.spectra.subspace import RANK_TOLERANCE
from assaycal.transfer.base import Correction, Method, Task, validated
from assaycal.transfer.maps.spectral_map import SpectralMap
from assaycal.transfer.maps.tuning import FEWEST_TO_TUNE, best, left_out_rows
from assaycal.transfer.standards.table import Standards

_MOST_FACTORS = 15


def fit_sst(primary: Array, secondary: Array, factors: Sequence[int]) -> list[SpectralMap]:
    """One map for each number of factors, from paired rows (n, size).

    The principal components of ``[primary, secondary]`` have a half for each instrument, P1 and P2, and
    ``F = I + pinv(P2) @ (P1 - P2)``.
    """
    joined = np.hstack([primary, secondary])
    loadings, singular, _ = np.linalg.svd((joined - joined.mean(axis=0)).T, full_matrices=False)
    first, second = np.hsplit(loadings.T[singular > RANK_TOLERANCE * np.linalg.norm(joined)], 2)
    maps = []
    for count in factors:
        # In the order in which a file holds them, so that saving doesn't change the rounding.
        parts = map(np.ascontiguousarray, (np.linalg.pinv(second[:count], 1e-8).T, (first - second)[:count]))
        maps.append(SpectralMap.through_means(primary, secondary, None, *parts))
    return maps


def correct(task: Task, standards: Standards) -> Correction:
    factors = task.options.factors
    if factors is None and len(standards) >= FEWEST_TO_TUNE:
        counts = range(1, min(len(standards) - 2, _MOST_FACTORS) + 1)
        rows = left_out_rows(standards, lambda primary, secondary: fit_sst(primary, secondary, counts))
        factors = best(task.calibration, standards, counts, rows, simplest=True)
    (mapping,) = fit_sst(*standards.pairs(), [factors or 1])
    used = 0 if mapping.directions is None else len(mapping.directions)
    return Correction(task.calibration.models, mapping, {"factors": used})


METHOD = Method(validated(correct), uses="pairs", fewest=3, options=("preprocess", "factors"))
