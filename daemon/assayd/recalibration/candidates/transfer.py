"""Carrying every product's calibration over a change of the instrument."""

from dataclasses import replace
from pathlib import Path

import numpy as np

import assaycal
from assaycal.calibration.calibration import Calibration
from assaycal.errors import SpectrumError
from assaycal.spectra.spectrum import SampleSet
from assaycal.transfer.figures import rms
from assaycal.transfer.result import TransferResult
from assaycal.transfer.standards.pairing import reference_table
from assayd.channel.setup import Setup
from assayd.config.recalibrate import RecalibrateSettings
from assayd.errors import RecalibrationError
from assayd.recalibration import adjustments, samples
from assayd.recalibration.candidates.base import Candidate, naming, validated
from assayd.recalibration.gate import Errors, rmsep
from assayd.store.database import Database

_LATEST = 3  # measurements
_FOREIGN = 3.0  # times the limit of Q
_UNCOMPARED = "one standard can't show that this beats the running transfer; add more, or a validation set"


def build(request: RecalibrateSettings, setup: Setup, database: Database) -> list[Candidate]:
    assert request.secondary is not None
    primary = None if request.primary is None else samples.read(request.primary, setup)
    standards, notices = samples.chosen(database, request.secondary, setup, primary)
    candidates, fitted = [], dict[tuple[str, tuple[str, ...]], TransferResult]()
    for one in map(setup.for_product, setup.products):
        with naming(one.product):
            own = _standards_of(one, standards, primary)
            if (key := (one.calibration.id, own.samples)) not in fitted:
                # The gate does the refusing here, so that the figures of a bad transfer reach the report.
                fitted[key] = assaycal.fit_transfer(
                    one.calibration, own, primary, method=request.method, force=True
                )
            result = fitted[key]
            calibration, errors, warnings = _with_adjustments(result, own, one)
            doubts, objections = _fit_to_the_channel(database, result, request.secondary, one)
            candidate = Candidate(
                one.product,
                calibration,
                errors if result.cross_validated else None,
                (*result.warnings, *warnings, *doubts),
                (*notices, *result.notices),
                (*result.objections, *objections),
                result,
            )
            candidate = validated(candidate, request.validation, own, one)
            if candidate.errors is None and _discards_another_method(one.calibration, result.method):
                candidate = replace(candidate, objections=(*candidate.objections, _UNCOMPARED))
            candidates.append(candidate)
    return candidates


def _discards_another_method(running: Calibration, method: str) -> bool:
    return running.origin is not None and running.lineage[-1].action != method


def _standards_of(setup: Setup, standards: SampleSet, primary: SampleSet | None) -> SampleSet:
    own = samples.of_product(standards, setup)
    if not len(own) and primary is not None:
        # Another product's samples show how the instrument has changed, but their values are no use here.
        return SampleSet(standards.spectra)
    if not len(own):
        raise RecalibrationError(
            "all the standards are other products', and a transfer carries every product or none; "
            "measure some that `assayd standards` picks from this product's calibration too"
        )
    return own


def _with_adjustments(
    result: TransferResult, standards: SampleSet, setup: Setup
) -> tuple[Calibration, Errors, list[str]]:
    """The calibration to run, and its errors against those of what is published now.

    An adjustment is taken over where the transfer has done its work: where the standards bring reference
    values, or where it made up for most of the instrument's change. Any other stays on top.
    """
    evidence, properties = result.evidence, setup.calibration.properties
    adjusted = adjustments.applied(evidence.values_before, setup)
    plain = rms(evidence.values_before - evidence.truth)
    done = np.isfinite(reference_table(standards, properties)).any(axis=0)
    done |= rms(adjusted - evidence.truth) < plain / 2
    spent = [each for each in setup.adjustments if done[properties.index(each.property)]]
    warnings = [
        f"the new calibration replaces adjust.{each.property}, which it doesn't apply; take that out"
        if each in spent
        else f"adjust.{each.property} applies on top of the new calibration; check it against the lab"
        for each in setup.adjustments
    ]
    before = rmsep(np.where(done, adjusted, evidence.values_before), evidence.truth, properties)
    # On standards that it was itself fitted to, the running calibration is held to its left-out error.
    running = {name: max(error, result.earlier_error.get(name, 0.0)) for name, error in before.items()}
    errors = Errors("left-out standards", running, result.error_after, len(evidence.samples))
    return adjustments.taking_over(result.calibration, spent), errors, warnings


def _fit_to_the_channel(
    database: Database, result: TransferResult, secondary: object, setup: Setup
) -> tuple[list[str], list[str]]:
    """A warning or an objection, where a file's standards are not those of this channel's instrument.

    Its latest spectra are foreign to a sound candidate too if nothing was measured since the lamp was
    changed. So only spectra that are newer than the file, and that neither calibration fits, refuse it.
    """
    if not isinstance(secondary, Path) or not result.cross_validated:
        return [], []
    latest, since = samples.latest(database, setup, _LATEST)
    if not len(latest) or not _are_foreign(latest, result.calibration):
        return [], []
    doubt = "the channel's latest spectra don't fit the new calibration"
    if (
        len(latest) == _LATEST
        and since > secondary.stat().st_mtime
        and _are_foreign(latest, setup.calibration)
    ):
        return [], [
            f"{doubt} any more than the running one, so the standards seem to be from another instrument; "
            "measure them on this one, or measure a sound sample if the latest were not"
        ]
    return [f"{doubt}, which is right only if the instrument has changed since; measure a check standard"], []


def _are_foreign(data: SampleSet, calibration: Calibration) -> bool:
    try:
        found = calibration.predict(data)
    except SpectrumError:
        return True
    return bool(np.all(np.any(found.q > _FOREIGN * found.q_limit, axis=1)))
