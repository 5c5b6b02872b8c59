"""Which calibration samples to measure on the other instrument: Zhang's two leverage methods."""

import numpy as np

from assaycal.calibration.calibration import Calibration
from assaycal.errors import TransferError
from assaycal.spectra.spectrum import Array
from assaycal.transfer.pairing import by_sample

LEVERAGES = ("spectral", "model")
_EXHAUSTED = 1e-16  # of the largest leverage at the start


def select_standards(calibration: Calibration, count: int, *, leverage: str = "spectral") -> tuple[str, ...]:
    """The ids of ``count`` calibration samples, the most informative first.

    Args:
        leverage: ``spectral`` for the hat matrix ``A A'`` of the centred, preprocessed spectra, or ``model``
            for ``A pinv(A)`` within the models' latent variables.
    """
    calibration = calibration.primary
    if leverage not in LEVERAGES:
        raise TransferError(f"{leverage!r} is not a kind of leverage; choose from {', '.join(LEVERAGES)}")
    if calibration.calibration_set is None:
        raise TransferError(
            "this calibration was imported without its spectra, so there are no samples to choose from; "
            "measure samples that span your product's range on both instruments"
        )
    measured = calibration.calibration_set.measured()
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
    return tuple(samples[row] for row in highest_leverage(np.hstack(blocks), count))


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
