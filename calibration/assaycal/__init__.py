"""Calibration, transfer and diagnosis of spectra. The names in ``__all__`` are the public API."""

from typing import TYPE_CHECKING

from assaycal.support.lazy import LazyTable

if TYPE_CHECKING:
    from assaycal.calibration.archive import load
    from assaycal.calibration.calibration import Calibration
    from assaycal.calibration.predictions import Predictions
    from assaycal.errors import AssayError, CalibrationError, SpectrumError, TransferError
    from assaycal.fitting.combining.models import combine
    from assaycal.fitting.fit import fit, refit
    from assaycal.fitting.importing.estimators import from_sklearn
    from assaycal.fitting.importing.vector import from_vector
    from assaycal.fitting.validation import Validation, validate
    from assaycal.spectra.spectrum import SampleSet, Spectrum
    from assaycal.transfer.fitting import fit_transfer
    from assaycal.transfer.result import TransferResult
    from assaycal.transfer.selection import select_standards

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
    "combine",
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
        "Calibration": "calibration.calibration:Calibration",
        "CalibrationError": "errors:CalibrationError",
        "Predictions": "calibration.predictions:Predictions",
        "SampleSet": "spectra.spectrum:SampleSet",
        "Spectrum": "spectra.spectrum:Spectrum",
        "SpectrumError": "errors:SpectrumError",
        "TransferError": "errors:TransferError",
        "TransferResult": "transfer.result:TransferResult",
        "combine": "fitting.combining.models:combine",
        "fit": "fitting.fit:fit",
        "fit_transfer": "transfer.fitting:fit_transfer",
        "select_standards": "transfer.selection:select_standards",
        "from_sklearn": "fitting.importing.estimators:from_sklearn",
        "from_vector": "fitting.importing.vector:from_vector",
        "validate": "fitting.validation:validate",
        "Validation": "fitting.validation:Validation",
        "load": "calibration.archive:load",
        "refit": "fitting.fit:refit",
    },
)

if not TYPE_CHECKING:

    def __getattr__(name):
        if name not in _PUBLIC:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return _PUBLIC[name]

    def __dir__():
        return __all__
