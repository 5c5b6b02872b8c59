"""Whether a candidate may take over from the running calibration."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import fdtri

from assaycal.calibration.calibration import Calibration
from assaycal.errors import SpectrumError
from assaycal.spectra.spectrum import Array, SampleSet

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


def rmsep(predicted: Array, data: SampleSet, properties: tuple[str, ...]) -> dict[str, float]:
    """``predicted`` has shape (spectra, properties). Spectra without a reference value don't count."""
    errors = {}
    for column, name in enumerate(properties):
        reference = data.references.get(name, np.full(len(data), np.nan))
        misses = (predicted[:, column] - reference)[np.isfinite(reference)]
        errors[name] = math.sqrt(np.mean(misses**2)) if len(misses) else math.nan
    return errors


def error_of_running(running: Calibration, data: SampleSet) -> dict[str, float]:
    try:
        return rmsep(running.predict(data).value, data, running.properties)
    except SpectrumError:
        # A new instrument may not cover the old one's axis. Then any candidate that reads it is better.
        return dict.fromkeys(running.properties, math.nan)


def objections(errors: Errors, max_rmsep: Mapping[str, float]) -> list[str]:
    """Empty if the candidate passes."""
    found = []
    for name, limit in max_rmsep.items():
        error = errors.candidate.get(name, math.nan)
        if math.isnan(error):
            found.append(
                f"max_rmsep of {name} can't be tested; give a validation set with its reference values"
            )
        elif error > limit:
            found.append(f"the RMSEP of {name} on {errors.basis} is {error:.3g}, above max_rmsep {limit:g}")
    ratios = {
        name: max(error, _ROUNDING * errors.running[name]) / errors.running[name]
        for name, error in errors.candidate.items()
        if error >= 0 and errors.running.get(name, math.nan) > 0
    }
    by_chance = math.sqrt(fdtri(errors.samples, errors.samples, _CONFIDENCE))
    worse_overall = math.prod(ratios.values()) > 1 + _ROUNDING
    found += [
        f"the RMSEP of {name} on {errors.basis} is {errors.candidate[name]:.3g}, "
        f"worse than the running calibration's {errors.running[name]:.3g}"
        for name, ratio in ratios.items()
        if ratio > (1 if worse_overall else by_chance)
    ]
    return found
