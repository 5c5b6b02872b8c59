"""Direct standardization with the additive background term (Zhang, Small and Arnold 2003, eq 1 to 3)."""

from collections.abc import Sequence

import numpy as np

from assaycal.spectra.spectrum import Array
from assaycal.spectra.subspace import RANK_TOLERANCE
from assaycal.transfer.base import Correction, Method, Task, validated
from assaycal.transfer.maps.spectral_map import SpectralMap, centred_pairs
from assaycal.transfer.maps.tuning import FEWEST_TO_TUNE, TOLERANCES, best, left_out_rows
from assaycal.transfer.standards.table import Standards

UNTUNED_TOLERANCE = 0.03


def damped_inverse(secondary: Array, tolerances: Sequence[float]) -> tuple[Array, Array]:
    """The pseudoinverse of the centred rows (n, size), as ``directions.T @ mixes[k]`` for each tolerance.

    A singular value s is inverted as ``s / (s^2 + (tolerance * largest)^2)``. The shapes are (rank, size)
    and (tolerances, rank, n).
    """
    directions, singular, left = np.linalg.svd((secondary - secondary.mean(axis=0)).T, full_matrices=False)
    real = singular > RANK_TOLERANCE * np.linalg.norm(secondary)
    gains = singular[real] / (singular[real] ** 2 + (np.array(tolerances)[:, None] * singular[0]) ** 2)
    return np.ascontiguousarray(directions.T[real]), gains[:, :, None] * left[real]


def fit_ds(primary: Array, secondary: Array, tolerances: Sequence[float]) -> list[SpectralMap]:
    """One map for each tolerance, from paired rows (n, size).

    ``F = I + pinv(secondary) @ (primary - secondary)``: eq 2 within the standards' span, and the identity
    outside it, where eq 2 gives zero.
    """
    directions, mixes = damped_inverse(secondary, tolerances)
    _, lacking = centred_pairs(primary, secondary)
    return [SpectralMap.through_means(primary, secondary, None, directions, mix @ lacking) for mix in mixes]


def correct(task: Task, standards: Standards) -> Correction:
    tolerance = task.options.tolerance
    if tolerance is None and len(standards) >= FEWEST_TO_TUNE:
        rows = left_out_rows(standards, lambda primary, secondary: fit_ds(primary, secondary, TOLERANCES))
        tolerance = best(task.calibration, standards, TOLERANCES, rows)
    tolerance = tolerance or UNTUNED_TOLERANCE
    (mapping,) = fit_ds(*standards.pairs(), [tolerance])
    return Correction(task.calibration.models, mapping, {"tolerance": tolerance})


METHOD = Method(validated(correct), uses="pairs", fewest=3, options=("preprocess", "tolerance"))
