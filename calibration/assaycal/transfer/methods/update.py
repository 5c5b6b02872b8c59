"""Model updating: the model itself is refitted with the standards and their difference spectra."""

import numpy as np

from assaycal.transfer.base import Correction, Method, Task, validated
from assaycal.transfer.maps.spectral_map import SpectralMap
from assaycal.transfer.refitting.averaging import Seen, refit
from assaycal.transfer.standards.table import Standards


def correct(task: Task, standards: Standards, *, with_ridges: bool = False) -> Correction:
    """Takes the mean difference off the spectra, and refits each model for the differences that remain."""
    paired, refits = standards.paired, []
    mapping = SpectralMap.through_means(*standards.pairs()) if paired.any() else None
    rows = standards.secondary if mapping is None else mapping.apply(standards.secondary)
    for model, pool, values in zip(task.calibration.models, task.pools, standards.references.T, strict=True):
        new = model.pipeline.apply(rows)
        old = np.full_like(new, np.nan)
        if paired.any():
            old[paired] = model.pipeline.apply(standards.primary[paired])
        seen = Seen(new, model.pipeline.apply(standards.secondary), old, values)
        refits.append(refit(model, pool, seen, with_ridges=with_ridges))
    return Correction(tuple(each.model for each in refits), mapping, refits=tuple(refits))


METHOD = Method(validated(correct), uses="either", orders=(1, 2), refits=True)
