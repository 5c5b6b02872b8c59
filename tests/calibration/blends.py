"""Made-up spectra of blends of five absorbers, of which two are known."""

import numpy as np

from assaycal import SampleSet
from tests.support import table

X = np.linspace(1100.0, 1500.0, 81)
_CENTRES = np.array([1180, 1250, 1310, 1380, 1440])[:, None]


def pure(x=X):
    return np.exp(-0.5 * ((x - _CENTRES) / 35) ** 2)


def arrays(count=40, seed=0, x=X, noise=1e-3):
    """Spectra (count, channels) and amounts (count, 5). The amounts depend on the seed alone."""
    rng = np.random.default_rng(seed)
    amounts = rng.uniform(0.2, 1.0, (count, 5))
    return 0.1 + amounts @ pure(x) + rng.normal(0, noise, (count, len(x))), amounts


def blends(count=40, seed=0, x=X, noise=1e-3, **declared):
    rows, amounts = arrays(count, seed, x, noise)
    references = 10 * amounts[:, :2] + np.random.default_rng(seed + 1000).normal(0, 10 * noise, (count, 2))
    samples = [f"s{seed}-{row}" for row in range(count)]
    return SampleSet.from_arrays(
        x, rows, {"fat": references[:, 0], "water": references[:, 1]}, samples=samples, **declared
    )


def rows_of(data):
    return np.array([spectrum.y for spectrum in data.spectra])


def write_table(path, data):
    path.write_text(table(data), encoding="utf-8", newline="")
    return path
