"""The default: an average of the transfers that the standards allow, weighted as ``update`` describes."""

from dataclasses import replace

import numpy as np

from assaycal.banded import Banded
from assaycal.spectra import Array
from assaycal.transfer import bias, update
from assaycal.transfer.base import Correction, Method, Outcome, Task, validated
from assaycal.transfer.ds import damped_inverse
from assaycal.transfer.harm import clearly_worse
from assaycal.transfer.mapping import SpectralMap, centred_pairs
from assaycal.transfer.refit_terms import Style
from assaycal.transfer.smooth_band import fit_smooth_band
from assaycal.transfer.standards import Standards
from assaycal.transfer.tuning import FEWEST_TO_TUNE, log_error

# The last map has far more freedom than the others, so the standards must speak for it.
_MAP_PRIORS = {"offset": 5.0, "smooth pds": 5.0, "smooth pds and ds": 1.0}
# The middle map learns from the mean spectrum too, which steadies it. The last is exact whatever the background.
_MEAN_WEIGHT = 2.0
_DS_TOLERANCE = 0.01
_UNPAIRED_STYLES = (Style("none", 1.0, weight=None), Style("bias", 1.0, weight=0.0), *update.UNPAIRED_STYLES)


def fit(task: Task, standards: Standards) -> Outcome:
    outcome = validated(correct)(task, standards)
    if not outcome.cross_validated or not task.can_do_nothing:
        return outcome
    nothing = validated(lambda task, _: task.unchanged())(task, standards)
    helps = log_error(outcome.values - standards.aims) < log_error(nothing.values - standards.aims)
    if helps and not clearly_worse(task.calibration, standards.truth, nothing.values, outcome.values):
        return outcome
    notice = "no transfer predicted left-out standards better than none, so the primary's models are kept"
    return replace(nothing, notices=(notice,))


def correct(task: Task, standards: Standards) -> Correction:
    if standards.paired.any():
        return _from_pairs(task, standards)
    if not task.adjusters or len(standards) < FEWEST_TO_TUNE:
        return bias.correct(task, standards)
    return update.averaged(task, standards, _UNPAIRED_STYLES)


def _from_pairs(task: Task, standards: Standards) -> Correction:
    """The average of the maps, and then an update for the differences that it leaves."""
    pairs, styles, each_alone = (
        standards.take(standards.paired),
        update.PAIRED_STYLES,
        np.eye(len(_MAP_PRIORS)),
    )
    priors = np.outer(list(_MAP_PRIORS.values()), [style.prior for style in styles])
    weights = priors * each_alone[0, :, None] / priors[0].sum()
    if len(pairs) >= FEWEST_TO_TUNE:
        errors = np.empty((len(pairs), *priors.shape, len(task.calibration.models)))
        for kept, left_out in pairs.folds():
            for place, mapping in enumerate(_blends(*kept.pairs(), each_alone)):
                errors[left_out, place] = update.errors_on(pairs.take(left_out), task, kept, mapping, styles)
        weights = update.posterior(priors, errors)
    (mapping,) = _blends(*pairs.pairs(), weights.sum(axis=1)[None])
    refitted = update.updated(task, standards, mapping, styles, weights.sum(axis=0))
    settings = {"map": update.describe(list(_MAP_PRIORS), weights.sum(axis=1)), **refitted.settings}
    return replace(refitted, settings=settings)


def _blends(primary: Array, secondary: Array, weights: Array) -> list[SpectralMap]:
    """For each row of weights, (blends, maps), that weighted mean of the maps."""
    centred, lacking = centred_pairs(primary, secondary)
    steady, band = fit_smooth_band(primary, secondary, _MEAN_WEIGHT), fit_smooth_band(primary, secondary)
    directions, (mix,) = damped_inverse(secondary, [_DS_TOLERANCE])
    changes = mix @ (lacking - band.apply(centred))
    return [
        SpectralMap.through_means(
            primary,
            secondary,
            Banded(band.index, banded * steady.weights + both * band.weights) if banded + both else None,
            *((directions, both * changes) if both else ()),
        )
        for _, banded, both in weights
    ]


METHOD = Method(fit, uses="either", orders=(1, 2))
