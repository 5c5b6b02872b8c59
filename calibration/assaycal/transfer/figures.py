"""The few figures that every part of a transfer works with."""

from collections.abc import Sequence

import numpy as np

from assaycal.calibration.property_model import PropertyModel
from assaycal.spectra.spectrum import Array


def own_error(model: PropertyModel, unknown: float) -> float:
    """The model's error on its own instrument: the RMSECV, unless it was imported."""
    return unknown if model.interval is None else model.interval.error


def values_of(models: Sequence[PropertyModel], standardized: Array) -> Array:
    """Shape (n, properties), from rows as the primary instrument gives them."""
    return np.column_stack([model.values(model.pipeline.apply(standardized)) for model in models])


def rms(errors: Array) -> Array:
    """The root mean square over the first axis of those that are known; NaN where none is."""
    known = np.isfinite(errors)
    with np.errstate(invalid="ignore"):
        return np.asarray(np.sqrt(np.sum(np.where(known, errors, 0.0) ** 2, axis=0) / known.sum(axis=0)))
