"""The eight simulated sets of Gemperline, Long and Gregoriou, Anal. Chem. 63 (1991) 2313, rebuilt.

Positions, widths, designs, stray light and noise are the paper's. It gives the band heights and the axis only
in a figure, so those are ours: a nominal mixture peaks at about 2.4 AU at 220 nm, as the paper's does.
"""

import itertools
from typing import NamedTuple

import numpy as np

from assaycal.spectra.spectrum import Array, SampleSet

EFFECTS = ("linear", "stray light", "peak shifts", "bandwidth changes")
AXIS = np.arange(200.0, 321.0, 2.0)
NOISE = 0.001
STRAY_LIGHT = 0.001
CALIBRATION_LEVELS = (20.0, 32.0)
TEST_LEVELS = (10.0, 16.0)


class Band(NamedTuple):
    """A row of Table I. ``shift`` and ``broadening`` are reached when ``driver`` is 32% off nominal."""

    component: int
    height: float
    position: float
    width: float  # two standard deviations
    driver: int = 0
    shift: float = 0.0
    broadening: float = 0.0


BANDS = (
    Band(0, 2.35, 220.0, 8.0),
    Band(0, 0.6, 275.0, 25.0, driver=1, shift=1.28, broadening=1.28),
    Band(1, 1.0, 200.0, 15.0, driver=0, shift=2.56, broadening=1.28),
    Band(1, 0.6, 260.0, 25.0),
    Band(2, 0.6, 245.0, 15.0, driver=2, shift=1.28, broadening=1.28),
)


def composite_design(components: int, levels: tuple[float, float]) -> Array:
    """The centre, vertices and face points, in percent of nominal, shape (mixtures, components)."""
    vertices = np.array(list(itertools.product((-1, 1), repeat=components))) * levels[0]
    faces = np.vstack([np.eye(components), -np.eye(components)]) * levels[1]
    return 100 + np.vstack([np.zeros(components), vertices, faces])


def absorbances(percent: Array, effect: str) -> Array:
    """Noise-free spectra of these mixtures, shape (mixtures, channels)."""
    spectra = np.zeros((len(percent), len(AXIS)))
    for band in BANDS:
        if band.component < percent.shape[1]:
            excursion = (percent[:, [band.driver]] - 100) / CALIBRATION_LEVELS[1]
            position = band.position + band.shift * excursion * (effect == "peak shifts")
            width = band.width + band.broadening * excursion * (effect == "bandwidth changes")
            shape = np.exp(-2 * ((AXIS - position) / width) ** 2)
            spectra += band.height * percent[:, [band.component]] / 100 * shape
    return -np.log10(10**-spectra + STRAY_LIGHT) if effect == "stray light" else spectra  # eq 26


def measure(percent: Array, effect: str, rng: np.random.Generator, noise: float = NOISE) -> SampleSet:
    """Noisy spectra of these mixtures, with the properties A, B and, for three components, C."""
    spectra = absorbances(percent, effect) + rng.normal(0, noise, (len(percent), len(AXIS)))
    references = dict(zip("ABC", percent.T, strict=False))
    return SampleSet.from_arrays(AXIS, spectra, references, x_unit="nm", y_kind="absorbance")


def simulate(
    components: int, effect: str, seed: int = 0, noise: float = NOISE
) -> tuple[SampleSet, SampleSet]:
    """The calibration set and the test set."""
    rng = np.random.default_rng(seed)
    train, test = (composite_design(components, levels) for levels in (CALIBRATION_LEVELS, TEST_LEVELS))
    return measure(train, effect, rng, noise), measure(test, effect, rng, noise)


def random_mixtures(count: int, effect: str, rng: np.random.Generator) -> SampleSet:
    """Three components, each anywhere from 60 to 140% of nominal. These are not the paper's."""
    return measure(rng.uniform(60, 140, (count, 3)), effect, rng)
