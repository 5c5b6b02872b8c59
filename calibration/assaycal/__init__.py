"""Calibration, transfer and diagnosis of spectra. The names in ``__all__`` are the public API."""

from typing import TYPE_CHECKING

from assaycal.lazy import LazyTable

if TYPE_CHECKING:
    from assaycal.archive import load
    from assaycal.calibration import Calibration
    from assaycal.errors import AssayError, CalibrationError, SpectrumError, TransferError
    from assaycal.fitting import fit, refit
    from assaycal.importing import from_sklearn, from_vector
    from assaycal.predictions import Predictions
    from assaycal.spectra import SampleSet, Spectrum
    from assaycal.transfer.fitting import fit_transfer
    from assaycal.transfer.result import TransferResult
    from assaycal.transfer.selection import select_standards
    from assaycal.validation import Validation, validate

__all__ = [
    "AssayError",
    "Calibration",
    "CalibrationError",
    "Predictions",
    "SampleSet",
    "Spectrum",
    "SpectrumError",
    "TransferError",
    "TransferResult",
    "Validation",
    "fit",
    "fit_transfer",
    "from_sklearn",
    "from_vector",
    "load",
    "refit",
    "select_standards",
    "validate",
]

# Imported on first use, so that a command which only needs the errors doesn't wait for NumPy.
_PUBLIC: LazyTable[object] = LazyTable(
    __name__,
    {
        "AssayError": "errors:AssayError",
        "Calibration": "calibration:Calibration",
        "CalibrationError": "errors:CalibrationError",
        "Predictions": "predictions:Predictions",
        "SampleSet": "spectra:SampleSet",
        "Spectrum": "spectra:Spectrum",
        "SpectrumError": "errors:SpectrumError",
        "TransferError": "errors:TransferError",
        "TransferResult": "transfer.result:TransferResult",
        "fit": "fitting:fit",
        "fit_transfer": "transfer.fitting:fit_transfer",
        "select_standards": "transfer.selection:select_standards",
        "from_sklearn": "importing:from_sklearn",
        "from_vector": "importing:from_vector",
        "validate": "validation:validate",
        "Validation": "validation:Validation",
        "load": "archive:load",
        "refit": "fitting:refit",
    },
)

if not TYPE_CHECKING:

    def __getattr__(name):
        if name not in _PUBLIC:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return _PUBLIC[name]

    def __dir__():
        return __all__
