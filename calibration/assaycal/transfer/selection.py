"""Which calibration samples to measure on the other instrument."""

import numpy as np

from assaycal.calibration.calibration import Calibration
from assaycal.errors import TransferError
from assaycal.spectra.spectrum import Array
from assaycal.spectra.subspace import RANK_TOLERANCE
from assaycal.transfer.standards.pairing import by_sample

LEVERAGES = ("spectral", "model")
_COMPONENTS = 10
_USUAL = 0.9  # the share of the samples that is not the outer tenth
_MOST_COMPARED = 2000  # which bounds the memory
_EXHAUSTED = 1e-16  # of the largest leverage at the start


def select_standards(calibration: Calibration, count: int, *, leverage: str | None = None) -> tuple[str, ...]:
    """The ids of ``count`` calibration samples, the most informative first.

    They are spread out and typical: each stands for many others, and none is an outlier.

    Args:
        leverage: Asks for Zhang's choice of the most extreme samples instead, outliers included:
            ``spectral`` for the hat matrix ``A A'`` of the centred, preprocessed spectra, or ``model``
            for ``A pinv(A)`` within the models' latent variables.
    """
    calibration = calibration.primary
    if leverage is not None and leverage not in LEVERAGES:
        raise TransferError(f"{leverage!r} is not a kind of leverage; choose from {', '.join(LEVERAGES)}")
    if calibration.calibration_set is None or not len(measured := calibration.calibration_set.measured()):
        raise TransferError(
            "this calibration was imported without its spectra, so there are no samples to choose from; "
            "measure samples that span your product's range on both instruments"
        )
    samples, rows = by_sample(measured.samples, calibration.grid.align_all(measured.spectra))
    if not 1 <= count <= len(samples):
        raise TransferError(
            f"the calibration has {len(samples)} samples; ask for 1 to {len(samples)} of them"
        )
    blocks = []
    for model in calibration.models:
        block = model.pipeline.apply(rows)
        if leverage == "model" and model.limits is not None:
            block = model.limits.subspace.scores(block)
        block = block - block.mean(axis=0)
        blocks.append(block / (np.linalg.norm(block) or 1.0))
    pick = highest_leverage if leverage else typical_and_spread
    return tuple(samples[row] for row in pick(np.hstack(blocks), count))


def typical_and_spread(centred: Array, count: int) -> list[int]:
    """Positions among the rows (n, size): medoids, each the one that brings all rows closest to a pick.

    The outer tenth by T2 or Q is neither picked nor counted. Distances are in the first principal
    components, each scaled by the root of its spread: unscaled, scatter alone would decide.
    """
    from scipy.spatial.distance import cdist

    _, singular, left = np.linalg.svd(centred.T, full_matrices=False)
    real = int(np.sum(singular > RANK_TOLERANCE * singular[0]))
    rank = max(min(_COMPONENTS, len(centred) // 3, real), 1)
    t2, q = (
        np.sum(left[:rank] ** 2, axis=0),
        np.sum((singular[rank:real, None] * left[rank:real]) ** 2, axis=0),
    )
    oddness = np.max([each / (np.quantile(each, _USUAL) or 1.0) for each in (t2, q)], axis=0)
    usual = np.sort(np.argsort(oddness, kind="stable")[: max(count, int(_USUAL * len(centred)))])
    usual = usual[np.linspace(0, len(usual) - 1, min(len(usual), max(_MOST_COMPARED, count))).astype(int)]
    scores = left[:rank].T[usual] * np.sqrt(singular[:rank])
    squares, nearest = cdist(scores, scores, "sqeuclidean"), np.full(len(usual), np.inf)
    chosen: list[int] = []
    while len(chosen) < count:
        totals = np.minimum(squares, nearest).sum(axis=1)
        totals[chosen] = np.inf
        chosen.append(int(totals.argmin()))
        nearest = np.minimum(nearest, squares[chosen[-1]])
    return [int(usual[each]) for each in chosen]


def highest_leverage(centred: Array, count: int) -> list[int]:
    """Positions among the rows (n, size). Each pick is projected out of the rest, so that the next differs.

    Once the picks span all the rows, the rest start afresh.
    """
    chosen: list[int] = []
    left, floor = centred, _EXHAUSTED * np.vecdot(centred, centred).max()
    while len(chosen) < count:
        if np.delete(np.vecdot(left, left), chosen).max() <= floor:
            left = centred
        leverages = np.vecdot(left, left)
        leverages[chosen] = -1.0
        chosen.append(pick := int(leverages.argmax()))
        left = left - np.outer(left @ left[pick], left[pick]) / (leverages[pick] or 1.0)
    return chosen
