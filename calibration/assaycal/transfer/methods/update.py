"""Model updating: a refit with the standards, or with their difference spectra where they are paired.

Five or ten standards can't pick the best of several refits reliably, but they can tell the hopeless from the
plausible. So the refits are averaged, each weighted by its prior and by its likelihood on left-out standards,
``(least error / its error) ** n``.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from assaycal.models.linear import Linear
from assaycal.spectra.spectrum import Array
from assaycal.transfer.adjustment import adjusted
from assaycal.transfer.base import Correction, Method, Task, validated
from assaycal.transfer.mapping import SpectralMap
from assaycal.transfer.refit_terms import Style, refit_term
from assaycal.transfer.standards import Standards
from assaycal.transfer.tuning import FEWEST_TO_TUNE, log_error

PAIRED_STYLES = (
    Style("cautious", 4.0, in_pieces=0.05, noise=100.0),
    Style("plain", 1.0),
    Style("direct", 1.0, direct=True),
    Style("none", 1.0, weight=None),
)
UNPAIRED_STYLES = (Style("cautious", 4.0, in_pieces=0.3, noise=30.0), Style("plain", 1.0))


def correct(task: Task, standards: Standards) -> Correction:
    return averaged(task, standards, PAIRED_STYLES if standards.paired.any() else UNPAIRED_STYLES)


def averaged(task: Task, standards: Standards, styles: Sequence[Style]) -> Correction:
    """The average of the refits. Where there are pairs, their mean difference is first taken off."""

    def offset(kept: Standards) -> SpectralMap | None:
        return SpectralMap.through_means(*kept.pairs()) if kept.paired.any() else None

    scored = standards.take(standards.paired) if standards.paired.any() else standards
    weights = np.array([style.prior for style in styles])
    if len(scored) >= FEWEST_TO_TUNE:
        errors = np.empty((len(scored), len(styles), len(task.adjusters)))
        for kept, left_out in scored.folds():
            errors[left_out] = errors_on(scored.take(left_out), task, kept, offset(kept), styles)
        weights = posterior(weights, errors)
    return updated(task, standards, offset(standards), styles, weights / weights.sum())


def updated(
    task: Task, standards: Standards, mapping: SpectralMap | None, styles: Sequence[Style], weights: Array
) -> Correction:
    """The models refitted for what differs between the instruments once ``mapping`` has been applied."""
    if not task.adjusters:
        return Correction(task.calibration.models, mapping)
    models = []
    for model, terms in zip(task.calibration.models, _terms(task, standards, mapping, styles), strict=True):
        coefficients = weights @ np.array([term.coefficients for term in terms])
        models.append(adjusted(model, Linear(coefficients, float(weights @ [t.intercept for t in terms]))))
    return Correction(tuple(models), mapping, {"refit": describe([style.name for style in styles], weights)})


def errors_on(
    unseen: Standards, task: Task, kept: Standards, mapping: SpectralMap | None, styles: Sequence[Style]
) -> Array:
    """Those of each style's refit on ``kept``, shape (len(unseen), styles, properties)."""
    fit = Correction(task.calibration.models, mapping)
    errors = np.repeat((fit.values(unseen.secondary) - unseen.aims)[:, None], len(styles), axis=1)
    for column, terms in enumerate(_terms(task, kept, mapping, styles)):
        rows = task.calibration.models[column].pipeline.apply(fit.standardize(unseen.secondary))
        errors[:, :, column] += np.column_stack([term.predict(rows) for term in terms])
    return errors


def _terms(
    task: Task, standards: Standards, mapping: SpectralMap | None, styles: Sequence[Style]
) -> list[list[Linear]]:
    """For each property, a term for each style."""
    rows = standards.secondary if mapping is None else mapping.apply(standards.secondary)
    terms, paired = [], standards.paired
    for adjuster, references in zip(task.adjusters, standards.references.T, strict=False):
        new = adjuster.model.pipeline.apply(rows)
        old = np.full_like(new, np.nan)
        if paired.any():
            old[paired] = adjuster.model.pipeline.apply(standards.primary[paired])
        without = replace(adjuster, withheld=standards.withheld)
        terms.append([refit_term(without, new, old, references, style) for style in styles])
    return terms


def posterior(priors: Array, errors: Array) -> Array:
    """Weights that sum to 1, from left-out errors of shape (n, *priors.shape, properties)."""
    logs = log_error(errors)
    weights = priors * np.exp(len(errors) * (logs.min() - logs))
    return np.asarray(weights / weights.sum())


def describe(names: Sequence[str], shares: Array) -> str:
    return ", ".join(
        f"{name} {share:.0%}" for name, share in zip(names, shares, strict=True) if share > 0.005
    )


METHOD = Method(validated(correct), uses="either", orders=(1, 2), refits=True)
