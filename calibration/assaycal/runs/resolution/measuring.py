"""Measuring one analyte in one run, and what can be said against the result."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from assaycal.runs.resolution.analyte import Analyte
from assaycal.runs.resolution.search import Peak, fit_cells, is_double, search
from assaycal.runs.resolution.trace import SPAN, Trace, detrended
from assaycal.spectra.spectrum import Array

MOST_SHIFT = 3.0
"""In widths. A peak farther from the standards' may be another compound's."""
MOST_STRETCH = 1.7
SAME_SPECTRUM = 0.98
"""As a cosine."""

_MOST_PEAKS = 4  # with the analyte's own spectrum
_APART = 1.5  # widths, for two peaks with one spectrum
_MOST_ERROR = 0.075  # of the height
_NOTABLE = 0.03  # of the analyte's height
_TRACE_LEVEL = 0.1  # of the highest standard: the errors of smaller peaks are judged against this
_EDGE = 0.1  # of the apex
_HIDDEN = 0.3  # of an unknown peak


@dataclass(frozen=True, eq=False)
class Finding:
    """``peak`` is the analyte's, or what lies in its place if it is not ``present``."""

    peak: Peak
    present: bool
    flags: tuple[str, ...]


def measure(analyte: Analyte, others: Sequence[Analyte], times: Array, run: Array) -> Finding:
    """``run`` has shape (times, channels). ``others`` are the calibration's other analytes."""
    times, run = recorded(times, run)
    if (trace := Trace.of(analyte, others, times, run)) is None:
        unseen = Peak(0.0, analyte.top, 0.0, 1.0, 0.0, np.empty(0), np.eye(8)[1])
        return Finding(unseen, False, ("cut_off",))
    peak, twins = _own_peak(analyte, trace)
    if peak is not None:
        return _judged(analyte, trace, times, peak, twins)
    # Zero would be a plausible wrong number for a peak that has merely moved.
    for centre in (-1.5 * SPAN, 1.5 * SPAN, -3 * SPAN, 3 * SPAN):
        if (far := Trace.of(analyte, others, times, run, centre)) is not None:
            moved = search(analyte, far, [], centre - SPAN, centre + SPAN)
            own = moved and (_is_pure(analyte, moved) or _runs_out(analyte, far, times, moved))
            if moved and own and not _is_other(analyte, others, moved):
                return _judged(analyte, far, times, moved, [])
    return _absent(analyte, trace, times, twins)


def recorded(times: Array, run: Array) -> tuple[Array, Array]:
    """Without the copies of the first and last scan that fill up a run which was too short."""
    changes = np.flatnonzero(np.abs(np.diff(run, axis=0)).max(axis=1) > 0)
    if not len(changes):
        return times, run
    # A run that is flat at zero has merely been computed, or had its baseline cut away.
    first, last = changes[0] if run[0].any() else 0, changes[-1] + 2 if run[-1].any() else len(run)
    return times[first:last], run[first:last]


def _own_peak(analyte: Analyte, trace: Trace) -> tuple[Peak | None, list[Peak]]:
    """Of the peaks that have the analyte's spectrum, the nearest to its retention time; and the others."""
    peaks: list[Peak] = []
    while len(peaks) < _MOST_PEAKS and (peak := search(analyte, trace, peaks, -SPAN - 1, SPAN + 1)):
        if any(_are_fused(peak, each) for each in peaks):
            break  # a flaw in the shape of one found before, or a twin that ``is_double`` will see
        peaks.append(peak)
    largest = max((peak.height for peak in peaks), default=0.0)
    candidates = [
        peak
        for peak in peaks
        if (abs(peak.shift) <= MOST_SHIFT or _is_pure(analyte, peak))
        and (peak.height >= _NOTABLE * largest or abs(peak.shift) < 1)
    ]
    if not candidates:
        return None, peaks
    own = min(candidates, key=lambda peak: abs(peak.shift))
    if twins := [peak for peak in peaks if peak is not own]:
        own = search(analyte, trace, twins, own.shift - 1, own.shift + 1) or own
    return own, twins


def _is_pure(analyte: Analyte, peak: Peak) -> bool:
    return peak.error < _MOST_ERROR * peak.height and peak.height > _NOTABLE * analyte.top


def _runs_out(analyte: Analyte, trace: Trace, times: Array, peak: Peak) -> bool:
    """Too little of a peak at an end of the run shows to measure it, but its spectrum can be known."""
    if not _is_cut_off(analyte, times, peak):
        return False
    risen = trace.scans[np.abs(trace.places - peak.shift).argmin()] - np.median(trace.scans, axis=0)
    return bool(risen @ analyte.spectrum > max(SAME_SPECTRUM * np.linalg.norm(risen), _NOTABLE * analyte.top))


def _is_other(analyte: Analyte, others: Sequence[Analyte], peak: Peak) -> bool:
    time = analyte.retention + peak.shift * analyte.width
    return any(abs(time - other.retention) < other.width for other in others)


