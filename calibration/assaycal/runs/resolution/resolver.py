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

    def resolve(self, row: Array, clipped: Array | None = None) -> Resolved:
        """NaN for a run that no working detector gives. ``clipped`` marks the saturated points."""
        moves = np.ptp(row.reshape(len(self.times), -1), axis=0).any()
        if not (moves and np.abs(row).max() < _ABSURD * self.analyte.top):
            return Resolved(np.nan, np.nan, ())
        finding = self.find(row)
        peak, flags = finding.peak, finding.flags
        if clipped is not None and "saturated" not in flags:
            times = self.times[clipped.reshape(len(self.times), -1).any(axis=1)]
            places = (times - self.analyte.retention) / self.analyte.width
            flags += ("saturated",) * bool(np.any(np.abs(places - peak.shift) <= peak.stretch))
        return Resolved(
            self.response.amount(peak.height), self.response.variance(peak.height, peak.error), flags
        )

    def predict(self, rows: Array) -> Array:
        return np.array([self.resolve(row).value for row in rows])
