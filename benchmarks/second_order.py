"""The figures of second-order standardization.

python -m benchmarks.second_order [wang | knoevenagel | tea | concentrations | speed]...
"""

import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

import assaycal
import assayio
from assaycal.runs.signal import signal_weights
from assaycal.runs.standardization.least_squares.selection import stretch_folds
from assaycal.runs.standardization.stages.free_bands import fit_free_bands
from assaycal.simulation import lcuv
from assaycal.spectra.grid import Grid
from benchmarks.protocols import DATA, print_header, print_row
from benchmarks.second_order_cases import differences, distort, fit_runs, rms, wang_runs, write_runs

NOISES = (0, 0.0005, 0.001, 0.005, 0.01, 0.05)
BANDS = ((0, 0), (1, 0), (0, 1), (1, 1), (2, 0), (0, 2), (2, 1), (1, 2))
SEEDS = range(5)
# A child's peak memory starts from its parent's, so a small process launches the command.
LAUNCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)
"""


def header(title, *cells):
    print(f"\n{title}\n")
    print_header(*cells)


def bands_alone(primary, secondary, band):
    """The test sample's difference after the paper's method: one band for A and B, and no first stage."""
    first, second = primary[0].y[None], secondary[0].y[None]
    axes = primary[0].times, primary[0].x
    fit = fit_free_bands(first, second, signal_weights(first), stretch_folds(first), axes, (band, band))
    return rms(primary[1].y - fit.mapping().apply(secondary[1].y))


def wang():
    header("Wang's simulation: rms difference on the test sample, AU", "Noise", *(f"{n:.2%}" for n in NOISES))
    cases = [[wang_runs(noise, seed) for seed in SEEDS] for noise in NOISES]
    figures = np.array(
        [[differences(fit_runs(p[:1], s[:1]), p[0], p[1:], s[1:])[0] for p, s in level] for level in cases]
    )
    print_row("No standardization", *(f"{value:.3f}" for value in figures[..., 0].mean(axis=1)))
    for band in BANDS:
        means = [np.mean([bands_alone(*case, band) for case in level]) for level in cases]
        print_row(f"Bands alone, {band[0]}:{band[1]}", *(f"{value:.3f}" for value in means))
    print_row("Default", *(f"{value:.3f}" for value in figures[..., 1].mean(axis=1)))
    falls = figures[..., 0] / figures[..., 1]
    print_row("Default's fall, mean (least)", *(f"{level.mean():.1f} ({level.min():.1f})" for level in falls))
    print_row("Noise of two runs alone", *(f"{noise_floor(level):.3f}" for level in cases))


def noise_floor(cases):
    """The difference between the test sample's two runs, had the instruments been alike."""
    errors = [
        [rms(noisy[1].y - clean[1].y) for noisy, clean in zip(case, wang_runs(0, seed), strict=True)]
        for seed, case in zip(SEEDS, cases, strict=True)
    ]
    return np.linalg.norm(errors, axis=1).mean()


def knoevenagel():
    title = "Real mixtures with a known difference: each of 8 as the standard, rms on the other 7, mAU"
    header(title, "Gradient", "Retention shift, scans", "Before", "After", "Fall, median (least)")
    rng = np.random.default_rng(0)
    for gradient in ("g2", "g5"):
        runs = assayio.read_samples(
            *sorted((DATA / "lcuv_knoevenagel").glob(f"{gradient}_mix_?.csv"))
        ).spectra
        for delay, bend in ((0.5, 0.5), (3, 2), (-8, 3)):
            others = [distort(run, delay, bend, noise=0.1, rng=rng) for run in runs]
            pairs = [
                differences(
                    fit_runs([runs[n]], [others[n]]),
                    runs[n],
                    runs[:n] + runs[n + 1 :],
                    others[:n] + others[n + 1 :],
                )
                for n in range(len(runs))
            ]
            before, after = np.concatenate(pairs).T
            fall = f"{np.median(before / after):.0f} ({np.min(before / after):.0f})"
            print_row(
                gradient,
                f"{delay:g} to {delay + bend:g}",
                f"{before.mean():.2f}",
                f"{after.mean():.2f}",
                fall,
            )


