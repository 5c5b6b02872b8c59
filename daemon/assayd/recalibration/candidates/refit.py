"""Fitting the running recipe again, with new samples that have reference values."""

import math
from dataclasses import replace

import numpy as np

import assaycal
from assaycal.calibration.calibration import Calibration
from assaycal.spectra.spectrum import Array, SampleSet
from assaycal.transfer.standards.pairing import reference_table
from assaycal.transfer.standards.table import Mask
from assayd.channel.setup import Setup
from assayd.config.recalibrate import RecalibrateSettings
from assayd.errors import RecalibrationError
from assayd.recalibration import adjustments, samples
from assayd.recalibration.candidates.base import Candidate, gross, named_as_gross, naming, validated
from assayd.recalibration.gate import Errors, rmsep
from assayd.store.database import Database

_FOLDS = 5
_MOST_GROSS = 1 / 3  # of the reference values; with more, the rest can't be trusted either


def build(request: RecalibrateSettings, setup: Setup, database: Database) -> list[Candidate]:
    """For the product that the request names, or else for each one that has new samples."""
    products = [request.product] if request.product else list(setup.products)
    if request.secondary and len({setup.products[each].configured for each in products}) > 1:
        raise RecalibrationError(
            f"the products have calibrations of their own; set `product` to the one that these samples are "
            f"of: {', '.join(products)}"
        )
    candidates = []
    for one in map(setup.for_product, products):
        with naming(one.product):
            if request.secondary is None:
                with database.reading() as connection:
                    data, notices = samples.with_lab_values(connection, one)
            else:
                data, notices = samples.chosen(database, request.secondary, one, None)
            if len(data):
                candidate = _refitted(_unseen(data, one.calibration), one, notices)
                candidate = validated(candidate, request.validation, data, one)
                candidates.append(replace(candidate, calibration=_as_wide_as_tested(candidate)))
    if not candidates:
        raise RecalibrationError(
            "no lab value matches a sound measurement of the running calibration; "
            "add lab values, or name new data with `secondary`"
        )
    return candidates


def _unseen(data: SampleSet, running: Calibration) -> SampleSet:
    """Those with a reference value that the calibration doesn't hold yet, since only they can test it."""
    known = np.isfinite(reference_table(data, running.properties)).sum(axis=1) > 0
    if not len(data := data.take(known)):
        raise RecalibrationError(
            f"the new spectra have no reference value of {', '.join(running.properties)}; add them"
        )
    stored = () if running.calibration_set is None else running.calibration_set.rows
    held = {row.astype("f4").tobytes() for row in stored}
    data = data.take(np.array([row.astype("f4").tobytes() not in held for row in running.standardize(data)]))
    if not len(data):
        raise RecalibrationError("the running calibration already holds all these spectra; give new ones")
    return data


def _refitted(data: SampleSet, setup: Setup, notices: list[str]) -> Candidate:
    running, properties = setup.calibration, setup.calibration.properties
    references = reference_table(data, properties)
    before = adjustments.applied(running.predict(data).value, setup)
    wrong = _gross_errors(data, references, before, setup)
    warnings = named_as_gross(data, references, wrong, properties)
    if wrong.sum() > _MOST_GROSS * np.isfinite(references).sum():
        raise RecalibrationError(f"too many values can't be trusted: they would be {warnings[0]}")
    references = np.where(wrong, np.nan, references)
    after = _left_out(data, references, setup)
    errors = Errors(
        "left-out new samples",
        rmsep(before, references, properties),
        rmsep(before * np.nan if after is None else after, references, properties),
        len(set(data.samples)),
    )
    if after is None and not (setup.settings.recalibrate and setup.settings.recalibrate.validation):
        raise RecalibrationError(
            "one new sample can't be left out to test the refit; add more, or a validation set"
        )
    refitted = _fit(data, references, setup)
    return Candidate(
        setup.product,
        refitted,
        None if after is None else errors,
        tuple(warnings),
        (*notices, *refitted.notices),
    )


def _gross_errors(data: SampleSet, references: Array, before: Array, setup: Setup) -> Mask:
    """Values far from the running calibration's, unless a refit learns them from one another.

    That tells a new kind of material, which a refit is for, from typos.
    """
    wrong = gross(before - references, setup.calibration)
    if wrong.sum() > 1 and (after := _left_out(data, references, setup)) is not None:
        wrong &= ~(np.abs(after - references) < np.abs(before - references) / 2)
    return wrong


def _left_out(data: SampleSet, references: Array, setup: Setup) -> Array | None:
    """Each sample as a refit predicts it that did not see it, or any replicate of it. None for only one."""
    known = np.flatnonzero(np.isfinite(references).any(axis=1))
    folds = np.unique(np.array(data.samples)[known], return_inverse=True)[1] % _FOLDS
    if not folds.any():
        return None
    predicted = np.full_like(references, np.nan)
    for unseen, others in ((known[folds == fold], known[folds != fold]) for fold in np.unique(folds)):
        without = _fit(data.take(others), references[others], setup)
        predicted[unseen] = without.predict(data.take(unseen)).value
    return adjustments.applied(predicted, setup)


def _fit(data: SampleSet, references: Array, setup: Setup) -> Calibration:
    """To the values that the operator's adjustment turns into the references, so that it counts once."""
    running = setup.calibration
    targets = dict(zip(running.properties, adjustments.removed(references, setup).T, strict=True))
    return assaycal.refit(running, replace(data, references=targets))


def _as_wide_as_tested(candidate: Candidate) -> Calibration:
    """Its own intervals rest mostly on the old samples, which the new ones may be far harder than."""
    models = []
    for model in candidate.calibration.models:
        error = candidate.errors.candidate[model.name] if candidate.errors else math.nan
        if (interval := model.interval) and error > interval.error:
            model = replace(model, interval=replace(interval, added=math.sqrt(error**2 - interval.error**2)))
        models.append(model)
    return replace(candidate.calibration, models=tuple(models))
