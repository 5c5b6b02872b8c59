"""The default: an average of the transfers that the standards allow, weighted as ``update`` describes."""

from dataclasses import replace

import numpy as np

from assaycal.spectra.banded import Banded
from assaycal.spectra.spectrum import Array
from assaycal.transfer.adjustment import own_error
from assaycal.transfer.base import Correction, Method, Outcome, Task, validated
from assaycal.transfer.harm import clearly_worse
from assaycal.transfer.mapping import SpectralMap, centred_pairs
from assaycal.transfer.methods import bias, update
from assaycal.transfer.methods.ds import damped_inverse
from assaycal.transfer.refit_terms import Style
from assaycal.transfer.smooth_band import fit_smooth_band
from assaycal.transfer.standards import Standards, rms
from assaycal.transfer.tuning import FEWEST_TO_TUNE, log_error

# The anchored band learns from the mean spectrum too, which steadies it where backgrounds are smooth.
_MAP_PRIORS = {"offset": 2.0, "anchored band": 1.0, "band": 1.0, "band and ds": 1.0}
_MEAN_WEIGHT = 2.0
_DS_TOLERANCE = 0.01
_PLAINLY_OFF = 2.0  # times the primary's own error
_UNPAIRED_STYLES = (Style("none", 1.0, weight=None), Style("bias", 1.0, weight=0.0), *update.UNPAIRED_STYLES)


def fit(task: Task, standards: Standards) -> Outcome:
    outcome = validated(correct)(task, standards)
    if not outcome.cross_validated or not task.can_do_nothing:
        return outcome
    nothing = validated(lambda task, _: task.unchanged())(task, standards)
    # Reference values can't show a gain below the model's own error: there the standards were only lucky.
    floor = [0.0 if standards.paired.any() else own_error(model, 0.0) for model in task.calibration.models]
    after, before = (np.fmax(rms(each.values - standards.aims), floor)[None] for each in (outcome, nothing))
    # Where the instruments plainly differ, a few noisy left-out errors are no reason to leave it at that.
    own = np.array([[own_error(model, np.inf) for model in task.calibration.models]])
    helps = log_error(after) < log_error(before) or bool(np.all(before > _PLAINLY_OFF * own))
    if helps and not clearly_worse(task.calibration, standards.truth, nothing.values, outcome.values):
        return outcome
    notice = "the standards show no gain from any transfer, so the primary's models are kept"
    return replace(nothing, notices=(notice,))


def correct(task: Task, standards: Standards) -> Correction:
    if standards.paired.any():
        return _from_pairs(task, standards)
    if not task.adjusters or len(standards) < FEWEST_TO_TUNE:
        return bias.correct(task, standards)
    return update.averaged(task, standards, _UNPAIRED_STYLES)


def _from_pairs(task: Task, standards: Standards) -> Correction:
    """The average of the maps, and then an update for the differences that it leaves."""
    pairs, styles = standards.take(standards.paired), update.PAIRED_STYLES
    # A refit has DS among its styles. As a map it is for where there is no refit, or channels are missing.
    names = list(_MAP_PRIORS)[: -1 if task.adjusters and task.can_do_nothing else None]
    each_alone = np.eye(len(names), len(_MAP_PRIORS))
    priors = np.outer([_MAP_PRIORS[name] for name in names], [style.prior for style in styles])
    weights = np.outer(each_alone[:, 0], priors[0] / priors[0].sum())
    if len(pairs) >= FEWEST_TO_TUNE:
        errors = np.empty((len(pairs), *priors.shape, len(task.calibration.models)))
        for kept, left_out in pairs.folds():
            for place, mapping in enumerate(_blends(*kept.pairs(), each_alone)):
                errors[left_out, place] = update.errors_on(pairs.take(left_out), task, kept, mapping, styles)
        weights = update.posterior(priors, errors)
    (mapping,) = _blends(*pairs.pairs(), weights.sum(axis=1)[None] @ each_alone)
    refitted = update.updated(task, standards, mapping, styles, weights.sum(axis=0))
    settings = {"map": update.describe(names, weights.sum(axis=1)), **refitted.settings}
    return replace(refitted, settings=settings)


def _blends(primary: Array, secondary: Array, weights: Array) -> list[SpectralMap]:
    """For each row of weights, (blends, maps), that weighted mean of the maps."""
    centred, lacking = centred_pairs(primary, secondary)
    anchored, band = (fit_smooth_band(primary, secondary, weight) for weight in (_MEAN_WEIGHT, 0.0))
    directions, (mix,) = damped_inverse(secondary, [_DS_TOLERANCE])
    changes, maps = mix @ (lacking - band.apply(centred)), []
    for _, of_anchored, of_band, of_both in weights:
        banded = of_anchored * anchored.weights + (of_band + of_both) * band.weights
        low_rank = (directions, of_both * changes) if of_both else ()
        blend = Banded(band.index, banded) if banded.any() else None
        maps.append(SpectralMap.through_means(primary, secondary, blend, *low_rank))
    return maps


METHOD = Method(fit, uses="either", orders=(1, 2))