def _judged(analyte: Analyte, trace: Trace, times: Array, peak: Peak, twins: list[Peak]) -> Finding:
    peak = replace(peak, error=peak.error * max(peak.misfit, 1.0) ** 0.5)
    moved = abs(peak.shift) > MOST_SHIFT or abs(np.log(peak.stretch)) > np.log(MOST_STRETCH)
    raised = {
        "unresolved": _too_uncertain(analyte, trace, peak)
        or any(_is_rival(peak, each) for each in twins)
        or is_double(analyte, trace, twins, peak),
        "cut_off": _is_cut_off(analyte, times, peak),
        "saturated": _is_saturated(analyte, trace, peak),
        "peak_shifted": moved,
        "unknown_peak": _has_neighbour(analyte, trace, peak, twins),
    }
    return Finding(peak, True, tuple(flag for flag, applies in raised.items() if applies))


def _absent(analyte: Analyte, trace: Trace, times: Array, twins: list[Peak]) -> Finding:
    """No peak is needed to explain the run. But one could lie exactly under a neighbour."""
    shifts = np.linspace(-MOST_SHIFT, MOST_SHIFT, 49)
    cells = fit_cells(analyte, trace, twins, shifts, np.ones(len(shifts)))
    weights = np.exp(-0.5 * (shifts / 0.25) ** 2)
    error = cells.weighed(weights / weights.sum()).error
    peak = replace(cells.weighed(1.0 * (shifts == 0)), error=error)
    signal = np.linalg.norm(trace.scans - trace.scans.min(axis=0), axis=1)
    could_hide = cells.error > np.maximum(
        _HIDDEN / 2 * np.interp(shifts, trace.places, signal), _tolerance(analyte, trace, 0.0)
    )
    seen = (shifts > trace.places[0]) & (shifts < trace.places[-1])
    raised = {
        "unresolved": _too_uncertain(analyte, trace, peak) or (could_hide & seen).any(),
        "cut_off": _is_cut_off(analyte, times, peak),
        "saturated": _is_saturated(analyte, trace, peak),
        "unknown_peak": _has_neighbour(analyte, trace, peak, twins),
    }
    return Finding(peak, False, tuple(flag for flag, applies in raised.items() if applies))


def _tolerance(analyte: Analyte, trace: Trace, height: float) -> float:
    """The error beyond which neighbours, not noise, have made a height useless."""
    return max(_MOST_ERROR * max(height, _TRACE_LEVEL * analyte.top), 3 * trace.noise)


def _too_uncertain(analyte: Analyte, trace: Trace, peak: Peak) -> bool:
    return peak.error > _tolerance(analyte, trace, peak.height)


def _is_rival(own: Peak, twin: Peak) -> bool:
    """Whether a peak with the same spectrum is fused with the analyte's, or might itself be the analyte."""
    if twin.height < _NOTABLE * own.height:
        return False
    dwarfed = abs(twin.shift) <= MOST_SHIFT and own.height < _TRACE_LEVEL * twin.height
    return _are_fused(own, twin) or abs(twin.shift) < 2 * abs(own.shift) or dwarfed


def _are_fused(one: Peak, other: Peak) -> bool:
    return abs(one.shift - other.shift) < _APART * (one.stretch + other.stretch) / 2


def _is_cut_off(analyte: Analyte, times: Array, peak: Peak) -> bool:
    ends = (times[[0, -1]] - analyte.retention) / analyte.width
    outside = not ends[0] < peak.shift < ends[1]
    heights = analyte.peak(ends, peak.shift, peak.stretch) * peak.stretch
    return analyte.cut_off or outside or bool(heights.max() > _EDGE)


def _is_saturated(analyte: Analyte, trace: Trace, peak: Peak) -> bool:
    """A flat top; or a spectrum that flattens as the peak rises, as stray light makes it."""
    near = np.abs(trace.places - peak.shift) <= peak.stretch
    if near.sum() < 3:
        return False
    scans, rise = trace.scans[near], np.ptp(trace.scans, axis=0)
    level = (scans >= trace.scans.max() - 0.002 * rise) & (rise > 100 * trace.noise)
    if (level[2:] & level[1:-1] & level[:-2]).any():
        return True
    whole = np.outer(peak.shape, analyte.spectrum)
    rest = trace.rest[near]
    for loss in (whole**3, *((whole - share * whole.max()).clip(0) for share in (0.6, 0.7, 0.8, 0.9))):
        bend = detrended(trace.places, loss - np.outer(loss @ analyte.spectrum, analyte.spectrum))[near]
        lost = -float(np.sum(bend * rest) / size) if (size := np.linalg.norm(bend)) else 0.0
        if lost > max(0.8 * np.linalg.norm(rest), 0.02 * np.linalg.norm(peak.shape)):
            return True
    return False


def _has_neighbour(analyte: Analyte, trace: Trace, peak: Peak, twins: list[Peak]) -> bool:
    least = _NOTABLE * max(peak.height, _TRACE_LEVEL * analyte.top)
    near = np.abs(trace.places - peak.shift) <= MOST_SHIFT
    if any(twin.height > least and abs(twin.shift - peak.shift) <= MOST_SHIFT for twin in twins):
        return True
    if near.sum() < 3:
        return False
    left, values, _ = np.linalg.svd(detrended(trace.places[near], trace.rest[near]), full_matrices=False)
    noise = trace.noise * np.sqrt(trace.rest[near].shape).sum()
    return bool(values[0] > 2 * noise and values[0] * np.ptp(left[:, 0]) > least)