def tea():
    title = "One extract on several days, against the first run of day 0: rms difference"
    header(title, "Run", "Retention shift found, min", "Before", "Fitted", "Left-out stretches")
    first, *later = assayio.read_samples(DATA / "lcuv_tea" / "samples.csv").spectra
    for run in later:
        fit = fit_runs([first], [run])
        figures = *differences(fit, first, [first], [run])[0], rms(fit.held_out - first.y)
        print_row(run.sample, fit.settings["time_shift"], *(f"{value:.2f}" for value in figures))
    header("Day 1's transform on other days' runs", "Run", "Before", "After")
    fit = fit_runs([first], [later[1]])
    for run in later[2:]:
        print_row(run.sample, *(f"{value:.2f}" for value in differences(fit, first, [first], [run])[0]))


def concentrations():
    title = "Four simulated dyes at 2 to 10 mg/L, PLS on 24 runs, 30 test runs, five seeds"
    header(title, "Case", "RMSEP, mg/L", "In their intervals", "Q or T2 flagged")
    cases = {
        "Primary instrument": (lcuv.PRIMARY, 0, {}),
        "Secondary, no transfer": (lcuv.SECONDARY, 0, {}),
        "One standard": (lcuv.SECONDARY, 1, {}),
        "Three standards": (lcuv.SECONDARY, 3, {}),
        "Three standards, trilinear": (lcuv.SECONDARY, 3, {"trilinear": 4}),
    }
    for name, (instrument, count, options) in cases.items():
        errors, inside, suspect = [], [], []
        for rng in map(np.random.default_rng, SEEDS):
            known, unknown = (lcuv.draw_concentrations(runs, rng) for runs in (24, 30))
            calibration = assaycal.fit(lcuv.PRIMARY.measure_set(known, rng))
            test = instrument.measure_set(unknown, rng)
            if count:
                standards = instrument.measure_set(known[:count], rng)
                calibration = assaycal.fit_transfer(calibration, standards, **options).calibration
            found = calibration.predict(test)
            errors.append(found.value - unknown)
            inside.append((found.low <= unknown) & (unknown <= found.high))
            suspect.append((found.q > found.q_limit) | (found.t2 > found.t2_limit))
        print_row(name, f"{rms(errors):.4f}", f"{np.mean(inside):.0%}", f"{np.mean(suspect):.0%}")


def speed():
    header("Runs of 600 x 100", "Standards", "Command, s", "Of CPU, s", "Peak MB", "Apply, ms", "Predict, ms")
    rng = np.random.default_rng(0)
    amounts = lcuv.draw_concentrations(12, rng)
    first, second = (
        replace(instrument, scans=600, channels=100).measure_set(amounts, rng)
        for instrument in (lcuv.PRIMARY, lcuv.SECONDARY)
    )
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        assaycal.fit(first).save(folder / "first.assay")
        for count in (1, 3):
            standards = write_runs(folder / "standards", second.take(range(count)))
            command = [sys.executable, "-m", "assayd", "transfer", "first.assay", "--secondary", standards]
            command += ["--method", "second-order", "-o", f"second{count}.assay"]
            start = time.perf_counter()
            usage = subprocess.check_output([sys.executable, "-c", LAUNCHER, *command], cwd=folder).split()
            elapsed = time.perf_counter() - start
            calibration, run = assaycal.load(folder / f"second{count}.assay"), second.spectra[-1]
            aligned = Grid.common_to([run]).align_all([run])
            apply = milliseconds(calibration.transform.apply, aligned)
            figures = elapsed, *map(float, usage), apply
            print_row(
                count, *(f"{value:.1f}" for value in (*figures, milliseconds(calibration.predict, run)))
            )


def milliseconds(function, argument):
    """The median CPU time of a call."""
    times = []
    for _ in range(100):
        start = time.process_time()
        function(argument)
        times.append(time.process_time() - start)
    return 1000 * np.median(times)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (wang, knoevenagel, tea, concentrations, speed)}
    for chosen in sys.argv[1:] or parts:
        parts[chosen]()
