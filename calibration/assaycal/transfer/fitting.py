"""A transfer from start to finish: gather the standards, fit, judge, and build the new calibration."""

from dataclasses import replace

import numpy as np

from assaycal.calibration.calibration import Calibration
from assaycal.calibration.calibration_set import CalibrationSet
from assaycal.errors import TransferError
from assaycal.preprocessing.pipeline import parse
from assaycal.spectra.spectrum import SampleSet
from assaycal.support.progress import Progress, no_progress
from assaycal.transfer import METHODS
from assaycal.transfer.base import Options, Outcome
from assaycal.transfer.preparation import Prepared, prepare
from assaycal.transfer.result import Evidence, TransferResult
from assaycal.transfer.scoring.forecast import trace
from assaycal.transfer.scoring.judgement import MARKS, judge, marks, undone
from assaycal.transfer.scoring.uncertainty import reassessed
from assaycal.transfer.standards.table import STANDARD_WEIGHT


def fit_transfer(
    calibration: Calibration,
    secondary: SampleSet,
    primary: SampleSet | None = None,
    *,
    method: str = "auto",
    force: bool = False,
    forecast: bool = False,
    preprocess: str = "",
    window: int | None = None,
    tolerance: float | None = None,
    factors: int | None = None,
    time_band: tuple[int, int] | None = None,
    channel_band: tuple[int, int] | None = None,
    trilinear: int | None = None,
    progress: Progress = no_progress,
) -> TransferResult:
    """Carry a calibration to another instrument. An earlier transfer is replaced, never built upon.

    Args:
        secondary: The standards on the new instrument. Spectra that share an id are averaged.
        primary: The same samples on the primary instrument, paired by id; by default the calibration's own.
            A standard without reference values takes those of its counterpart.
        force: Return a transfer that has ``objections``, where otherwise a TransferError is raised.
        forecast: Trace the error against the number of standards, as ``gmr`` always does.
        preprocess: For ds, pds and sst, steps to take first, such as ``savgol:15:2:2``. The models are
            rebuilt for such spectra.
        window: The width of PDS's windows, in channels. Like the next two it is chosen if not given.
        tolerance: For ds and pds, the share of the spectra's spread below which a direction is damped.
        factors: The number of components of sst.
        time_band: For second-order, the diagonals before and after the main one; likewise ``channel_band``.
        trilinear: For second-order, the number of components of a trilinear decomposition.
    """
    steps = preprocess if parse(preprocess) else ""
    options = Options(steps, window, tolerance, factors, time_band, channel_band, trilinear)
    prepared = prepare(calibration.primary, secondary, primary, method, options, progress)
    task, standards, entry = prepared.task, prepared.standards, METHODS[prepared.method]
    outcome = entry.fit(task, standards)
    judged = judge(calibration, secondary, prepared, outcome)
    replaced = undone(calibration, prepared.method)
    notices = (*judged.objections, *prepared.notices, *outcome.notices, *judged.notices, *replaced)
    if judged.objections and not force:
        raise TransferError(
            f"the transfer is refused: {'; '.join(judged.objections)}. Check the standards and their ids, "
            "add more, try another method, or force it"
        )
    details = {
        **outcome.correction.settings,
        "standards": len(standards),
        "cross_validated": outcome.cross_validated,
        **{f"{name} RMSEP": error for name, error in judged.error_after.items()},
        MARKS: " ".join(marks(standards)),
    }
    transferred = replace(
        task.calibration,
        models=reassessed(task, standards, outcome),
        transform=prepared.transform(outcome),
        calibration_set=_extended_set(prepared, outcome),
        notices=notices,
    )
    return TransferResult(
        calibration=transferred.succeeding(calibration, prepared.method, details),
        method=prepared.method,
        error_before=judged.error_before,
        error_after=judged.error_after,
        cross_validated=outcome.cross_validated,
        notices=notices,
        objections=judged.objections,
        settings=outcome.correction.settings,
        forecasts=trace(task, standards, outcome) if forecast or entry.forecasts else {},
        evidence=Evidence(
            standards.samples,
            standards.primary,
            prepared.unstandardized,
            outcome.standardized,
            standards.truth,
            judged.values_before,
            outcome.values,
        ),
        warnings=(*prepared.left_out, *replaced),
        earlier_error=judged.earlier_error,
    )


def _extended_set(prepared: Prepared, outcome: Outcome) -> CalibrationSet | None:
    """The calibration set with what the models learnt from the standards, so that a refit keeps it."""
    calibration, standards = prepared.task.calibration, prepared.standards
    stored = calibration.calibration_set
    if stored is None or outcome.correction.models is calibration.models:
        return stored
    rows = outcome.correction.standardize(standards.secondary)
    if outcome.correction.mapping is None:
        references = dict(zip(calibration.properties, standards.truth.T, strict=True))
        return stored.extended(standards.samples, rows, references, STANDARD_WEIGHT)
    # Made-up spectra: the mean, plus and minus each difference, all with the mean's value.
    differences = (rows - standards.primary)[standards.paired]
    mean = stored.rows.mean(axis=0, keepdims=True)
    made_up = mean + np.vstack([differences, -differences])
    values = {
        model.name: np.full(len(made_up), model.values(model.pipeline.apply(mean))[0])
        for model in calibration.models
    }
    return stored.extended(("",) * len(made_up), made_up, values, len(stored) / len(made_up), anchored=True)
