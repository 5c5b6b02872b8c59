"""From a request to what its method is given, and from the method's map back to a transform."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from assaycal.calibration.calibration import Calibration, Transform
from assaycal.errors import SpectrumError, TransferError
from assaycal.preprocessing.pipeline import Pipeline
from assaycal.spectra.banded import Index
from assaycal.spectra.grid import Grid
from assaycal.spectra.spectrum import Array, SampleSet
from assaycal.support.progress import Progress
from assaycal.transfer import METHODS
from assaycal.transfer.base import Options, Outcome, Task
from assaycal.transfer.figures import values_of
from assaycal.transfer.maps.first_steps import on_preprocessed
from assaycal.transfer.maps.spectral_map import FirstOrderTransform
from assaycal.transfer.methods.second_order import secondary_grid
from assaycal.transfer.request import FOR_RUNS, resolve, usable
from assaycal.transfer.standards import pairing, swaps
from assaycal.transfer.standards.screening import screened
from assaycal.transfer.standards.table import Standards


@dataclass(frozen=True, eq=False)
class Prepared:
    """A method with its task and its standards.

    Attributes:
        left_out: Those of the notices that name broken or unusable standards or values.
        objections: What is so wrong with the standards that the transfer is refused unless forced.
        unstandardized: The new instrument's rows on the calibration's grid; NaN if they don't cover it.
        on_record: The reference values that the primary's data give the standards, shape (n, properties).
        nearest: With ``first_steps``, what was done to the rows, as in ``FirstOrderTransform``.
    """

    method: str
    task: Task
    standards: Standards
    notices: tuple[str, ...]
    left_out: tuple[str, ...]
    objections: tuple[str, ...]
    unstandardized: Array
    on_record: Array
    nearest: Index | None
    first_steps: Pipeline | None

    def transform(self, outcome: Outcome) -> Transform | None:
        if (mapping := outcome.correction.mapping) is None:
            return outcome.transform
        grid, steps = self.task.secondary_grid, self.task.options.preprocess
        return FirstOrderTransform(grid, mapping, self.nearest, self.first_steps, steps)


def prepare(
    calibration: Calibration,
    secondary: SampleSet,
    primary: SampleSet | None,
    method: str,
    options: Options,
    progress: Progress,
) -> Prepared:
    counterparts = pairing.counterparts(calibration, secondary, primary)
    method = resolve(method, options, calibration, secondary, paired=len(counterparts) > 0)
    grid, nearest = _secondary_grid(calibration.grid, secondary, method)
    standards, copies = pairing.without_copies(pairing.gather(calibration, secondary, counterparts, grid))
    try:
        standards, unused, on_use = usable(standards, method, METHODS[method], calibration.properties)
    except TransferError as error:
        raise TransferError("; ".join([*copies, str(error)])) from None
    notices = [*pairing.replicate_notices(secondary, primary), *on_use]
    if nearest is not None:
        notices.append(_missing_channels(calibration.grid, grid, standards, method))
        standards = replace(standards, secondary=standards.secondary[:, nearest])
    first_steps = None
    if options.preprocess:
        calibration, first_steps = on_preprocessed(calibration, options.preprocess, progress)
        new, old = first_steps.apply(standards.secondary), first_steps.apply(standards.primary)
        standards = replace(
            standards, secondary=new, primary=old, predicted=values_of(calibration.models, old)
        )
    recorded = pairing.reference_table(counterparts, calibration.properties)

    def on_record(standards: Standards) -> Array:
        return pairing.for_samples(standards.samples, counterparts.samples, recorded)

    objections: list[str] = []
    left_out = [*copies, *unused]
    if method == FOR_RUNS:
        # Runs can be compared point by point only once their peaks are aligned, so they are checked then.
        unstandardized = np.full_like(standards.primary, np.nan)
        with suppress(SpectrumError):
            unstandardized = calibration.grid.align_all([grid.spectrum(row) for row in standards.secondary])
    else:
        standards, flat = _predictable(calibration, standards)
        left_out += flat
        objections = swaps.inverted(standards)
        if not objections and (swap := swaps.swapped(standards)):
            if swap.isolated:
                left_out.append(f"{swap.message}; they are left out, so correct their ids")
                standards = standards.take(~swap.involved)
            else:
                objections.append(swap.message)
        if not objections:
            notices += swaps.doubts(calibration, standards, on_record(standards))
            standards, broken = screened(calibration, standards)
            left_out += broken
        if len(standards) < METHODS[method].fewest:
            lack = f"too few standards: {method} needs at least {METHODS[method].fewest}"
            raise TransferError("; ".join([lack, *left_out, *notices]))
        unstandardized = standards.secondary
    return Prepared(
        method,
        Task(calibration, grid, options, progress),
        standards,
        (*left_out, *notices),
        tuple(left_out),
        tuple(objections),
        unstandardized,
        on_record(standards),
        nearest,
        first_steps,
    )


def _secondary_grid(grid: Grid, secondary: SampleSet, method: str) -> tuple[Grid, Index | None]:
    if method != FOR_RUNS:
        return pairing.covered_part(grid, secondary)
    return secondary_grid(grid, secondary), None


def _missing_channels(needed: Grid, reached: Grid, standards: Standards, method: str) -> str:
    gap = (
        f"the new instrument covers {reached.x.min():g} to {reached.x.max():g} of the calibration's "
        f"{needed.x.min():g} to {needed.x.max():g}"
    )
    remedy = "calibrate again on the range that both cover"
    if not (METHODS[method].maps_spectra and standards.paired.any()):
        raise TransferError(f"{gap}; {remedy}, or use auto with standards that both have measured")
    return (
        f"{gap}; the standards make up for the {needed.size - reached.size} missing channels, and the "
        f"error after includes that. If it is too large, {remedy}"
    )


def _predictable(calibration: Calibration, standards: Standards) -> tuple[Standards, list[str]]:
    with np.errstate(all="ignore"):
        size = np.vecdot(standards.secondary, standards.secondary)[:, None]
        bad = ~np.isfinite(values_of(calibration.models, standards.secondary) + size).all(axis=1)
    bad |= standards.paired & ~np.isfinite(standards.predicted).all(axis=1)
    fault = f"{standards.named(bad)}: the spectrum is flat, or its values are absurdly large"
    if 2 * bad.sum() > len(standards):
        raise TransferError(f"{fault}; measure it again or leave it out")
    return standards.take(~bad), [
        f"{fault}, so it is left out as broken; measure it again"
    ] if bad.any() else []
