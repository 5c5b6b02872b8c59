"""Building the calibration that a request asks for, with the errors that the gate needs."""

import sqlite3
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

import assaycal
from assaycal.calibration.calibration import Calibration
from assaycal.errors import SpectrumError
from assaycal.spectra.spectrum import SampleSet
from assaycal.transfer.scoring.judgement import MARKS, earlier_marks
from assayd.channel.setup import Setup
from assayd.config.recalibrate import RecalibrateSettings, StoredStandards
from assayd.errors import RecalibrationError
from assayd.recalibration import gate, standards
from assayd.store import calibrations
from assayd.store.database import Database
from assayio.datasets import read_samples_for

if TYPE_CHECKING:
    from assaycal import TransferResult

_REFIT_FOLDS = 5


@dataclass(frozen=True)
class Candidate:
    calibration: Calibration
    errors: gate.Errors | None
    """None where nothing could be left out, and for a rollback."""
    notices: list[str] = field(default_factory=list)
    transfer: "TransferResult | None" = None
    validation: SampleSet | None = None


def build(request: RecalibrateSettings, setup: Setup, database: Database) -> Candidate:
    primary = (
        None if request.primary is None else read_samples_for(setup.calibration.properties, request.primary)
    )
    with database.reading() as connection:
        if request.method == "rollback":
            return Candidate(_earlier(connection, request.to or "", setup, database.folder), None)
        data, notices = _secondary(connection, request, setup, primary)
    validation = None if request.validation is None else standards.from_file(request.validation, setup)
    if request.method == "refit":
        refitted = assaycal.refit(setup.calibration, data)
        errors = None if validation else _left_out_of_refit(setup.calibration, data)
        candidate = Candidate(refitted, errors, [*notices, *refitted.notices])
    else:
        # The gate does the refusing here, so that the figures of a bad transfer reach the report.
        result = assaycal.fit_transfer(setup.calibration, data, primary, method=request.method, force=True)
        errors = _on_left_out_standards(result, setup.calibration)
        notices += result.notices
        candidate = Candidate(result.calibration, errors if result.cross_validated else None, notices, result)
    if validation is None:
        return candidate
    if shared := sorted(set(validation.samples) & set(data.samples)):
        candidate.notices.append(
            f"the validation set shares {', '.join(shared)} with the standards, which flatters"
        )
    errors = _on_validation_set(candidate.calibration, setup.calibration, validation, request.validation)
    return replace(candidate, errors=errors, validation=validation)


def _secondary(
    connection: sqlite3.Connection, request: RecalibrateSettings, setup: Setup, primary: SampleSet | None
) -> tuple[SampleSet, list[str]]:
    if request.secondary is None:
        return standards.with_lab_values(connection, setup)
    if isinstance(request.secondary, StoredStandards):
        return standards.from_store(connection, request.secondary, setup, primary)
    return standards.from_file(request.secondary, setup), []


def _earlier(connection: sqlite3.Connection, start_of_id: str, setup: Setup, folder: Path) -> Calibration:
    used = dict.fromkeys(each.calibration for each in calibrations.activations(connection, setup.name))
    found = [known for known in used if known.startswith(start_of_id.strip().lower())]
    if len(found) != 1:
        raise RecalibrationError(
            f"{start_of_id!r} fits {len(found) or 'none'} of this channel's calibrations; "
            f"set `to` to one of {', '.join(used)}"
        )
    return calibrations.load(folder, found[0])


def _on_left_out_standards(result: "TransferResult", running: Calibration) -> gate.Errors:
    """On standards that it was itself fitted to, the running calibration keeps the left-out error it had."""
    before = dict(result.error_before)
    if not earlier_marks(running).isdisjoint(earlier_marks(result.calibration)):
        recorded = next(change.details for change in reversed(running.lineage) if MARKS in change.details)
        before = {name: max(error, float(recorded[f"{name} RMSEP"] or 0)) for name, error in before.items()}
    return gate.Errors("left-out standards", before, result.error_after, len(result.evidence.samples))


def _left_out_of_refit(running: Calibration, data: SampleSet) -> gate.Errors:
    """Each new sample is predicted by a refit that did not see it, or any replicate of it."""
    references = [values for name, values in data.references.items() if name in running.properties]
    data = data.take(np.flatnonzero(np.isfinite(references).any(axis=0)))
    folds = np.unique(data.samples, return_inverse=True)[1] % _REFIT_FOLDS
    if not folds.any():
        raise RecalibrationError(
            "one new sample can't be left out to test the refit; add more, or a validation set"
        )
    predicted = np.empty((len(data), len(running.properties)))
    for fold in np.unique(folds):
        without = assaycal.refit(running, data.take(np.flatnonzero(folds != fold)))
        predicted[folds == fold] = without.predict(data.take(np.flatnonzero(folds == fold))).value
    after = gate.rmsep(predicted, data, running.properties)
    return gate.Errors("left-out new samples", gate.error_of_running(running, data), after, len(data))


def _on_validation_set(
    new: Calibration, running: Calibration, data: SampleSet, path: Path | None
) -> gate.Errors:
    try:
        after = gate.rmsep(new.predict(data).value, data, new.properties)
    except SpectrumError as error:
        raise RecalibrationError(f"{path}: {error}") from error
    if np.isnan(list(after.values())).all():
        raise RecalibrationError(f"{path}: it has no reference value of {', '.join(after)}; add that column")
    return gate.Errors("the validation set", gate.error_of_running(running, data), after, len(data))
