"""The default: an average of the transfers that the standards allow, weighted by their left-out errors.

Five or ten standards can't pick a winner reliably, but they can tell the hopeless from the plausible. Each
candidate's weight is its likelihood on the left-out standards, ``(least error / its error) ** n``.
"""

from dataclasses import replace

import numpy as np

from assaycal.banded import Banded
from assaycal.models.linear import Linear
from assaycal.recipe import Setting
from assaycal.spectra import Array
from assaycal.transfer import update
from assaycal.transfer.adjustment import Adjuster, adjusted
from assaycal.transfer.base import Correction, Method, Outcome, Task, validated
from assaycal.transfer.bias import correct as correct_bias
from assaycal.transfer.ds import damped_inverse
from assaycal.transfer.harm import clearly_worse
from assaycal.transfer.mapping import SpectralMap, centred_pairs
from assaycal.transfer.smooth_band import fit_smooth_band
from assaycal.transfer.standards import Standards
from assaycal.transfer.tuning import FEWEST_TO_TUNE, log_error

# Each candidate map is a share of the smooth band, then DS at one of these tolerances on what is left.
_BAND_SHARES = np.array([0.0, 1.0])
_DS_TOLERANCES = (np.inf, 0.1, 0.01, 1e-4)
# The weights of a standard with a reference value; at 0 the update is a bias correction.
_UPDATE_WEIGHTS = (0.0, 1.0, 10.0, 100.0)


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
        return correct_bias(task, standards)
    models, settings = [], dict[str, Setting]()
    for column, adjuster in enumerate(task.adjusters):
        known = standards.take(np.isfinite(standards.references[:, column]))
        term, weights = _from_references(adjuster, known, column)
        models.append(adjusted(adjuster.model, term))
        shares = {"nothing": weights[0], "bias": weights[1], "update": weights[2:].sum()}
        settings[f"{adjuster.model.name} weights"] = _describe(shares)
    return Correction(tuple(models), settings=settings)


def _from_pairs(task: Task, standards: Standards) -> Correction:
    """The average of the candidate maps, and then an update for the differences that it leaves."""
    pairs = standards.take(standards.paired)
    alone = np.eye(len(_BAND_SHARES) * len(_DS_TOLERANCES))
    weights = alone[0]
    if len(pairs) >= FEWEST_TO_TUNE:
        errors = np.empty((len(pairs), len(alone), len(task.calibration.models)))
        for kept, left_out in pairs.folds():
            for candidate, mapping in enumerate(_blends(*kept.pairs(), alone)):
                values = update.updated(task, kept, mapping).values(pairs.secondary[left_out])
                errors[left_out, candidate] = values - pairs.predicted[left_out]
        weights = _likelihoods(errors)
    (mapping,) = _blends(*pairs.pairs(), weights[None])
    table = weights.reshape(len(_BAND_SHARES), -1)
    shares = {
        "offset": table[0, 0],
        "ds": table[0, 1:].sum(),
        "smooth pds": table[1, 0],
        "smooth pds and ds": table[1, 1:].sum(),
    }
    settings = {"weights": _describe(shares), "then": "update" if task.adjusters else "nothing"}
    return replace(update.updated(task, standards, mapping), settings=settings)


def _blends(primary: Array, secondary: Array, weights: Array) -> list[SpectralMap]:
    """For each row of weights, (blends, candidates), that weighted mean of the candidate maps."""
    centred, lacking = centred_pairs(primary, secondary)
    band = fit_smooth_band(primary, secondary)
    left = lacking - _BAND_SHARES[:, None, None] * band.apply(centred)
    directions, mixes = damped_inverse(secondary, _DS_TOLERANCES)
    maps = []
    for table in weights.reshape(len(weights), len(_BAND_SHARES), -1):
        share = table.sum(axis=1) @ _BAND_SHARES
        changes = (np.tensordot(table, mixes, 1) @ left).sum(axis=0)
        weighted = Banded(band.index, share * band.weights) if share else None
        maps.append(SpectralMap.through_means(primary, secondary, weighted, directions, changes))
    return maps


def _from_references(adjuster: Adjuster, standards: Standards, column: int) -> tuple[Linear, Array]:
    """One property's average of no change and of the updates, with their weights."""

    def candidates(kept: Standards) -> list[Linear]:
        return [Linear(np.zeros_like(adjuster.mean), 0.0)] + [
            update.term(adjuster, kept.secondary, kept.primary, kept.references[:, column], weight)
            for weight in _UPDATE_WEIGHTS
        ]

    weights = np.eye(1 + len(_UPDATE_WEIGHTS))[1]
    if len(standards) >= FEWEST_TO_TUNE:
        rows = adjuster.model.pipeline.apply(standards.secondary)
        misses = adjuster.model.model.predict(rows) - standards.references[:, column]
        errors = np.empty((len(standards), len(weights), 1))
        for kept, left_out in standards.folds():
            for candidate, term in enumerate(candidates(kept)):
                errors[left_out, candidate, 0] = misses[left_out] + term.predict(rows[left_out])
        weights = _likelihoods(errors)
    terms = candidates(standards)
    coefficients = weights @ np.array([term.coefficients for term in terms])
    return Linear(coefficients, float(weights @ [term.intercept for term in terms])), weights


def _likelihoods(errors: Array) -> Array:
    """Weights that sum to 1, from left-out errors of shape (n, candidates, properties)."""
    logs = log_error(errors)
    weights = np.exp(len(errors) * (logs.min() - logs))
    return np.asarray(weights / weights.sum())


def _describe(shares: dict[str, float]) -> str:
    return ", ".join(f"{name} {share:.0%}" for name, share in shares.items() if share >= 0.005)


METHOD = Method(fit, uses="either", orders=(1, 2))
