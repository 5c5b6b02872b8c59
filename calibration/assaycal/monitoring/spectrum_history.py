"""A check standard's earlier spectra, against which a new one shows what has moved in the instrument."""

import math
from dataclasses import dataclass

import numpy as np

from assaycal.errors import SpectrumError
from assaycal.monitoring.change import Part, SpectralChange
from assaycal.monitoring.charts import BASELINE_CHECKS
from assaycal.monitoring.split import FEWEST_CHANNELS, Split, inner_channels, rms, roughness, split_change
from assaycal.spectra.spectrum import Array, Spectrum

# Student's t for a two-sided probability of 0.001, with 1, 2, ... degrees of freedom.
_T = (636.6, 31.6, 12.92, 8.61, 6.869, 5.959, 5.408, 5.041, 4.781, 4.587, 4.437, 4.318)
_FEWEST_SIGMAS = 4.0

# The least and the broad limit of each part. Those in the units of y are shares of the reference's standard
# deviation along the axis; that of noise is the logarithm of a ratio.
_SHIFT = 0.02, 0.15
_GAIN = 0.002, 0.03
_BASELINE = 0.005, 0.4
_SHAPE = 0.005, 0.05
_NOISE = math.log(1.5), math.log(3.0)


@dataclass(frozen=True)
class SpectrumHistory:
    """The first 20 spectra of one standard, condensed. It is frozen from then on.

    ``SpectrumHistory(**dataclasses.asdict(history))`` restores it from JSON. All spectra must be finite and
    on one axis, as `Grid.align` leaves them. A second-order run counts by the mean of its scans.

    Attributes:
        mean: The reference, shape (channels,).
        latest: The newest spectrum in it.
        steps: The `Split` of each spectrum from the one before. Like moving ranges, these measure the scatter
            without taking in a slow drift. Each is empty where there are too few channels for a split.
    """

    mean: tuple[float, ...] = ()
    latest: tuple[float, ...] = ()
    steps: tuple[tuple[float, ...], ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "mean", tuple(self.mean))
        object.__setattr__(self, "latest", tuple(self.latest))
        object.__setattr__(self, "steps", tuple(map(tuple, self.steps)))

    @property
    def count(self) -> int:
        return len(self.steps) + 1 if self.mean else 0

    def add(self, spectrum: Spectrum) -> "SpectrumHistory":
        """The history with this spectrum in its baseline; the same one once the baseline is complete."""
        x, y = self._rising(spectrum)
        if self.count >= BASELINE_CHECKS:
            return self
        if not self.count:
            return SpectrumHistory(tuple(y.tolist()), tuple(y.tolist()))
        mean = np.array(self.mean)
        mean += (y - mean) / (self.count + 1)
        step = split_change(x, np.array(self.latest), y) if _can_be_split(x) else ()
        return SpectrumHistory(tuple(mean.tolist()), tuple(y.tolist()), (*self.steps, step))

    def compare(self, spectrum: Spectrum) -> SpectralChange | None:
        """How a spectrum differs from the history; None while that is empty, or with too few channels."""
        x, y = self._rising(spectrum)
        if not self.count or not _can_be_split(x):
            return None
        reference = np.array(self.mean)
        change = split_change(x, reference, y)
        steps = np.array(self.steps).reshape(-1, len(Split._fields)).T
        scatter = dict(zip(Split._fields, steps, strict=True))
        # A blank has no bands to measure by, so its noise must serve.
        size = max(float(reference.std()), 50 * _own_noise(reference), 1e-9 * rms(reference), 1e-30)
        slope = np.gradient(reference)[inner_channels(x, 1).astype(int)]

        def score(name: str, bounds: tuple[float, float], unit: float = 1.0) -> float:
            # A step holds the scatter of two spectra; this change, that of one and of the mean.
            spread = rms(scatter[name]) * math.sqrt((1 + 1 / self.count) / 2) if self.steps else 0.0
            return abs(float(getattr(change, name))) / (unit * self._limit(spread / unit, bounds))

        return SpectralChange(
            shift=Part(change.shift, score("shift", _SHIFT), abs(change.shift) * rms(slope)),
            gain=Part(change.gain, score("gain", _GAIN), abs(change.gain) * rms(reference)),
            offset=Part(change.offset, score("offset", _BASELINE, size), abs(change.offset)),
            tilt=Part(2 * change.tilt, score("tilt", _BASELINE, size), abs(change.tilt) / math.sqrt(3)),
            noise=self._noise(change.noise, scatter["noise"], reference, y, size),
            shape=Part(change.shape, score("shape", _SHAPE, size), change.shape),
            channel_width=float(np.median(np.diff(x))),
            x_unit=spectrum.x_unit,
            history=self.count,
        )

    def _limit(self, spread: float, bounds: tuple[float, float]) -> float:
        """Student's t times the history's scatter. Where few spectra make t huge, the broad limit rules."""
        least, broad = bounds
        steps = len(self.steps)
        if steps < 2:
            return max(broad, _FEWEST_SIGMAS * spread)
        freedom = 2 * steps**2 // (3 * steps - 1)  # neighbouring steps share a spectrum
        return max(least, min(_T[freedom - 1] * spread, max(broad, _FEWEST_SIGMAS * spread)))

    def _noise(self, residual_noise: float, in_steps: Array, reference: Array, y: Array, size: float) -> Part:
        own = max(_own_noise(reference), 1e-9 * size)
        in_steps = in_steps[in_steps > 1e-3 * own]
        if len(in_steps):
            usual, spread = rms(in_steps) / math.sqrt(2), float(np.log(in_steps).std()) * math.sqrt(2)
            now = math.sqrt(max(0.0, residual_noise**2 - usual**2 / self.count))
        else:
            # One spectrum, or copies of it: only its own roughness tells of its noise.
            usual, spread, now = own, 0.0, _own_noise(y)
        ratio = now / usual
        score = math.log(max(ratio, 1.0)) / self._limit(spread, _NOISE)
        return Part(ratio, score, math.sqrt(max(0.0, now**2 - usual**2)))

    def _rising(self, spectrum: Spectrum) -> tuple[Array, Array]:
        x, y = spectrum.x, np.atleast_2d(spectrum.y).mean(axis=0)
        if not np.isfinite(y).all() or (self.count and len(y) != len(self.mean)):
            raise SpectrumError("a check spectrum must be finite and on its history's axis; align it first")
        return (x[::-1], y[::-1]) if x[0] > x[-1] else (x, y)


def _can_be_split(x: Array) -> bool:
    inner = inner_channels(x, 3)
    return len(inner) >= FEWEST_CHANNELS and bool(np.any(inner[4:] - inner[:-4] == 4))


def _own_noise(y: Array) -> float:
    """The standard deviation of white noise, from the median so that sharp bands count for little."""
    return 1.4826 * float(np.median(np.abs(roughness(y))))
