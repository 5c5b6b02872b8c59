"""How well predictions agree with reference values."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from assaycal.calibration.calibration import Calibration
from assaycal.calibration.predictions import Predictions
from assaycal.errors import CalibrationError
from assaycal.spectra.spectrum import Array, SampleSet

_SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class ErrorStatistics:
    """Errors are predicted less reference. A figure that the values can't give is NaN.

    Attributes:
        rmsep: The root mean squared error, which the older papers call SEP.
        relative_rmsep: In percent of the mean reference value (Gemperline's eq 28).
        rse: The relative standard error in percent (Ibrahim's eq 17).
        sep: The standard deviation of the errors, which leaves out the bias.
        slope: With ``intercept``, the least-squares line of predicted on reference.
        r: The correlation of predicted and reference.
    """

    n: int
    rmsep: float
    relative_rmsep: float
    rse: float
    bias: float
    sep: float
    slope: float
    intercept: float
    r: float


def error_statistics(reference: Array, predicted: Array, level: float | None = None) -> ErrorStatistics:
    """Of at least one pair. ``level`` is what the relative error refers to; by default the mean reference."""
    errors, count = predicted - reference, len(reference)
    rmsep = math.sqrt(np.mean(errors**2))
    across, along = reference - reference.mean(), predicted - predicted.mean()
    spread = float(across @ across) if np.ptp(reference) else 0.0
    slope = _ratio(across @ along, spread)
    return ErrorStatistics(
        n=count,
        rmsep=rmsep,
        relative_rmsep=percent_of(rmsep, float(reference.mean()) if level is None else level),
        rse=percent_of(rmsep, math.sqrt(np.mean(reference**2))),
        bias=float(errors.mean()),
        sep=float(errors.std(ddof=1)) if count > 1 else math.nan,
        slope=slope,
        intercept=float(predicted.mean() - slope * reference.mean()),
        r=_ratio(across @ along, math.sqrt(spread * (along @ along))),
    )


def percent_of(error: float, level: float) -> float:
    return 100 * _ratio(error, abs(level))


def _ratio(numerator: float, denominator: float) -> float:
    return float(numerator / denominator) if denominator else math.nan


@dataclass(frozen=True)
class ErrorComparison:
    """Gemperline's eq 29: ``f`` is the squared ratio of the larger error to the smaller.

    Attributes:
        p: The chance of a ratio this large in that direction, were the models equally good.
        critical: The ``f`` at which ``p`` is 0.05.
    """

    f: float
    critical: float
    p: float

    @property
    def significant(self) -> bool:
        return self.p < _SIGNIFICANCE


def compare_errors(first: float, first_count: float, second: float, second_count: float) -> ErrorComparison:
    """The F-test between two root mean squared errors, each with its number of samples."""
    from scipy.special import fdtrc, fdtri

    (smaller, below), (larger, above) = sorted([(first, first_count), (second, second_count)])
    f = (larger / smaller) ** 2 if smaller else (math.inf if larger else 1.0)
    return ErrorComparison(f, float(fdtri(above, below, 1 - _SIGNIFICANCE)), float(fdtrc(above, below, f)))


@dataclass(frozen=True, eq=False)
class Validation:
    """A calibration's predictions of spectra with reference values. Flagged values count like any other.

    Attributes:
        statistics: For each property that has reference values.
        coverage: The share of those values inside their 95% intervals; NaN without intervals.
        suspect: The number of those predictions that are flagged as suspect.
        seen: The number of spectra that are in the calibration set too.
    """

    data: SampleSet
    predictions: Predictions
    statistics: dict[str, ErrorStatistics]
    coverage: dict[str, float]
    suspect: dict[str, int]
    notices: tuple[str, ...]
    seen: int = 0

    def compare(self, other: Validation) -> dict[str, ErrorComparison]:
        """The F-test for each property that both have. Replicates count as one sample."""
        return {
            name: compare_errors(ours.rmsep, self.sample_count(name), theirs.rmsep, other.sample_count(name))
            for name, ours in self.statistics.items()
            if (theirs := other.statistics.get(name))
        }

    def sample_count(self, name: str) -> int:
        """The samples with a reference value; replicates count as one."""
        known = np.flatnonzero(np.isfinite(self.data.references[name]))
        return len({self.data.spectra[row].sample or int(row) for row in known})


def validate(calibration: Calibration, data: SampleSet) -> Validation:
    """Compare predictions with the reference values in ``data``. Raises SpectrumError for a bad spectrum."""
    names = [name for name in calibration.properties if np.isfinite(data.references.get(name, [])).any()]
    if not names:
        raise CalibrationError(
            f"there are no reference values of {', '.join(calibration.properties)}; "
            "add a column with the property's name"
        )
    predictions = calibration.predict(data)
    statistics, coverage, suspect = {}, {}, {}
    for name in names:
        column, known = calibration.properties.index(name), np.flatnonzero(np.isfinite(data.references[name]))
        y, training = data.references[name][known], calibration.models[column].training
        level = None if training is None else float(training.reference.mean())
        statistics[name] = error_statistics(y, predictions.value[known, column], level)
        low, high = predictions.low[known, column], predictions.high[known, column]
        coverage[name] = float(np.mean((low <= y) & (y <= high))) if np.isfinite(low).all() else math.nan
        suspect[name] = sum(predictions.status(int(row), column) != "ok" for row in known)
    notices = [f"{name} has no reference values here" for name in calibration.properties if name not in names]
    if seen := _count_seen(calibration, data):
        notices.append(
            f"{seen} of the {len(data)} spectra are in the calibration set, so these figures flatter it"
        )
    return Validation(data, predictions, statistics, coverage, suspect, tuple(notices), seen)


def _count_seen(calibration: Calibration, data: SampleSet) -> int:
    if calibration.calibration_set is None:
        return 0
    seen = {row.tobytes() for row in calibration.calibration_set.rows}
    return sum(row.tobytes() in seen for row in calibration.standardize(data))
