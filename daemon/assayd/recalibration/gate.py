"""Whether a candidate may take over from the running calibration."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import fdtri

from assaycal.calibration.calibration import Calibration
from assaycal.spectra.spectrum import Array

MOST_GROWTH = 10.0
"""How many times the configured calibration's error a candidate may expect, unless ``max_rmsep`` says."""

_NOTABLE_GROWTH = 2.0
_NEGLIGIBLE = 0.01  # of the calibrated range: such an error passes, however small the first one was
# Among several properties, one that the change hardly touches comes out a little worse half the time. So
# while they improve together, a single one must fail an F-test at this level.
_CONFIDENCE = 0.95
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Errors:
    """RMSEP by property. NaN where there was nothing to compare with, or the spectra could not be read."""

    basis: str
    running: Mapping[str, float]
    candidate: Mapping[str, float]
    samples: int = 1

    @property
    def ratios(self) -> dict[str, float]:
        return {
            name: max(error, _ROUNDING * self.running[name]) / self.running[name]
            for name, error in self.candidate.items()
            if error >= 0 and self.running.get(name, math.nan) > 0
        }


def rmsep(predicted: Array, references: Array, properties: tuple[str, ...]) -> dict[str, float]:
    """Both have shape (spectra, properties). Spectra without a reference value don't count."""
    errors = {}
    for name, values, known in zip(properties, predicted.T, references.T, strict=True):
        misses = (values - known)[np.isfinite(known)]
        errors[name] = math.sqrt(np.mean(misses**2)) if len(misses) else math.nan
    return errors


def _expected_errors(calibration: Calibration) -> dict[str, float]:
    """Of each property whose model knows its own."""
    return {
        model.name: math.hypot(model.interval.error, model.interval.added)
        for model in calibration.models
        if model.interval
    }


def objections(errors: Errors, max_rmsep: Mapping[str, float], others: Iterable[Errors] = ()) -> list[str]:
    """Empty if the candidate passes. ``others`` are of the products that are swapped along with it."""
    found = []
    for name, limit in max_rmsep.items():
        error = errors.candidate.get(name, math.nan)
        if math.isnan(error):
            found.append(
                f"max_rmsep of {name} can't be tested; give a validation set with its reference values"
            )
        elif error > limit:
            found.append(f"the RMSEP of {name} on {errors.basis} is {error:.3g}, above max_rmsep {limit:g}")
    by_chance = math.sqrt(fdtri(errors.samples, errors.samples, _CONFIDENCE))
    overall = math.prod(ratio for each in (errors, *others) for ratio in each.ratios.values())
    found += [
        f"the RMSEP of {name} on {errors.basis} is {errors.candidate[name]:.3g}, "
        f"worse than the running calibration's {errors.running[name]:.3g}"
        for name, ratio in errors.ratios.items()
        if ratio > (1 if overall > 1 + _ROUNDING else by_chance)
    ]
    return found


def growth(
    errors: Errors, candidate: Calibration, configured: Calibration, max_rmsep: Mapping[str, float]
) -> tuple[list[str], list[str]]:
    """Objections to errors far above the configured calibration's, and warnings of smaller growth.

    Being better than a calibration that is broken is not enough.
    A refit's own cross-validated error counts too, since bad new values also spoil it for the old samples.
    """
    objected, warned = [], []
    for name, first in _expected_errors(configured).items():
        if name in max_rmsep or name not in candidate.properties:
            continue
        model = candidate.model(name)
        own = model.interval.error if model.interval else 0.0
        error, (low, high) = np.fmax(errors.candidate.get(name, math.nan), own), model.span or (0.0, 0.0)
        if error <= max(_NOTABLE_GROWTH * first, _NEGLIGIBLE * (high - low)):
            continue
        told = f"expect an error of {error:.3g} in {name}, against {first:.3g} for the configured calibration"
        if error <= MOST_GROWTH * first:
            warned.append(told)
        else:
            objected.append(
                f"{told}, and more than {MOST_GROWTH:g} times that is refused; check the samples and their "
                f"reference values, or set max_rmsep.{name} to the error that you accept"
            )
    return objected, warned
