"""What was learnt from the lab, in the form that is applied to each result and stored."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from assaycal.spectra.spectrum import Array
from assaycal.support.stored import stored

_RAMP = np.arange(-5.0, 6.0)


def _shape(row: Array) -> Array:
    """The first derivative over 11 channels, then SNV: free of baseline and scatter."""
    slopes = np.correlate(row, _RAMP)
    slopes -= slopes.sum() / len(slopes)
    return slopes / (float(slopes @ slopes) ** 0.5 or 1.0)


VIEWS: Mapping[str, Callable[[Array], Array]] = {"spectrum": lambda row: row, "shape": _shape}
"""What a refit regresses on, made from one preprocessed spectrum. Stored corrections rely on these."""


@stored("lab_correction")
@dataclass(frozen=True, eq=False)
class Correction:
    """Adds ``offset + tilt * value + sum(vector @ view(spectrum))`` to a value, but at most ``bound``.

    Attributes:
        kind: ``offset``, ``slope`` or ``refit``: the kind of candidate that weighs most in it.
        vectors: By the name of the view in `VIEWS`.
    """

    kind: str
    offset: float
    tilt: float
    bound: float
    vectors: Mapping[str, Array] = field(default_factory=dict)

    def apply(self, value: float, preprocessed: Array | None) -> float:
        """``preprocessed`` is the spectrum after the model's pipeline; it is needed only with ``vectors``."""
        change = self.offset + self.tilt * value
        for view, vector in self.vectors.items():
            assert preprocessed is not None
            change += float(vector @ VIEWS[view](preprocessed))
        return value + max(-self.bound, min(change, self.bound))


@stored("lab_lesson")
@dataclass(frozen=True, eq=False)
class Lesson:
    """Of one property.

    Attributes:
        half_width: Half of the 95% interval, for spectra like the lab's samples. None if there is none yet.
        usual: The calibration's own half-width for such spectra; None if it has no interval.
        t2: With ``q``, how far the lab has confirmed values; 0 where that is within the limit anyway.
    """

    half_width: float | None
    usual: float | None
    t2: float = 0.0
    q: float = 0.0
    correction: Correction | None = None

    def half_width_for(self, own: float | None) -> float | None:
        """Wider in proportion for a spectrum of which the calibration itself is less sure than usual."""
        if self.half_width is None:
            return own
        return self.half_width * max(1.0, own / self.usual) if own and self.usual else self.half_width
