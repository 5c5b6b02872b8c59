"""Model updating: a refit with the standards, or with their difference spectra where they are paired."""

from functools import cache

import numpy as np

from assaycal.models.linear import Linear
from assaycal.spectra import Array
from assaycal.transfer.adjustment import Adjuster, adjusted
from assaycal.transfer.base import Correction, Method, Task, validated
from assaycal.transfer.mapping import SpectralMap
from assaycal.transfer.standards import Standards

STANDARD_WEIGHT = 3.0
"""How many calibration samples a standard with a reference value counts as."""

# A few difference spectra show chance correlations between distant channels, and a model that relies on
# those fails on the next sample. So a share of their variance is cut into pieces that vary independently.
_PIECES = 4
_SHARE_IN_PIECES = 0.2


def correct(task: Task, standards: Standards) -> Correction:
    mapping = SpectralMap.through_means(*standards.pairs()) if standards.paired.any() else None
    return updated(task, standards, mapping)


def updated(task: Task, standards: Standards, mapping: SpectralMap | None) -> Correction:
    """The models refitted for what differs between the instruments once ``mapping`` has been applied."""
    rows = standards.secondary if mapping is None else mapping.apply(standards.secondary)
    models = tuple(
        adjusted(adjuster.model, term(adjuster, rows, standards.primary, standards.references[:, column]))
        for column, adjuster in enumerate(task.adjusters)
    )
    return Correction(models or task.calibration.models, mapping)


def term(
    adjuster: Adjuster, rows: Array, primary: Array, references: Array, weight: float = STANDARD_WEIGHT
) -> Linear:
    """What to add to one model, from the standards' rows (n, size), their primary rows and their values (n,).

    A pair asks that its difference spectrum change no prediction, and an unpaired standard that it be
    predicted rightly. Both are taken about their mean, which the intercept alone then makes up for.
    """
    preprocess, predict = adjuster.model.pipeline.apply, adjuster.model.model.predict
    paired = np.isfinite(primary[:, 0])
    alone = ~paired & np.isfinite(references)
    new = preprocess(rows)
    blocks, changes, centres, misses = [], [], [], []
    if paired.any():
        old = preprocess(primary[paired])
        difference = new[paired] - old
        pieces = (difference - difference.mean(axis=0)) * _tapers(new.shape[1])[:, None]
        effects = predict((old + pieces).reshape(-1, new.shape[1])).reshape(len(pieces), -1) - predict(old)
        # Together they weigh as much as if each calibration spectrum had such a difference added.
        scale = np.sqrt(len(adjuster.y) / max(len(old) - 1, 1))
        blocks.append(scale * pieces.reshape(-1, new.shape[1]))
        changes.append(-scale * effects.ravel())
        centres.append(adjuster.mean + difference)
        misses.append(predict(old) - predict(new[paired]))
    if alone.any():
        miss = references[alone] - predict(new[alone])
        blocks.append(np.sqrt(weight) * (new[alone] - new[alone].mean(axis=0)))
        changes.append(np.sqrt(weight) * (miss - miss.mean()))
        centres.append(new[alone])
        misses.append(miss)
    if not blocks:
        return Linear(np.zeros(new.shape[1]), 0.0)
    coefficients = adjuster.solve(np.vstack(blocks), np.concatenate(changes))
    return Linear(coefficients, float(np.mean(np.concatenate(misses) - np.vstack(centres) @ coefficients)))


@cache
def _tapers(size: int) -> Array:
    """The whole axis and its overlapping pieces, shape (1 + pieces, size); their squares sum to 1."""
    distance = np.linspace(0, _PIECES - 1, size) - np.arange(_PIECES)[:, None]
    pieces = np.sqrt(_SHARE_IN_PIECES) * np.cos(np.pi / 2 * distance.clip(-1, 1))
    return np.vstack([np.full(size, np.sqrt(1 - _SHARE_IN_PIECES)), pieces])


METHOD = Method(validated(correct), uses="either", orders=(1, 2), refits=True)
