"""Curve resolution on real runs: python -m benchmarks.resolution [PART...]."""

import sys
import time
from dataclasses import replace
from itertools import permutations, product

import numpy as np

import assaycal
from assaycal import SampleSet
from assaycal.simulation import lcuv
from benchmarks import resolution_cases as cases
from benchmarks.resolution_cases import COMPOUNDS
from benchmarks.second_order_cases import distort, rms

HEADINGS = "Runs", "`ok`", "RMS error of those", "Worst", "In their intervals", "Of the others"


def print_row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def outcomes(calibration, runs, truth, column=0, level=None):
    """For each run: whether it is ok, its relative error, and whether its interval holds the truth."""
    result = calibration.predict(runs)
    ok = [result.status(row, column) == "ok" for row in range(len(result))]
    inside = (result.low[:, column] <= truth) & (truth <= result.high[:, column])
    return np.column_stack([ok, (result.value[:, column] - truth) / (level or truth), inside])


def summarize(label, parts):
    ok, errors, inside = np.vstack(parts).T
    ok, figures = ok > 0, ["", "", ""]
    if ok.any():
        figures = f"{rms(errors[ok]):.1%}", f"{np.abs(errors[ok]).max():.1%}", f"{inside[ok].mean():.0%}"
    print_row(label, len(ok), ok.sum(), *figures, "" if ok.all() else f"{inside[~ok].mean():.0%}")


def mixtures():
    print_row("Calibrated alone", *HEADINGS)
    data = cases.mixtures()
    for short, name in COMPOUNDS.items():
        summarize(name, [outcomes(cases.calibrated(short), data, data.references[name])])
    together = cases.calibrated(*COMPOUNDS)
    parts = [
        outcomes(together, data, data.references[name], at) for at, name in enumerate(together.properties)
    ]
    summarize("All four together", parts)
    standardized = []
    for short, name in COMPOUNDS.items():
        other = [distort(run, noise=0.1, rng=np.random.default_rng(0)) for run in data.spectra]
        transfer = assaycal.fit_transfer(
            cases.calibrated(short), SampleSet(other[:1]), SampleSet(data.spectra[:1])
        )
        standardized.append(outcomes(transfer.calibration, other[1:], data.references[name][1:]))
    summarize("Each alone, after a standardization", standardized)


def overlap():
    """Every pair of compounds; the standard that is added to is left out of the calibration."""
    print_row("Gap to the neighbour, in widths", *HEADINGS)
    rng = np.random.default_rng(0)
    for gap, known in [*product((2, 1, 0.5, 0.25, 0.1, 0), [False]), (0, True)]:
        parts = []
        for (short, other), gradient in product(permutations(COMPOUNDS, 2), ("g2", "g5")):
            moves = [(rng.choice([-1, 1]), rng.uniform(-0.7, 0.7), rng.uniform(0.9, 1.15)) for _ in range(3)]
            runs = [
                cases.beside(short, other, side * gap, share, gradient, shift, stretch)
                for share, (side, shift, stretch) in zip((0.3, 1, 3), moves, strict=True)
            ]
            calibration = cases.calibrated(short, gradient=gradient, levels=(1, 2, 4))
            if known:
                calibration = cases.coeluting(short, other, gradient)
            parts.append(outcomes(calibration, runs, cases.amount(short, 3, gradient)))
        summarize(f"{gap}, neighbour calibrated too" if known else gap, parts)


def absent():
    """Errors are shares of the highest standard."""
    print_row("Without the analyte; a neighbour at", *HEADINGS)
    for gap in (2, 1, 0.5, 0):
        parts = []
        for short, other in permutations(COMPOUNDS, 2):
            (own, width), (theirs, _) = cases.peak_of(short), cases.peak_of(other)
            runs = [
                cases.moved(cases.run(f"g2_{other}_3"), own + side * gap * width - theirs) for side in (-1, 1)
            ]
            parts.append(outcomes(cases.calibrated(short), runs, 0.0, level=cases.amount(short, 1)))
        summarize(f"{gap} widths", parts)


def amino():
    print_row("Amino acid", "Calibrated", "Mixture 4", "Mixture 5")
    names = "tryptophan", "tyrosine", "phenylalanine"
    data = cases.listed(cases.AMINO, names)
    together = assaycal.fit(data.take([0, 1, 2]), names, method="mcr")
    for row, name in enumerate(names):
        alone = assaycal.fit(data.take([row]), [name], method="mcr")
        for label, calibration, column in (("alone", alone, 0), ("with the others", together, row)):
            found = outcomes(calibration, data.take([3, 4]), data.references[name][3:], column)
            cells = (
                f"{error:+.1%}{'' if ok else ', suspect'}{'' if inside else ', outside its interval'}"
                for ok, error, inside in found
            )
            print_row(name, label, *cells)


def spiked():
    """A compound from one laboratory in an extract from another, at the width of the extract's peaks."""
    print_row("Spike, of the extract's highest peak", *HEADINGS)
    for share in (1, 0.3, 0.1):
        parts = []
        for short, retention in product(COMPOUNDS, np.linspace(11, 14.2, 6)):
            standards, runs = cases.in_extract(short, retention, share)
            calibration = assaycal.fit(standards, method="mcr")
            parts.append(outcomes(calibration, runs, cases.amount(short, 3)))
        summarize(f"{share:.0%}", parts)


def speed():
    print_row("Run", "Calibrating four properties, s", "Predicting them, s")
    rng = np.random.default_rng(0)
    for scans, channels in ((81, 46), (600, 100), (3000, 200)):
        instrument = replace(lcuv.PRIMARY, scans=scans, channels=channels)
        data, start = instrument.measure_set(lcuv.draw_concentrations(10, rng), rng), time.process_time()
        calibration, fitted = assaycal.fit(data, method="mcr"), time.process_time()
        calibration.predict(data)
        each = (time.process_time() - fitted) / len(data)
        print_row(f"{scans} x {channels}", f"{fitted - start:.1f}", f"{each:.2f}")


if __name__ == "__main__":
    every = {part.__name__: part for part in (mixtures, overlap, absent, amino, spiked, speed)}
    for chosen in sys.argv[1:] or every:
        every[chosen]()
