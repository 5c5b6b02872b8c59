"""Splits the difference between two spectra of one standard into shift, gain, baseline, noise and the rest.

The model, with ``i`` the channel and ``u`` running from -1 to 1 along the axis, is

    y(i) = (1 + gain) * reference(i - shift) + offset + tilt * u + residual(i)

Ordinary least squares would be biased by the reference's own noise: it shrinks the gain, and draws the shift
towards half a channel, where interpolation smooths most. So the normal equations are formed with
instruments that are made from each channel's neighbours, whose noise is not its own.
"""

import math
from typing import NamedTuple

import numpy as np

from assaycal.spectra.interpolation import segments
from assaycal.spectra.spectrum import Array

FEWEST_CHANNELS = 16

_FARTHEST_START = 12  # channels
_ITERATIONS = 12
_CLEAR_OF_NOISE = 2.0
_NOISE_WINDOW = 21


class Split(NamedTuple):
    """Shift is in channels, towards the end of the array; gain is a fraction; the rest is in the units of y.

    ``noise`` is the residual's standard deviation from channel to channel, and ``shape`` the root mean square
    of what is left of it. A reference without bands shows neither shift nor gain; they are then 0.
    """

    shift: float
    gain: float
    offset: float
    tilt: float
    noise: float
    shape: float


def rms(values: Array) -> float:
    return math.sqrt(values @ values / len(values))


def inner_channels(x: Array, margin: int) -> Array:
    """The positions that are at least ``margin`` channels from the ends and from any gap, as floats."""
    return np.concatenate(
        [np.arange(part.start + margin, part.stop - margin, dtype=float) for part in segments(x)]
    )


def roughness(values: Array) -> Array:
    """Fourth differences, scaled so that white noise keeps its size, whereas bands all but vanish."""
    return np.diff(values, 4) / math.sqrt(70)


def split_change(x: Array, reference: Array, y: Array) -> Split:
    """All of shape (channels,) and finite, with ``x`` monotonic."""
    shift = _whole_shift(x, reference, y)
    at = inner_channels(x, abs(shift) + 3)
    along = x[at.astype(int)]
    u = 2 * (along - x[0]) / (x[-1] - x[0]) - 1
    measured, ones = y[at.astype(int)], np.ones(len(at))
    joined = np.flatnonzero(at[4:] - at[:-4] == 4)
    noise = rms(roughness(_sample(reference, at))[joined])

    estimate, weights, free = np.array([shift, 0.0, 0.0, 0.0]), ones, None
    for iteration in range(_ITERATIONS):
        before, here, after = (_sample(reference, at - estimate[0] + step) for step in (-1, 0, 1))
        instruments = np.column_stack([(before - after) / 2, (before + after) / 2, ones, u])
        if free is None:
            free = _measurable(instruments, noise)
        residual = measured - (1 + estimate[1]) * here - estimate[2] - estimate[3] * u
        if iteration == 2:
            weights = _weights(residual)
        slope = _sample(reference, at - estimate[0] - 0.25) - _sample(reference, at - estimate[0] + 0.25)
        jacobian = np.column_stack([2 * (1 + estimate[1]) * slope, here, ones, u])[:, free]
        weighted = np.linalg.qr(instruments[:, free] * weights[:, None])[0].T
        scale = np.linalg.norm(jacobian, axis=0).clip(min=1e-300)
        step = np.linalg.lstsq(weighted @ (jacobian / scale), weighted @ residual)[0] / scale
        estimate[free] += step
        estimate[0] = np.clip(estimate[0], shift - 1, shift + 1)
        if iteration >= 2 and (not free[0] or abs(step[0]) < 1e-5):
            break

    shift_found, gain, offset, tilt = map(float, estimate)
    residual = measured - (1 + gain) * _sample(reference, at - shift_found) - offset - tilt * u
    noise = rms(roughness(residual)[joined])
    return Split(shift_found, gain, offset, tilt, noise, math.sqrt(max(0.0, rms(residual) ** 2 - noise**2)))


def _sample(values: Array, positions: Array) -> Array:
    """The cubic through the four channels around each position."""
    first = np.floor(positions).astype(int).clip(1, len(values) - 3)
    t = positions - first
    a, b, c, d = (values[first + step] for step in (-1, 0, 1, 2))
    cubic: Array = (
        t * (t - 1) * ((t + 1) * d - (t - 2) * a) / 6 + (t + 1) * (t - 2) * ((t - 1) * b - t * c) / 2
    )
    return cubic


def _whole_shift(x: Array, reference: Array, y: Array) -> int:
    """The whole number of channels that fits best, which keeps the iteration from a neighbouring band."""
    reach = _FARTHEST_START
    while reach and len(inner_channels(x, reach + 3)) < max(0.6 * len(x), FEWEST_CHANNELS):
        reach -= 1
    at = inner_channels(x, reach).astype(int)
    shifts = np.arange(-reach, reach + 1)
    baseline = np.linalg.qr(np.column_stack([np.ones(len(at)), x[at] - x[at].mean()]))[0]
    curves = np.vstack([y[at], reference[at - shifts[:, None]]])
    curves -= curves @ baseline @ baseline.T
    sizes = np.linalg.norm(curves, axis=1).clip(min=1e-150)
    likeness = curves[1:] @ curves[0] / (sizes[1:] * sizes[0])
    # Among spectra that are unlike at any shift, the best one would be an accident.
    return int(shifts[likeness.argmax()]) if likeness.max() > 0.8 else 0


def _measurable(instruments: Array, noise: float) -> list[bool]:
    """For shift, gain, offset and tilt: whether the reference has enough of a structure to show it."""
    basis = np.linalg.qr(instruments[:, 2:])[0]
    least = max(_CLEAR_OF_NOISE * noise / math.sqrt(2), 1e-12 * rms(instruments[:, 1]))
    return [rms(column - basis @ (basis.T @ column)) > least for column in instruments.T[:2]] + [True, True]


def _weights(residual: Array) -> Array:
    """Lower where the residual is rough, as at the ends of a diode array's range."""
    padded = np.pad(roughness(residual) ** 2, 2 + _NOISE_WINDOW // 2, mode="reflect")
    local = np.convolve(padded, np.full(_NOISE_WINDOW, 1 / _NOISE_WINDOW), mode="valid")
    usual = np.median(local)
    return usual / np.maximum(local, 2 * usual) if usual > 0 else np.ones(len(residual))
