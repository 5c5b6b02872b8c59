"""Keeping the operator's bias and slope from counting twice after a recalibration.

A refit is fitted to what the adjustment turns into the references, so the adjustment stays in force. A
transfer that makes the same correction itself takes it over, and the channel then no longer applies it.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from assaycal.calibration.calibration import Calibration
from assaycal.spectra.spectrum import Array
from assayd.channel.setup import Setup, taken_over
from assayd.measurement import Adjustment


def applied(values: Array, setup: Setup) -> Array:
    """The calibration's values, (n, properties), as they are published."""
    bias, slope = _by_column(setup)
    return values * slope + bias


def removed(references: Array, setup: Setup) -> Array:
    """What the calibration must give, (n, properties), for these values to be published."""
    bias, slope = _by_column(setup)
    return (references - bias) / slope


def taking_over(transferred: Calibration, adjustments: Sequence[Adjustment]) -> Calibration:
    """With a record of them in its lineage, which later transfers and refits inherit."""
    if not adjustments:
        return transferred
    *earlier, last = transferred.lineage
    details = {**last.details, **dict(map(taken_over, adjustments))}
    return replace(transferred, lineage=(*earlier, replace(last, details=details)))


def _by_column(setup: Setup) -> tuple[Array, Array]:
    given = {each.property: (each.bias, each.slope) for each in setup.adjustments}
    bias, slope = np.array([given.get(name, (0.0, 1.0)) for name in setup.calibration.properties]).T
    return bias, slope
