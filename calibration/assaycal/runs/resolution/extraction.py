"""Taking a spectrum and a peak shape from a run in which the peak stands more or less alone."""

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d
from scipy.signal import find_peaks, peak_widths

from assaycal.runs.resolution.analyte import Analyte
from assaycal.runs.resolution.trace import detrended, roughness
from assaycal.spectra.spectrum import Array

_MOST_PEAKS = 6
_LEAST_SHARE = 0.05  # of the highest peak
_LEAST_SIGNAL = 8.0  # times the noise
_NEAR = 2.0  # widths
_REACH = 4.0  # widths on each side of the apex
_POINTS_IN_A_WIDTH = 64
_STEEP_END = 0.5  # of the steepest slope, which a Gaussian has at a sixth of its height


def peaks_of(times: Array, run: Array, near: float | None = None) -> list[Analyte]:
    """The main peaks of a run, shape (times, channels), the highest first; or the one ``near`` a time."""
    left, values, _ = np.linalg.svd(run - np.quantile(run, 0.1, axis=0), full_matrices=False)
    signal = np.linalg.norm((left * values)[:, :_MOST_PEAKS], axis=1)
    apexes, found = find_peaks(signal, prominence=1e-9 * signal.max())
    prominence = found["prominences"]
    widths = peak_widths(signal, apexes)[0]
    if near is None:
        order = np.argsort(-prominence)[:_MOST_PEAKS]
        kept = order[prominence[order] >= _LEAST_SHARE * prominence.max(initial=0)]
    else:
        distances = np.abs(times[apexes] - near) / np.median(np.diff(times))
        real = (prominence > _LEAST_SIGNAL * roughness(signal)) & (distances < _NEAR * widths)
        kept = np.flatnonzero(real)[np.argsort(distances[real])[:1]]
    apexes, widths = apexes[kept], widths[kept]
    peaks = (_peak_at(times, run, apex, width) for apex, width in zip(apexes, widths, strict=True))
    return sorted((peak for peak in peaks if peak is not None), key=lambda peak: -peak.top)


def _peak_at(times: Array, run: Array, apex: int, scans_wide: float) -> Analyte | None:
    reach = int(_REACH * scans_wide) + 2
    start = max(apex - reach, 0)
    window = slice(start, apex + reach + 1)
    own, scans, apex = times[window], run[window], apex - start
    spectrum = detrended(own, scans)[apex]
    for _ in range(3):
        if not (length := np.linalg.norm(spectrum)):
            return None
        trace = scans @ (spectrum := spectrum / length)
        smooth = gaussian_filter1d(trace, scans_wide / 16, mode="nearest")
        first, last = _feet(own, smooth, apex)
        part = slice(first, last + 1)
        profile = smooth[part] - np.interp(own[part], own[[first, last]], smooth[[first, last]])
        if last - first < 4 or profile.max() <= 0:
            return None
        design = np.column_stack([profile, np.vander(own[part] - own[apex], 2)])
        spectrum = np.linalg.lstsq(design, scans[part])[0][0]
    noise = roughness(trace)
    if profile.max() < _LEAST_SIGNAL * noise:
        return None
    fine = np.linspace(own[first], own[last], int(_POINTS_IN_A_WIDTH * (last - first) / scans_wide) + 2)
    curve = CubicSpline(own[part], profile)(fine)
    top = curve.max()
    upper = fine[curve >= top / 2]
    retention, width = fine[curve.argmax()], upper[-1] - upper[0]
    at_ends = np.array([own[first] == times[0], own[last] == times[-1]])
    end_slopes = np.abs(np.diff(profile))[[0, -1]] / np.abs(np.diff(profile)).max()
    return Analyte(
        spectrum / np.linalg.norm(spectrum),
        float(retention),
        float(width),
        (fine - retention) / width,
        curve / top,
        float(top),
        noise,
        bool((at_ends & (end_slopes > _STEEP_END)).any()),
    )


def _feet(times: Array, trace: Array, apex: int) -> tuple[int, int]:
    """Where a ruler pushed up under the peak touches the trace, short of any neighbouring peak."""
    rise = max(0.01 * np.ptp(trace), 6 * roughness(trace))
    sides = []
    for side in (np.arange(apex, -1, -1), np.arange(apex, len(trace))):
        values = trace[side]
        lowest = np.minimum.accumulate(values)
        climbing = np.flatnonzero((values - lowest > rise) & (lowest < values[0] - rise))
        sides.append(side[: values[: climbing[0]].argmin() + 1] if len(climbing) else side)
    before, after = sides[0][:, None], sides[1][None]
    share = (times[apex] - times[before]) / np.maximum(times[after] - times[before], np.finfo(float).tiny)
    under = trace[before] + share * (trace[after] - trace[before])
    row, column = np.unravel_index(under.argmin(), under.shape)
    return int(sides[0][row]), int(sides[1][column])
