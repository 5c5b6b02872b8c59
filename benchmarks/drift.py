"""How soon drift is found, how often in vain, and whether its cause is named.

Run ``python -m benchmarks.drift [charts|split|outliers]``.
"""

import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import reduce

import numpy as np
from scipy.interpolate import CubicSpline

from assaycal import Spectrum
from assaycal.monitoring.change import SpectralChange
from assaycal.monitoring.charts import BASELINE_CHECKS, ControlChart
from assaycal.monitoring.outlier_share import WINDOW, OutlierShare
from assaycal.monitoring.spectrum_history import SpectrumHistory
from benchmarks import protocols

RUNS = 2000
LONGEST_RUN = 5000
SHIFT, GAIN = 0.2, 0.01
NOISE = 1e-4  # absorbance


def run_length(chart: ControlChart, step: float, random: np.random.Generator) -> int:
    """The checks up to and including the first warning, after the level has moved by ``step`` sigmas."""
    for count in range(1, LONGEST_RUN):
        chart = chart.add(step + random.standard_normal())
        if chart.drifting:
            return count
    return LONGEST_RUN


def charts() -> None:
    random = np.random.default_rng(0)
    starts: dict[str, Callable[[], ControlChart]] = {
        "Sigma known": lambda: ControlChart(0.0, 1.0),
        "Estimated from 20 checks": lambda: reduce(
            ControlChart.add, random.standard_normal(BASELINE_CHECKS), ControlChart()
        ),
    }
    print("| Baseline | Step, in sigmas | Mean checks to a warning | Median | 10% | 90% |")
    print("|---|---|---|---|---|---|")
    for title, start in starts.items():
        for step in (0, 1, 2, 3):
            lengths = [run_length(start(), step, random) for _ in range(RUNS)]
            median, low, high = np.quantile(lengths, [0.5, 0.1, 0.9], method="inverted_cdf")
            print(f"| {title} | {step} | {np.mean(lengths):.1f} | {median} | {low} | {high} |")
    print(f"\n{RUNS} runs a row, each ended after {LONGEST_RUN} checks at the latest.")


def moved(spectrum: Spectrum, shift: float = 0.0, gain: float = 0.0) -> Spectrum:
    """Shifted along a spline, which is not how the split itself interpolates."""
    channels = np.arange(len(spectrum.y))
    return replace(spectrum, y=(1 + gain) * CubicSpline(channels, spectrum.y)(channels - shift))


def _history(spectra: Sequence[Spectrum]) -> SpectrumHistory:
    return reduce(SpectrumHistory.add, spectra, SpectrumHistory())


def _corn_trials(checks: int, noise: float) -> Iterator[tuple[SpectrumHistory, Spectrum, np.ndarray]]:
    random = np.random.default_rng(0)
    for spectrum in protocols.table("corn/m5.csv").spectra:
        errors = random.normal(0, noise, (checks + 1, len(spectrum.y)))
        yield _history([replace(spectrum, y=spectrum.y + each) for each in errors[1:]]), spectrum, errors[0]


def _glass_trials() -> Iterator[tuple[SpectrumHistory, Spectrum, np.ndarray]]:
    """Each real repeat of the glass against the instrument's other repeats."""
    for instrument in ("m5", "mp5", "mp6"):
        repeats = protocols.table(f"corn/{instrument}_nbs.csv").spectra
        for spectrum in repeats:
            yield _history([other for other in repeats if other is not spectrum]), spectrum, np.zeros(1)


def _found(changes: Sequence[SpectralChange], cause: str, size: float) -> str:
    named = sum(change.cause == cause for change in changes)
    warned = sum(change.significant for change in changes)
    worst = max(abs(getattr(change, cause).value / size - 1) for change in changes)
    return f"{named} | {warned} | {worst:.1%}"


def split() -> None:
    print("| Spectra | History | Trials | Shift: named | significant | worst error ", end="")
    print("| Gain: named | significant | worst error | No change: significant |\n" + "|---" * 10 + "|")
    cases = [
        ("Corn", "1 check", _corn_trials(1, 0.0)),
        (f"Corn, {NOISE:g} AU of noise added", "1 check", _corn_trials(1, NOISE)),
        (f"Corn, {NOISE:g} AU of noise added", "20 checks", _corn_trials(BASELINE_CHECKS, NOISE)),
        ("Glass, real repeats", "2 or 3 checks", _glass_trials()),
    ]
    for title, history_title, trials in cases:
        shifts, gains, steady = [], [], []
        for history, spectrum, error in trials:
            for changes, shift, gain in ((shifts, SHIFT, 0), (gains, 0, GAIN), (steady, 0, 0)):
                changed = moved(spectrum, shift, gain)
                changes.append(history.compare(replace(changed, y=changed.y + error)))
        print(
            f"| {title} | {history_title} | {len(steady)} | {_found(shifts, 'shift', SHIFT)} "
            f"| {_found(gains, 'gain', GAIN)} | {sum(change.significant for change in steady)} |"
        )


def outliers() -> None:
    random, longest = np.random.default_rng(0), 2000
    print("| Share of outliers | Median spectra until it is reported |\n|---|---|")
    for share in (0.05, 0.15, 0.3, 0.5, 1.0):
        lengths = []
        for _ in range(100):
            flagged = [*(random.random(WINDOW) < 0.05).tolist(), *(random.random(longest) < share).tolist()]
            signals = (n for n in range(1, longest) if OutlierShare.of(flagged[n : n + WINDOW]).unfit)
            lengths.append(next(signals, longest))
        median = np.median(lengths)
        print(f"| {share:.0%} | {f'over {longest}' if median == longest else f'{median:.0f}'} |")


if __name__ == "__main__":
    parts = {"charts": charts, "split": split, "outliers": outliers}
    for part in sys.argv[1:] or parts:
        parts[part]()
        print()
