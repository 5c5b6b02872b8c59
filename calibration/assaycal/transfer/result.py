"""What a transfer gives its caller."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from assaycal.calibration.calibration import Calibration
from assaycal.models.recipe import Setting
from assaycal.spectra.spectrum import Array
from assaycal.transfer.scoring.forecast import Forecast


@dataclass(frozen=True, eq=False)
class Evidence:
    """Each standard before and after, for reports. NaN stands for what is unknown.

    Attributes:
        primary: With ``before`` and ``after``, spectra on the calibration's grid, shape (n, size). Those
            after are each from a fit without that standard.
        truth: With ``values_before`` and ``values_after``, shape (n, properties).
    """

    samples: tuple[str, ...]
    primary: Array
    before: Array
    after: Array
    truth: Array
    values_before: Array
    values_after: Array


@dataclass(frozen=True, eq=False)
class TransferResult:
    """The transferred calibration, and what to expect of it.

    Attributes:
        error_before: Each property's RMSEP on the standards, by the calibration as it was passed in; NaN if
            that can't read them.
        error_after: The RMSEP of standards that were left out, unless ``cross_validated`` is False.
        objections: Why the transfer is refused unless forced; empty for a sound one.
        settings: What the method chose.
        forecasts: By property; empty unless the method is ``gmr`` or a forecast was asked for.
        warnings: Those of ``notices`` that tell of broken standards, or of an earlier change that is undone.
        earlier_error: Where the calibration passed in was itself transferred with some of these standards,
            the left-out error that it had then. Its ``error_before`` is too kind.
    """

    calibration: Calibration
    method: str
    error_before: Mapping[str, float]
    error_after: Mapping[str, float]
    cross_validated: bool
    notices: tuple[str, ...]
    objections: tuple[str, ...]
    settings: Mapping[str, Setting]
    forecasts: Mapping[str, Forecast]
    evidence: Evidence
    warnings: tuple[str, ...] = ()
    earlier_error: Mapping[str, float] = field(default_factory=dict)
