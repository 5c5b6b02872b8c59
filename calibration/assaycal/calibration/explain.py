"""A spectrum beside its calibration, to show where the two disagree."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import count

from assaycal.calibration.calibration import Calibration
from assaycal.calibration.property_model import PropertyModel
from assaycal.runs.resolution.parts import Parts, take_apart
from assaycal.runs.resolution.resolver import Resolver
from assaycal.spectra.grid import over_scans
from assaycal.spectra.spectrum import Array, Spectrum


@dataclass(frozen=True, eq=False)
class Explanation:
    """Each array has shape (channels,). A second-order run is averaged over its scans.

    Attributes:
        spectrum: The standardized spectrum, on the axis ``x``.
        low: With ``high``, the envelope of the calibration set; None if there is none.
        residuals: For each property with outlier limits, an axis and what its model leaves unexplained.
    """

    x: Array
    spectrum: Array
    low: Array | None
    high: Array | None
    residuals: Mapping[str, tuple[Array, Array]]


def explain(calibration: Calibration, spectrum: Spectrum) -> Explanation:
    """Raises SpectrumError if the spectrum can't be aligned."""
    grid, row = calibration.grid, calibration.standardize(spectrum)
    kept = calibration.calibration_set
    low, high = (None, None) if kept is None else kept.envelope()
    residuals = {}
    for model in calibration.models:
        if model.limits is not None:
            own = model.pipeline.output_grid
            residual = model.limits.subspace.residuals(model.pipeline.apply(row))
            residuals[model.name] = own.x, over_scans(own, residual)[0]
    return Explanation(grid.x, over_scans(grid, row)[0], low, high, residuals)


def parts_of(calibration: Calibration, model: PropertyModel, standardized: Array) -> tuple[Parts, list[str]]:
    """One run, shape (grid.size,), as a model of curve resolution sees it; and a name for each part."""
    assert isinstance(model.model, Resolver)
    apart = take_apart(model.model, model.pipeline.apply(standardized[None])[0])
    # Each model holds its own copies of the other analytes.
    known = {
        each.model.analyte.spectrum.tobytes(): each.name
        for each in (*calibration.models, model)
        if isinstance(each.model, Resolver)
    }
    unknown = (f"unknown {number}" for number in count(1))
    return apart, [
        (part.analyte and known.get(part.analyte.spectrum.tobytes())) or next(unknown) for part in apart.parts
    ]
