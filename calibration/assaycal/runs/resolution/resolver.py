"""The model of one property that is measured by curve resolution."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from assaycal.runs.resolution.analyte import Analyte
from assaycal.runs.resolution.measuring import Finding, measure
from assaycal.runs.resolution.response import Response
from assaycal.spectra.spectrum import Array
from assaycal.support.stored import stored

METHOD = "mcr"

_ABSURD = 1e7  # times the highest standard, as where an export marks an overflow with 1e38


class Resolved(NamedTuple):
    value: float
    variance: float
    flags: tuple[str, ...]


@stored("resolver")
@dataclass(frozen=True, eq=False)
class Resolver:
    """Takes unfolded runs with scans at ``times``. ``others`` were calibrated together with ``analyte``."""

    times: Array
    analyte: Analyte
    others: tuple[Analyte, ...]
    response: Response

    def find(self, row: Array) -> Finding:
        return measure(self.analyte, self.others, self.times, row.reshape(len(self.times), -1))

    def resolve(self, row: Array) -> Resolved:
        """NaN for a run that no detector can have given."""
        if not np.abs(row).max() < _ABSURD * self.analyte.top:
            return Resolved(np.nan, np.nan, ())
        finding = self.find(row)
        height, error = finding.peak.height, finding.peak.error
        return Resolved(self.response.amount(height), self.response.variance(height, error), finding.flags)

    def predict(self, rows: Array) -> Array:
        return np.array([self.resolve(row).value for row in rows])
