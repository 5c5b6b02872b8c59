"""What each way of recalibrating returns, and the test on a validation set that two of them share."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from assaycal.calibration.calibration import Calibration
from assaycal.errors import AssayError, SpectrumError
from assaycal.spectra.spectrum import Array, SampleSet
from assaycal.transfer.figures import own_error
from assaycal.transfer.result import TransferResult
from assaycal.transfer.standards.pairing import reference_table
from assaycal.transfer.standards.screening import far_out
from assaycal.transfer.standards.table import Mask, listing
from assayd.channel.setup import Setup
from assayd.errors import RecalibrationError
from assayd.recalibration import adjustments, samples
from assayd.recalibration.gate import Errors, rmsep


@dataclass(frozen=True)
class Candidate:
    """A calibration for one product.

    Attributes:
        errors: None where nothing could be left out, and for a rollback.
        warnings: What the operator must know even if it passes. ``notices`` are for the report alone.
        objections: What refuses it, whatever its errors are.
    """

    product: str
    calibration: Calibration
    errors: Errors | None = None
    warnings: tuple[str, ...] = ()
    notices: tuple[str, ...] = ()
    objections: tuple[str, ...] = ()
    transfer: TransferResult | None = None


def about(product: str, text: str) -> str:
    return f"product {product}: {text}" if product else text


@contextmanager
def naming(product: str) -> Iterator[None]:
    try:
        yield
    except AssayError as error:
        raise RecalibrationError(about(product, str(error))) from error


def published(calibration: Calibration, data: SampleSet, setup: Setup) -> Array:
    """The adjusted values, (spectra, properties); NaN if the calibration can't read these spectra."""
    try:
        return adjustments.applied(calibration.predict(data).value, setup)
    except SpectrumError:
        return np.full((len(data), len(calibration.properties)), np.nan)


def gross(misses: Array, calibration: Calibration) -> Mask:
    """Which errors, (spectra, properties), are far from the others and far beyond the model's own."""
    columns = zip(misses.T, calibration.models, strict=True)
    return np.column_stack([far_out(column, own_error(model, 0.0)) for column, model in columns])


def named_as_gross(data: SampleSet, references: Array, wrong: Mask, properties: tuple[str, ...]) -> list[str]:
    if not wrong.any():
        return []
    values = (
        f"{data.samples[row].partition('#')[0]} ({properties[column]} {references[row, column]:g})"
        for row, column in np.argwhere(wrong)
    )
    return [
        f"left out as gross errors, so check these reference values: {listing(list(dict.fromkeys(values)))}"
    ]


def validated(candidate: Candidate, path: Path | None, fitted_on: SampleSet, setup: Setup) -> Candidate:
    """The candidate with its errors on those samples of the validation set that the fit did not see."""
    if path is None:
        return candidate
    data, properties = samples.of_product(samples.from_file(path, setup), setup), setup.calibration.properties
    ids, spectra = set(fitted_on.samples), {each.y.tobytes() for each in fitted_on.spectra}
    seen = np.array([each.sample in ids or each.y.tobytes() in spectra for each in data.spectra], bool)
    warnings = list(candidate.warnings)
    if seen.any():
        names = listing(list(dict.fromkeys(data.take(seen).samples)))
        warnings.append(f"the validation set shares {names} with the fit, so those are not counted")
    if not len(data := data.take(~seen)):
        return replace(candidate, warnings=(*warnings, f"{path.name} has no sample left to test it on"))
    swapped = setup.swapped_to(candidate.calibration)
    try:
        after = adjustments.applied(candidate.calibration.predict(data).value, swapped)
    except SpectrumError as error:
        raise RecalibrationError(f"{path}: {error}") from error
    references, before = reference_table(data, properties), published(setup.calibration, data, setup)
    if np.isnan(references).all():
        raise RecalibrationError(
            f"{path}: it has no reference value of {', '.join(properties)}; add that column"
        )
    # A typo would swamp both errors alike. What the running calibration gets right is no typo.
    wrong = gross(after - references, setup.calibration)
    wrong &= ~(np.abs(before - references) < np.abs(after - references) / 2)
    warnings += named_as_gross(data, references, wrong, properties)
    references = np.where(wrong, np.nan, references)
    running, new = (rmsep(values, references, properties) for values in (before, after))
    if candidate.errors:
        # A property that the validation set lacks must still pass.
        for name in (name for name in properties if np.isnan(new[name])):
            running[name], new[name] = candidate.errors.running[name], candidate.errors.candidate[name]
    errors = Errors("the validation set", running, new, len(set(data.samples)))
    return replace(candidate, errors=errors, warnings=tuple(warnings))
