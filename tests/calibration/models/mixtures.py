"""Spectra with a known nonlinearity."""

import numpy as np

from assaycal import SampleSet
from tests.calibration.blends import X, pure


def saturating(count, seed=0):
    """Two absorbers seen by a detector that saturates, so that no weighting of channels is linear."""
    rng = np.random.default_rng(seed)
    amounts = rng.uniform(0.1, 1.0, (count, 2))
    rows = (1 - np.exp(-2 * amounts)) @ pure()[[0, 3]] + rng.normal(0, 1e-3, (count, len(X)))
    return SampleSet.from_arrays(X, rows, {"fat": 10 * amounts[:, 0]})


def scattered(count, seed=0):
    """Two absorbers in a constant matrix, each spectrum with its own path length and baseline."""
    rng = np.random.default_rng(seed)
    amounts = np.column_stack([rng.uniform(0.1, 1.0, (count, 2)), np.ones(count)])
    path, baseline = rng.uniform(0.5, 2.0, (2, count, 1))
    rows = path * (amounts @ pure()[[0, 2, 4]]) + baseline + rng.normal(0, 1e-4, (count, len(X)))
    return SampleSet.from_arrays(X, rows, {"fat": 10 * amounts[:, 0]})


def rmsep(calibration, data, name="fat"):
    return float(np.sqrt(np.mean((calibration.predict(data)[name] - data.references[name]) ** 2)))
