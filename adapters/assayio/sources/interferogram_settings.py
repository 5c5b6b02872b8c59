"""A channel's ``[interferogram]`` table."""

from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from assaycal.spectra.interferogram import APODIZATIONS, Phase, to_single_beam
from assaycal.spectra.spectrum import Spectrum
from assayio.settings import Settings


class InterferogramSettings(Settings):
    """How interferograms become single-beam spectra. Copy the values from the instrument's method."""

    folding_limit: float = Field(
        gt=0,
        description="The highest wavenumber that the sampling resolves, in cm-1: 1 / (2 x the path "
        "difference between points in cm). HFL in an OPUS file.",
    )
    resolution: float = Field(
        gt=0, description="In cm-1; 0.9 / resolution cm of path difference is used. RES in an OPUS file."
    )
    apodization: str = Field(default="blackman-harris", description=f"One of {', '.join(APODIZATIONS)}.")
    zero_filling: Literal[1, 2, 4, 8, 16] = Field(
        default=2, description="The zero-filling factor, as ZFF in an OPUS file; 1 gives the same as 2."
    )
    phase: Phase = Field(
        default="mertz", description="`mertz`, or for double-sided interferograms also `magnitude`."
    )
    phase_resolution: float = Field(default=32.0, gt=0, description="Of the Mertz phase, in cm-1.")
    sweeps: Literal[1, 2] = Field(
        default=1, description="2 if each interferogram holds a forward sweep and then a backward one."
    )
    nonlinearity: tuple[float, float] = Field(
        default=(1.0, 0.0), description="[a, b]: the signal y is first replaced by a y + b y^2."
    )

    @field_validator("apodization")
    @classmethod
    def _known_window(cls, name: str) -> str:
        if name not in APODIZATIONS:
            raise ValueError(f"{name!r} is not an apodization; choose one of {', '.join(APODIZATIONS)}")
        return name

    @model_validator(mode="after")
    def _resolves_something(self) -> Self:
        if max(self.resolution, self.phase_resolution) * 4 > self.folding_limit:
            raise ValueError(
                "resolution and phase_resolution must be far below folding_limit; give all three in cm-1"
            )
        return self

    def transform(self, spectrum: Spectrum) -> Spectrum:
        """The single beam of an interferogram, or of a spectrum of undeclared kind. Others pass unchanged."""
        if spectrum.y_kind not in (None, "interferogram"):
            return spectrum
        return to_single_beam(spectrum, **dict(self))
