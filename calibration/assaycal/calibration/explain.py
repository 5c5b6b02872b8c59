"""A spectrum beside its calibration, to show where the two disagree."""

from collections.abc import Mapping
from dataclasses import dataclass

from assaycal.calibration.calibration import Calibration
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
