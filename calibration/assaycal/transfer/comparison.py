"""Whether one set of predictions is clearly worse than another."""

import numpy as np

from assaycal.calibration.calibration import Calibration
from assaycal.spectra.spectrum import Array
from assaycal.transfer.figures import own_error, rms

# F-tests on the squared errors: a mild one on all properties together, and a strict one on each, since one
# of several would fail the mild test by chance.
_TOGETHER, _ALONE = 0.75, 0.95
_FEWEST_TO_SPARE_ONE = 6
_ROUNDING = 1e-9


def clearly_worse(calibration: Calibration, truth: Array, before: Array, after: Array) -> list[str]:
    """The properties that are harmed, from the standards' true and predicted values, each (n, properties).

    An error within the primary's own RMSECV is no harm, however well the standards happened to fit before.
    """
    from scipy.special import fdtri

    if not np.isfinite(before).all():
        return []
    if len(truth) >= _FEWEST_TO_SPARE_ONE:
        # One standard that the others can't stand in for says little of a transfer that is fitted with it.
        worst = np.nan_to_num((after - truth) ** 2 - (before - truth) ** 2).argmax(axis=0)
        truth = np.where(np.arange(len(truth))[:, None] == worst, np.nan, truth)
    own = [own_error(model, 0.0) for model in calibration.models]
    floor = np.maximum(own, _ROUNDING * rms(truth)) + np.finfo(float).tiny
    ratios = (np.maximum(rms(after - truth), floor) / np.maximum(rms(before - truth), floor)) ** 2
    counts = np.isfinite(truth).sum(axis=0)
    harmed = ratios > fdtri(counts, counts, _ALONE)
    if np.mean(np.log(ratios / fdtri(counts, counts, _TOGETHER))) > 0:
        harmed |= ratios > 1
    return [name for name, worse in zip(calibration.properties, harmed, strict=True) if worse]
