"""Keeping the operator's bias and slope from counting twice after a recalibration.

The config's adjustment always stays in force. A calibration that has learnt the same correction absorbs it:
its models take the inverse, so that the two together publish what the calibration was fitted to give.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from assaycal.calibration.calibration import Calibration
from assaycal.calibration.property_model import PropertyModel
from assaycal.spectra.spectrum import Array
from assayd.channel.setup import Setup
from assayd.measurement import Adjustment

_BIAS, _SLOPE = "{} bias allowed for", "{} slope allowed for"


def applied(values: Array, setup: Setup) -> Array:
    """The calibration's values, (n, properties), as they are published."""
    bias, slope = _by_column(setup.adjustments, setup.calibration)
    return values * slope + bias


def removed(references: Array, setup: Setup, absorbed: Sequence[Adjustment]) -> Array:
    """What a model that absorbs these adjustments must be fitted to, for the references to be published."""
    bias, slope = _by_column(setup.adjustments, setup.calibration)
    own_bias, own_slope = _by_column(absorbed, setup.calibration)
    return (references - bias) / slope * own_slope + own_bias


def absorbing(calibration: Calibration, adjustments: Sequence[Adjustment]) -> Calibration:
    """A calibration that has just been transferred or refitted, with a record of them in its lineage."""
    if not adjustments:
        return calibration
    *earlier, last = calibration.lineage
    details, models = dict(last.details), {model.name: model for model in calibration.models}
    for name, bias, slope in adjustments:
        details |= {_BIAS.format(name): bias, _SLOPE.format(name): slope}
        models[name] = _inverted(models[name], bias, slope)
    lineage = (*earlier, replace(last, details=details))
    return replace(calibration, models=tuple(models.values()), lineage=lineage)


def absorbed_in(calibration: Calibration) -> list[Adjustment]:
    details = calibration.lineage[-1].details if calibration.lineage else {}
    return [
        Adjustment(name, float(str(details[_BIAS.format(name)])), float(str(details[_SLOPE.format(name)])))
        for name in calibration.properties
        if _BIAS.format(name) in details
    ]


def _inverted(model: PropertyModel, bias: float, slope: float) -> PropertyModel:
    interval, span = model.interval, model.span
    return replace(
        model,
        slope=model.slope / slope,
        offset=(model.offset - bias) / slope,
        interval=interval and replace(interval, error=interval.error / slope, added=interval.added / slope),
        span=span and ((span[0] - bias) / slope, (span[1] - bias) / slope),
        widest=model.widest and model.widest / slope,
    )


def _by_column(adjustments: Sequence[Adjustment], calibration: Calibration) -> tuple[Array, Array]:
    given = {each.property: (each.bias, each.slope) for each in adjustments}
    bias, slope = np.array([given.get(name, (0.0, 1.0)) for name in calibration.properties]).T
    return bias, slope
