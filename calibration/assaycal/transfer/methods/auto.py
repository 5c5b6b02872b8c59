"""The default: the updated model, averaged with updated ridge regressions on several preprocessings.

A few standards can't tell which of several good transfers is best, so that average stands unless they show
clearly that something plainer is better.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from assaycal.spectra.spectrum import Array
from assaycal.transfer.base import Correction, Method, Outcome, Task, validated
from assaycal.transfer.comparison import clearly_worse
from assaycal.transfer.figures import own_error, rms
from assaycal.transfer.maps.spectral_map import SpectralMap
from assaycal.transfer.methods import bias, pds, update
from assaycal.transfer.standards.table import Standards

_NEGLIGIBLE = 1 / 3  # of the model's error, which such a difference raises by 5%
_CLEARLY = 0.9  # the probability of the tests


def fit(task: Task, standards: Standards) -> Outcome:
    if not task.can_do_nothing:
        return next(_transfers(task, standards))
    nothing = validated(lambda task, _: task.unchanged())(task, standards)
    if _are_alike(task, standards, nothing):
        notice = "the standards show no difference between the instruments, so the primary's models are kept"
        return replace(nothing, notices=(notice,))
    for outcome in _transfers(task, standards):
        if not clearly_worse(task.calibration, standards.truth, nothing.values, outcome.values):
            return outcome
    notice = "even an offset makes the standards' predictions worse, so the primary's models are kept"
    return replace(nothing, notices=(notice,))


def _transfers(task: Task, standards: Standards) -> Iterator[Outcome]:
    """The most promising first."""
    from scipy.special import fdtri

    refitted, freedom = validated(_refit)(task, standards), len(standards) - 1
    if standards.paired.all() and len(standards) >= pds.METHOD.fewest:
        # No model can ignore a change of gain, since that looks like more of everything. A map can undo it.
        mapped = pds.METHOD.fit(task, standards)
        gain = np.exp(np.mean(np.log(_variance(refitted) / _variance(mapped))))
        if gain > fdtri(freedom, freedom, _CLEARLY):
            settings = {"chosen": "pds, which is clearly better than a refit", **mapped.correction.settings}
            yield replace(mapped, correction=replace(mapped.correction, settings=settings))
    yield refitted
    notice = "a refit did harm, so only an offset is corrected"
    yield replace(validated(_offset)(task, standards), notices=(notice,))


def _refit(task: Task, standards: Standards) -> Correction:
    if not standards.paired.any() and not any(task.pools):
        return bias.correct(task, standards)
    return update.correct(task, standards, with_ridges=True)


def _offset(task: Task, standards: Standards) -> Correction:
    if standards.paired.any():
        return Correction(task.calibration.models, SpectralMap.through_means(*standards.pairs()))
    return bias.correct(task, standards)


def _variance(outcome: Outcome) -> Array:
    """Each property's on the new instrument: the model's own, and what the left-out pairs add."""
    return np.asarray(outcome.correction.own_errors**2 + rms(outcome.errors) ** 2 + np.finfo(float).tiny)


def _are_alike(task: Task, standards: Standards, nothing: Outcome) -> bool:
    """Whether the new spectra pass the primary's limit of Q, and are predicted as well as its own.

    Reference values show that only to within the model's error. Pairs show the instruments' difference alone.
    """
    from scipy.special import chdtri

    count = len(standards)
    allowed = np.where(standards.paired, _NEGLIGIBLE, np.sqrt(chdtri(count, 1 - _CLEARLY) / count))
    for model, error in zip(task.calibration.models, rms(nothing.errors / allowed[:, None]), strict=True):
        if model.limits is None or error > own_error(model, 0.0):
            return False
        _, q = model.limits.subspace.distances(model.pipeline.apply(standards.secondary))
        if np.median(q) > model.limits.q:
            return False
    return True


METHOD = Method(fit, uses="either", orders=(1, 2))
