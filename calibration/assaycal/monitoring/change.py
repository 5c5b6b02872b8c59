"""What has moved in a check spectrum, in figures and in words."""

from dataclasses import dataclass
from typing import NamedTuple

_ENOUGH_FOR_SCATTER = 3


class Part(NamedTuple):
    """``score`` is the value over its limit; ``effect``, the root mean square that it adds to a spectrum."""

    value: float
    score: float
    effect: float

    @property
    def significant(self) -> bool:
        return self.score > 1


@dataclass(frozen=True)
class SpectralChange:
    """A spectrum's change from the mean of its history.

    Attributes:
        shift: In channels; positive where the bands have moved to higher values of the axis.
        gain: The fraction by which the spectrum has grown.
        offset: The baseline's rise in the middle of the axis, in the units of the spectrum.
        tilt: How much more it rises at the high end of the axis than at the low one.
        noise: As a multiple of the history's. Only a rise is significant.
        shape: The root mean square of the smooth change that none of the others explains.
        channel_width: The usual step of the axis, in ``x_unit``.
        history: The number of spectra that it was compared with.
    """

    shift: Part
    gain: Part
    offset: Part
    tilt: Part
    noise: Part
    shape: Part
    channel_width: float
    x_unit: str | None
    history: int

    @property
    def shift_on_axis(self) -> float:
        """In ``x_unit``."""
        return self.shift.value * self.channel_width

    @property
    def significant(self) -> bool:
        """Whether any part is beyond the history's scatter: drift, for a standard without expected values."""
        return self._ranked()[0][1].significant

    @property
    def cause(self) -> str:
        """``shift``, ``gain``, ``baseline``, ``noise`` or ``shape``: the largest of the significant parts,
        and where none is significant, the largest of all."""
        name = self._ranked()[0][0]
        return "baseline" if name in ("offset", "tilt") else name

    @property
    def sentence(self) -> str:
        """The significant parts for an operator, the largest first."""
        ranked = self._ranked()
        earlier = "the first check" if self.history == 1 else f"its first {self.history} checks"
        if self.significant:
            phrases = [self._phrase(name) for name, part in ranked if part.significant]
            return f"Compared with {earlier}, {'; '.join(phrases)}."
        if ranked[0][1].effect <= 1e-12:
            return f"Compared with {earlier}, the spectrum is unchanged."
        largest = self._phrase(ranked[0][0])
        if self.history < _ENOUGH_FOR_SCATTER:
            return f"Compared with {earlier}, mainly {largest}; the usual scatter is not yet known."
        return f"Compared with {earlier}, nothing is beyond the usual scatter; at most, {largest}."

    def _ranked(self) -> list[tuple[str, Part]]:
        parts = [(name, part) for name, part in vars(self).items() if isinstance(part, Part)]
        return sorted(parts, key=lambda item: (item[1].significant, item[1].effect), reverse=True)

    def _phrase(self, name: str) -> str:
        named_axis = self.x_unit not in (None, "index")
        on_axis = f" ({self.shift_on_axis:+.2g} {self.x_unit})" if named_axis else ""
        return {
            "shift": f"the wavelength axis has shifted by {self.shift.value:+.2f} channels{on_axis}",
            "gain": f"the gain has {_moved(self.gain)} by {abs(self.gain.value):.2%}",
            "offset": f"the baseline has {_moved(self.offset)} by {abs(self.offset.value):.2g}",
            "tilt": f"the baseline has tilted by {self.tilt.value:+.2g} from end to end",
            "noise": f"the noise is {self.noise.value:.1f} times as high",
            "shape": f"the spectrum's shape has changed by {self.shape.value:.2g} rms",
        }[name]


def _moved(part: Part) -> str:
    return "risen" if part.value > 0 else "fallen"
