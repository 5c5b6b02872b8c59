"""The made-up blends on a second instrument, with a shift, a gain and a background."""

from dataclasses import replace
from functools import cache

import numpy as np

import assaycal
from assaycal import SampleSet
from tests.calibration.blends import X, arrays, blends

NOISE = 1e-3


@cache
def primary(**recipe):
    return assaycal.fit(blends(), **recipe)


def on_secondary(count=40, seed=0, x=X, shift=4.0, gain=1.1, background=0.05, noise=NOISE):
    """The samples of ``blends(count, seed)``, with their ids and reference values."""
    data, rows = blends(count, seed), arrays(count, seed, x + shift, noise=0)[0]
    rows = gain * rows + background * (x - 1000) / 500
    rows += np.random.default_rng([seed, int(1000 * gain)]).normal(0, noise, rows.shape)
    return SampleSet.from_arrays(x, rows, data.references, samples=data.samples)


def standards(count=8, **instrument):
    data = on_secondary(**instrument)
    return data.take([data.samples.index(each) for each in assaycal.select_standards(primary(), count)])


def unseen(**instrument):
    return on_secondary(100, seed=1, **instrument)


def renamed(data, samples):
    spectra = [replace(each, sample=sample) for each, sample in zip(data.spectra, samples, strict=True)]
    return SampleSet(spectra, data.references)


def unpaired(data):
    return renamed(data, [f"new-{sample}" for sample in data.samples])


def unreferenced(data):
    return SampleSet(data.spectra)


def error(calibration, data, name="fat"):
    return float(np.sqrt(np.mean((calibration.predict(data)[name] - data.references[name]) ** 2)))


def flagged(calibration, data):
    seen = calibration.predict(data)
    return np.mean((seen.q > seen.q_limit) | (seen.t2 > seen.t2_limit))
