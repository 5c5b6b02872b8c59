"""Whether an imported model predicts as its source does."""

from dataclasses import replace

import numpy as np

from assaycal.calibration.calibration import Calibration
from assaycal.calibration.property_model import PropertyModel
from assaycal.errors import CalibrationError
from assaycal.spectra.spectrum import Array, SampleSet

IMPORTED = "imported"
"""The method in an imported model's recipe."""

_PROOF = "proof"
_UNPROVEN = "unproven"
# What exported coefficients and single precision may cost, as shares of the values' range and of their size.
_OF_RANGE, _OF_SIZE = 1e-3, 1e-6
_MOST_DECIMALS = 9


def proof_of(model: PropertyModel) -> str | None:
    """What shows that an imported model predicts as its source does, or ``unproven``; None for others."""
    return str(model.settings.get(_PROOF, _UNPROVEN)) if model.recipe.method == IMPORTED else None


def proven(calibration: Calibration, proof: str) -> Calibration:
    models = tuple(replace(model, settings={**model.settings, _PROOF: proof}) for model in calibration.models)
    return replace(calibration, models=models)


def unproven(calibration: Calibration) -> Calibration:
    notice = (
        "the import is unproven: nothing shows that it predicts as the other program does; "
        "import it with --expect, giving some spectra and that program's predictions"
    )
    return replace(proven(calibration, _UNPROVEN), notices=(*calibration.notices, notice))


def reproducing(calibration: Calibration, expect: SampleSet) -> Calibration:
    """The calibration, if it gives the source's predictions, which ``expect`` has as reference values.

    They may differ by what rounding explains: that of the predictions, of the spectra and of the vector.
    """
    ours, blur = calibration.predict(expect).value, _blur(calibration, expect)
    counts, worst = [], 0.0
    for column, name in enumerate(calibration.properties):
        theirs = expect.references.get(name, np.full(len(expect), np.nan))
        rows = np.flatnonzero(np.isfinite(theirs))
        theirs, own = theirs[rows], ours[rows, column]
        if len(rows) < 2 or np.ptp(theirs) <= 10 * _last_digit(theirs):
            raise CalibrationError(
                f"{name}: the expected values are too few, too alike or too coarsely rounded to prove "
                "anything; give those of several different spectra, with all their digits"
            )
        rounding = 0.5 * _last_digit(theirs) + min(4 * blur[column], 0.01 * np.ptp(theirs))
        allowed = rounding + _OF_RANGE * np.ptp(theirs) + _OF_SIZE * np.abs(theirs).max()
        gaps = np.abs(own - theirs)
        if gaps.max() > allowed:
            at = gaps.argmax()
            raise CalibrationError(
                f"{name}: the import is refused, for {np.sum(gaps > allowed)} of {len(rows)} predictions "
                f"differ from the expected ones by more than {allowed:.2g}: sample "
                f"{expect.samples[rows[at]]} gives {own[at]:.6g}, not {theirs[at]:.6g}; "
                f"{_likely_cause(own, theirs, allowed)}"
            )
        counts.append(len(rows))
        worst = max(worst, gaps.max())
    return proven(calibration, f"reproduces {min(counts)} predictions of its source within {worst:.2g}")


def _likely_cause(own: Array, theirs: Array, allowed: float) -> str:
    if np.ptp(theirs - own) <= 2 * allowed:
        return (
            f"all are off by {np.mean(own - theirs):.6g}, so check the intercept: a model of centred spectra "
            "needs the mean value less the mean spectrum times the vector"
        )
    if len(own) > 2 and np.ptp(own):
        slope = np.polyfit(own, theirs, 1)[0]
        if np.ptp(theirs - slope * own) <= 2 * allowed:
            return (
                f"the expected ones vary {slope:.6g} times as much, so check the units, the scale of a "
                "derivative or of SNV, and the order of the axis"
            )
    return "check the preprocessing, and that the vector is for spectra that are not autoscaled"


def _last_digit(values: Array) -> float:
    """The worth of the last decimal place in which any of the values has a digit; 0 if there is no end."""
    finite = values[np.isfinite(values)]
    places = (at for at in range(_MOST_DECIMALS) if np.abs(finite - finite.round(at)).max() < 1e-11)
    return next((10.0**-at for at in places), 0.0)


def _blur(calibration: Calibration, expect: SampleSet) -> Array:
    """The standard deviation that the spectra's rounding gives each property's values."""
    rng, spectra = np.random.default_rng(0), expect.spectra[:10] * 10
    step = _last_digit(np.concatenate([each.y.ravel() for each in expect.spectra[:10]]))
    shaken = [replace(each, y=each.y + step * rng.uniform(-0.5, 0.5, each.y.shape)) for each in spectra]
    return np.asarray(np.std(calibration.predict(shaken).value - calibration.predict(spectra).value, axis=0))
