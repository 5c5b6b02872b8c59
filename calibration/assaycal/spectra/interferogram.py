"""From an FT spectrometer's interferogram to its single-beam spectrum."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from assaycal.errors import SpectrumError
from assaycal.spectra.spectrum import Array, Spectrum

Phase = Literal["mertz", "magnitude"]
Window = Callable[[Array], Array]


def _cosines(*weights: float) -> Window:
    return lambda u: np.asarray(weights) @ np.cos(np.pi * np.outer(np.arange(len(weights)), u))


def _norton_beer(*weights: float) -> Window:
    return lambda u: np.asarray(np.polyval(weights[::-1], 1 - u**2))


# Each maps u, the distance from the centreburst as a share of the window's reach, to a weight.
APODIZATIONS: dict[str, Window] = {
    "boxcar": np.ones_like,
    "triangular": lambda u: 1 - u,
    "happ-genzel": _cosines(0.54, 0.46),
    "blackman-harris": _cosines(0.42323, 0.49755, 0.07922),
    "norton-beer-weak": _norton_beer(0.384093, -0.087577, 0.703484),
    "norton-beer-medium": _norton_beer(0.152442, -0.136176, 0.983734),
    "norton-beer-strong": _norton_beer(0.045335, 0.0, 0.554883, 0.0, 0.399782),
}

# Bruker's convention: a resolution of r cm-1 takes a path difference of 0.9 / r cm.
_PATH_TIMES_RESOLUTION = 0.9
# Instruments record a few points fewer than the window's nominal reach.
_ENOUGH_OF_REACH = 0.98


def to_single_beam(
    spectrum: Spectrum,
    *,
    folding_limit: float,
    resolution: float,
    apodization: str = "blackman-harris",
    zero_filling: int = 2,
    phase: Phase = "mertz",
    phase_resolution: float = 32.0,
    sweeps: int = 1,
    nonlinearity: tuple[float, float] = (1.0, 0.0),
) -> Spectrum:
    """Apodize, zero-fill, transform and correct the phase.

    The axis of the result depends on the arguments alone, so that sample and background always share it.

    Args:
        spectrum: ``y`` is the interferogram, shape (points,), single- or double-sided; ``x`` is ignored.
        folding_limit: The highest wavenumber, in cm-1. Points lie 1 / (2 * folding_limit) cm apart.
        resolution: In cm-1. The window reaches 0.9 / resolution cm from the centreburst.
        apodization: A name in `APODIZATIONS`.
        zero_filling: The transform's length over the least power of two that covers that reach.
        phase: ``mertz`` rotates out the phase of the points near the centreburst and keeps the real part;
            ``magnitude`` takes the modulus, which needs a double-sided interferogram.
        phase_resolution: In cm-1; sets how many points count as near.
        sweeps: 2 where a forward and a backward sweep follow each other; their spectra are averaged.
        nonlinearity: (a, b): the detector's signal y is first replaced by a * y + b * y**2.

    Returns:
        The single beam, in arbitrary units, on a rising axis in cm-1 that ends at ``folding_limit``.

    Raises:
        SpectrumError: The interferogram is damaged, or doesn't fit these arguments.
    """
    y = spectrum.y
    if y.ndim != 1 or not len(y) or len(y) % sweeps:
        raise SpectrumError(
            f"an interferogram of shape {y.shape} is not {sweeps} sweep(s) of equal length; "
            "check `sweeps`, and export one interferogram at a time"
        )
    if not np.isfinite(y).all():
        raise SpectrumError("the interferogram has missing or infinite values; measure it again")
    parts = (nonlinearity[0] * y + nonlinearity[1] * y**2).reshape(sweeps, -1)
    parts = parts - parts.mean(axis=1, keepdims=True)
    bursts = np.ptp(parts, axis=1)
    if bursts.min() <= bursts.max() / 2:
        raise SpectrumError(
            "a sweep of the interferogram has no centreburst; check the light path, and `sweeps`"
        )

    reach, phase_reach = (
        2 * folding_limit * _PATH_TIMES_RESOLUTION / width
        for width in (resolution, max(resolution, phase_resolution))
    )
    # At least twice the reach, so that both sides of the centreburst fit.
    size = max(zero_filling, 2) * 2 ** math.ceil(math.log2(max(reach, 1.0)))
    window = APODIZATIONS[apodization]
    beams = [_sweep_to_beam(part, window, reach, phase_reach, size, phase) for part in parts]
    wavenumbers = np.linspace(0.0, folding_limit, size // 2 + 1)
    return replace(
        spectrum, x=wavenumbers[1:], y=np.mean(beams, axis=0)[1:], x_unit="cm-1", y_kind="single_beam"
    )


def _sweep_to_beam(
    sweep: Array, window: Window, reach: float, phase_reach: float, size: int, phase: Phase
) -> Array:
    offsets = np.arange(len(sweep)) - np.argmax(np.abs(sweep))
    if -offsets[0] > offsets[-1]:
        offsets = -offsets  # the long side counts as positive; mirroring changes only the phase's sign
    short_side, long_side = -offsets.min(), offsets.max()
    if long_side < _ENOUGH_OF_REACH * reach:
        raise SpectrumError(
            f"the interferogram ends {long_side} points from its centreburst, but this resolution needs "
            f"{reach:.0f}; it is cut short, or `resolution`, `folding_limit` or `sweeps` is wrong"
        )
    if short_side < _ENOUGH_OF_REACH * (reach if phase == "magnitude" else phase_reach):
        remedy = 'set phase = "mertz"' if phase == "magnitude" else "raise `phase_resolution`"
        raise SpectrumError(
            f"the interferogram has only {short_side} points on one side of its centreburst, too few to "
            f"correct the phase; {remedy}, or check `sweeps`"
        )

    def transform(values: Array, extent: float) -> NDArray[np.complex128]:
        inside = np.abs(offsets) < extent
        rotated = np.zeros(size)
        rotated[offsets[inside]] = values[inside] * window(np.abs(offsets[inside]) / extent)
        return np.fft.rfft(rotated)

    if phase == "magnitude":
        return np.abs(transform(sweep, reach))
    # Mertz's ramp: what was measured on both sides must not count twice as much as the rest.
    single_sided = short_side < _ENOUGH_OF_REACH * reach
    ramp = np.minimum(1 + offsets / short_side, 2.0) if single_sided else 1.0
    angle = np.angle(transform(sweep, phase_reach))
    return np.asarray((transform(sweep * ramp, reach) * np.exp(-1j * angle)).real)
