"""Real runs, and sums of them with a known answer, for the curve resolution benchmark and tests."""

from dataclasses import replace
from functools import cache

import numpy as np
from scipy.interpolate import CubicSpline

import assaycal
from assaycal import SampleSet
from assayio.datasets import read_samples
from tests.support import SHARED

ALDEHYDES = SHARED / "data" / "lcuv_knoevenagel"
AMINO = SHARED / "data" / "eem_amino"
TEA = SHARED / "data" / "lcuv_tea"
COMPOUNDS = {
    "ba": "benzaldehyde",
    "cl": "chlorobenzaldehyde",
    "ome": "methoxybenzaldehyde",
    "nme2": "dimethylaminobenzaldehyde",
}


@cache
def listed(folder, names, sheet="samples.csv"):
    return read_samples(folder / sheet, properties=names)


def aldehydes(*samples):
    data = listed(ALDEHYDES, tuple(COMPOUNDS.values()))
    return data.take([data.samples.index(sample) for sample in samples])


def run(sample):
    return aldehydes(sample).spectra[0]


def amount(short, level, gradient="g2"):
    return aldehydes(f"{gradient}_{short}_{level}").references[COMPOUNDS[short]][0]


def mixtures(gradient="g2"):
    reference = listed(ALDEHYDES, tuple(COMPOUNDS.values()), "mixture_reference.csv").references
    return SampleSet([run(f"{gradient}_mix_{number}") for number in range(1, 9)], reference)


@cache
def calibrated(*shorts, gradient="g2", levels=(1, 2, 3, 4)):
    """On these compounds' standards and the first blank."""
    samples = [f"{gradient}_{short}_{level}" for short in shorts for level in levels]
    data = aldehydes(f"{gradient}_blank_1", *samples)
    return assaycal.fit(data, [COMPOUNDS[short] for short in shorts], method="mcr")


def moved(spectrum, shift=0.0, stretch=1.0, about=0.0):
    """Later by ``shift`` and wider about a time, with the area kept. The ends are held."""
    times = spectrum.times
    source = np.clip(about + (times - shift - about) / stretch, times[0], times[-1])
    return replace(spectrum, y=CubicSpline(times, spectrum.y)(source) / stretch)


def added(first, second, share=1.0):
    """The sum, on the times of the first."""
    times = np.clip(first.times, second.times[0], second.times[-1])
    return replace(first, y=first.y + share * CubicSpline(second.times, second.y)(times))


def peak_of(short, gradient="g2"):
    """Its retention time and width."""
    settings = calibrated(short, gradient=gradient).models[0].settings
    return settings["retention"], settings["width"]


def beside(short, neighbour, gap, share=1.0, gradient="g2", shift=0.0, stretch=1.0):
    """The third standard with another compound's, ``gap`` widths later; the first may be moved as well."""
    (own, width), (theirs, _) = peak_of(short, gradient), peak_of(neighbour, gradient)
    first = moved(run(f"{gradient}_{short}_3"), shift * width, stretch, own)
    second = moved(run(f"{gradient}_{neighbour}_3"), own + (shift + gap) * width - theirs, stretch, theirs)
    return added(first, second, share)


@cache
def coeluting(short, other, gradient="g2"):
    """A calibration of two compounds, with the second's standards moved under the first's peak."""
    data = aldehydes(*(f"{gradient}_{each}_{level}" for each in (short, other) for level in (1, 2, 4)))
    shift = peak_of(short, gradient)[0] - peak_of(other, gradient)[0]
    runs = [*data.spectra[:3], *(moved(each, shift) for each in data.spectra[3:])]
    return assaycal.fit(replace(data, spectra=runs), [COMPOUNDS[short], COMPOUNDS[other]], method="mcr")


def in_extract(short, retention, share, width=0.2):
    """Standards on the axes of the grape extract, and its five runs with the third standard added.

    The spectra are moved by 60 nm, to where the extract absorbs.
    """
    extracts, (own, own_width) = listed(TEA, ("day",)).spectra, peak_of(short)
    first, third = extracts[0], run(f"g2_{short}_3")
    scale = share * np.ptp(first.y, axis=0).max() / third.y.max()

    def carried(spectrum, onto):
        times = np.clip(own + (onto.times - retention) * own_width / width, *spectrum.times[[0, -1]])
        scans = CubicSpline(spectrum.times, spectrum.y - spectrum.y[0])(times)
        y = CubicSpline(spectrum.x, scans, axis=1)(np.clip(onto.x - 60, *spectrum.x[[0, -1]]))
        return replace(onto, y=scale * y, sample=spectrum.sample)

    data = aldehydes(*(f"g2_{short}_{level}" for level in (1, 2, 4)))
    name = COMPOUNDS[short]
    standards = SampleSet([carried(each, first) for each in data.spectra], {name: data.references[name]})
    return standards, [added(each, carried(third, each)) for each in extracts]
