"""Finding the peak that belongs to a property: the one that rises and falls with its reference values."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from assaycal.errors import CalibrationError
from assaycal.runs.resolution.analyte import LEAST_IMPERFECTION, Analyte
from assaycal.runs.resolution.extraction import peaks_of
from assaycal.runs.resolution.measuring import SAME_SPECTRUM, measure
from assaycal.runs.resolution.trace import Trace, above_noise, detrended
from assaycal.runs.signal import noise_level
from assaycal.spectra.spectrum import Array

_MOST_TRIED = 5  # standards beside a blank, to judge a candidate by
_MOST_SOURCES = 3  # standards, to take a peak from
_MOST_ASTRAY = 0.3  # of the heights' root mean square, for a peak that still follows the amounts
_CLOSE = 0.05  # of the same: peaks that follow this closely can't be ranked by it
_IMPURITY = 0.2  # of the main peak's area
_COMPOUND = 0.05  # of a peak: a larger component beside it is a compound, and no flaw


@dataclass(frozen=True, eq=False)
class _Candidate:
    """``astray`` is how far its heights miss the amounts, and ``error`` their own error; both relative."""

    analyte: Analyte
    astray: float
    error: float

    @property
    def area(self) -> float:
        return self.analyte.top * self.analyte.width


def learn(
    times: Array, runs: Array, amounts: Array, companions: Array, retention: float | None = None
) -> tuple[Analyte, list[Analyte]]:
    """The analyte, and the smaller peaks that follow its amounts as well.

    Args:
        runs: The standards, shape (n, times, channels).
        amounts: Shape (n,), at least one above 0.
        companions: The known amounts of other compounds in them, shape (n, k).
        retention: About where the peak is, if the user has said so.
    """
    held = np.argsort(amounts)[np.sum(amounts == 0) :]
    spread = np.unique(np.linspace(0, len(held) - 1, _MOST_TRIED).round().astype(int))
    tried = np.r_[np.flatnonzero(amounts == 0)[:1], held[spread]]

    def judged(analyte: Analyte) -> _Candidate:
        return _judged(analyte, times, runs[tried], amounts[tried])

    purest, *further = _cleanest(amounts, companions)
    sources = [runs[purest], *_regressed(times, runs, amounts, companions)]
    found = [judged(peak) for run in sources for peak in peaks_of(times, run, retention)]
    chosen, minor = _choose(found, retention)
    again = (peak for row in further for peak in peaks_of(times, runs[row], chosen.retention))
    versions = [each for each in found if is_same_peak(each.analyte, chosen)]
    versions += [judged(peak) for peak in again if is_same_peak(peak, chosen)]
    # A spectrum or a shape with some of a neighbour in it fits the standards less well.
    best = min(versions, key=lambda each: np.hypot(each.astray, each.error)).analyte
    least = min(_imperfection(best, times, runs[row]) for row in (purest, *further))
    return replace(best, imperfection=least), minor


def is_same_peak(one: Analyte, other: Analyte) -> bool:
    apart = abs(one.retention - other.retention) / max(one.width, other.width)
    return bool(apart < 1 and one.spectrum @ other.spectrum > SAME_SPECTRUM)


def _cleanest(amounts: Array, companions: Array) -> list[int]:
    """The standards in which the analyte is highest above the other compounds."""
    crowd = (companions / np.maximum(companions.max(axis=0, initial=0), np.finfo(float).tiny)).sum(axis=1)
    order = np.argsort(-amounts / amounts.max() / (crowd + _CLOSE), kind="stable")
    return [int(row) for row in order[amounts[order] > 0][:_MOST_SOURCES]]


def _regressed(times: Array, runs: Array, amounts: Array, companions: Array) -> list[Array]:
    """What the highest amount adds to a run, if the standards vary enough to show it.

    Compounds of unknown amount leak into that by chance. Their runs show in the residuals, so as much of
    those is taken out as leaves a single spectrum.
    """
    rest = np.column_stack([np.ones(len(amounts)), companions / np.maximum(companions.max(axis=0), 1e-300)])
    own = amounts / amounts.max()
    own = own - rest @ np.linalg.lstsq(rest, own)[0]
    if np.linalg.norm(own) < _CLOSE:
        return []
    rows = runs.reshape(len(runs), -1)
    run = (own @ rows / (own @ own)).reshape(runs.shape[1:])
    design = np.column_stack([rest, own])
    residuals = (rows - design @ np.linalg.lstsq(design, rows)[0]).reshape(runs.shape)
    spare = len(runs) - np.linalg.matrix_rank(design)
    if spare < 2:
        return [run]
    # Scaled so that the leak is a sum of these with weights of variance 1.
    leaks = residuals / np.sqrt(spare * (own @ own))
    level = np.array([detrended(times, each) for each in (run, *leaks)])
    weights, misfit = np.zeros(len(leaks)), max(noise_level(runs), 1e-9 * np.abs(run).max())
    for _ in range(30):
        cleaned = level[0] - np.tensordot(weights, level[1:], 1)
        spectrum = np.linalg.eigh(cleaned.T @ cleaned)[1][:, -1]
        across = (level - (level @ spectrum)[..., None] * spectrum).reshape(len(level), -1)
        # What is left is mostly smooth, and so counts as one error for each channel rather than each point.
        left = np.sum((across[0] - weights @ across[1:]) ** 2) / len(spectrum) + misfit**2
        weights = np.linalg.solve(
            across[1:] @ across[1:].T + left * np.eye(len(leaks)), across[1:] @ across[0]
        )
    return [run, run - np.tensordot(weights, leaks, 1)]


def _judged(analyte: Analyte, times: Array, runs: Array, amounts: Array) -> _Candidate:
    findings = [measure(analyte, (), times, run) for run in runs]
    heights, errors = np.array([(each.peak.height, each.peak.error) for each in findings]).T
    linear = np.array(["saturated" not in each.flags for each in findings])
    if amounts[linear].any():
        heights, errors, amounts = heights[linear], errors[linear], amounts[linear]
    top = float(heights.max())
    if (amounts == 0).any():
        heights = heights - np.median(heights[amounts == 0])
    if not heights.sum() > _CLOSE * top > 0:
        return _Candidate(analyte, np.inf, np.inf)
    expected = amounts * heights.sum() / amounts.sum()
    astray, error = np.linalg.norm([heights - expected, errors], axis=1) / np.linalg.norm(expected)
    return _Candidate(replace(analyte, top=top), float(astray), float(error))


def _imperfection(analyte: Analyte, times: Array, run: Array) -> float:
    """From what the analyte's spectrum leaves of a standard, such as scattered light.

    An impurity is one component and flaws are many, so the first does not count.
    """
    if (trace := Trace.of(analyte, (), times, run)) is None:
        return LEAST_IMPERFECTION
    left, sizes, _ = np.linalg.svd(trace.rest, full_matrices=False)
    clear = above_noise(sizes, noise_level(trace.rest[None]), trace.rest.shape)
    clear[0] = clear[clear > _COMPOUND * np.linalg.norm(detrended(trace.places, trace.values))] = 0
    largest = np.linalg.norm(left * clear, axis=1)[np.abs(trace.places) <= 2].max(initial=0)
    return float(np.clip(largest / np.ptp(trace.values), LEAST_IMPERFECTION, _COMPOUND / 2))


def _choose(found: Sequence[_Candidate], retention: float | None) -> tuple[Analyte, list[Analyte]]:
    where = "" if retention is None else f" near {retention:g}"
    if not found:
        raise CalibrationError(f"the standards show no peak{where}; check the runs, and their window")
    ranked = sorted(found, key=lambda each: np.hypot(each.astray, each.error))
    if (least := min(each.astray for each in found)) > _MOST_ASTRAY:
        raise CalibrationError(
            f"no peak{where} rises in proportion to the reference values; check those, and the files' order"
        )
    peaks: list[_Candidate] = []
    for each in ranked:
        known = any(
            abs(each.analyte.retention - peak.analyte.retention) < peak.analyte.width / 2 for peak in peaks
        )
        known = known or any(is_same_peak(each.analyte, peak.analyte) for peak in peaks)
        if each.astray <= min(max(3 * least, _CLOSE), _MOST_ASTRAY) and not known:
            peaks.append(each)
    main, *minor = sorted(peaks, key=lambda each: -each.area)
    if minor and minor[0].area > _IMPURITY * main.area:
        times = ", ".join(f"{time:.4g}" for time in sorted(each.analyte.retention for each in peaks))
        raise CalibrationError(
            f"the peaks at {times} all follow the reference values; say which it is with --retention, "
            "or add a standard that holds it alone"
        )
    return main.analyte, [each.analyte for each in minor]
