"""How an instrument's repeated spectra vary, and whether two vary alike (Zhang, Small and Arnold 2003).

A model learns to ignore the variation of its own instrument. No standardization removes another kind.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

import numpy as np

from assaycal.errors import SpectrumError
from assaycal.spectra.grid import Grid
from assaycal.spectra.spectrum import Array, SampleSet
from assaycal.spectra.subspace import RANK_TOLERANCE
from assaycal.spectra.units import convert_y

NOISE_KINDS = ("total", "mean", "second_order")
"""The rms of a noise spectrum about zero, about its mean, and about its parabola."""

_INTENSITIES = ("single_beam", "counts")
_MOST_LOADINGS = 10
_FEWEST_CHANNELS = 10
_MOST_PARTNERS = 50  # later replicates that each is paired with, which bounds the work

# The paper judges by eye; these limits are ours.
_NOISE_RATIO = 2.0
_STRUCTURE_RATIO = 2.0
_SMOOTH, _STRUCTURED, _RANDOM = 0.01, 0.5, 1.5  # values of d
_SPACING_RATIO = 1.2


@dataclass(frozen=True, eq=False)
class Variation:
    """One instrument's figures.

    Attributes:
        x: The channels that they were taken on.
        noise: In absorbance, shape (pairs of replicates, 3), in the order of ``NOISE_KINDS``.
        durbin_watson: Of each principal component's loading: near 0 if smooth, near 2 if white noise.
        shares: Each component's share of the variance.
        repeated: False where all spectra are of different samples, so that the loadings show chemistry.
    """

    x: Array
    noise: Array
    durbin_watson: Array
    shares: Array
    repeated: bool
    notices: tuple[str, ...]

    def noise_quantile(self, share: float) -> Array:
        """Shape (3,); NaN without replicates."""
        return np.quantile(self.noise, share, axis=0) if len(self.noise) else np.full(3, np.nan)


def measure(data: SampleSet, grid: Grid, backgrounds: str | None = None) -> Variation:
    """From one instrument's spectra on ``grid``, which should be their own axis: interpolation hides noise.

    Args:
        backgrounds: A pattern for the ids of one unchanging material. The loadings are then those of these
            spectra about their common mean, and otherwise of all replicates about their own sample's.
    """
    if grid.times is not None or grid.y_kind == "interferogram":
        raise SpectrumError("it holds second-order runs or interferograms; give single spectra")
    if len(grid.x) < _FEWEST_CHANNELS:
        raise SpectrumError(f"the range holds {len(grid.x)} channels; give at least {_FEWEST_CHANNELS}")
    if len(data) < 2:
        raise SpectrumError("it holds one spectrum; give a table or a list with repeated measurements")
    rows = grid.align_all(data.spectra)
    groups, notices = _replicates(data)
    noise = _noise(_absorbance(rows, grid.y_kind), grid.x, groups)
    if backgrounds is not None:
        groups = [[row for row, sample in enumerate(data.samples) if fnmatchcase(sample, backgrounds)]]
        if len(groups[0]) < 2:
            raise SpectrumError(f"fewer than two sample ids match {backgrounds!r}; check the pattern")
    if grid.y_kind in _INTENSITIES:
        rows = rows / np.linalg.norm(rows, axis=1, keepdims=True)
    centred = np.vstack([rows[each] - rows[each].mean(axis=0) for each in groups or [list(range(len(rows)))]])
    loadings, singular, _ = np.linalg.svd(centred.T, full_matrices=False)
    count = min(_MOST_LOADINGS, int(np.sum(singular > RANK_TOLERANCE * np.linalg.norm(rows))))
    if not count:
        raise SpectrumError("the repeated spectra are identical, so they are copies; measure them again")
    shares = singular[:count] ** 2 / np.sum(singular**2)
    return Variation(grid.x, noise, durbin_watson(loadings.T[:count]), shares, bool(groups), notices)


def durbin_watson(rows: Array) -> Array:
    """``sum((e[j] - e[j - 1])^2) / sum(e^2)`` of each row."""
    return np.asarray(np.sum(np.diff(rows) ** 2, axis=-1) / np.sum(rows**2, axis=-1))


def _replicates(data: SampleSet) -> tuple[list[list[int]], tuple[str, ...]]:
    """The positions of each repeated sample's spectra, and what had to be assumed."""
    counts, groups = Counter(data.samples), defaultdict(list)
    for row, sample in enumerate(data.samples):
        if counts[sample] > 1:
            groups[sample].append(row)
    if groups:
        return list(groups.values()), ()
    if any(len(np.unique(values[np.isfinite(values)])) > 1 for values in data.references.values()):
        return [], (
            "no sample id is repeated and the reference values differ, so there are no noise figures, and "
            "the loadings show the samples more than the instrument; measure some samples three times each",
        )
    return [list(range(len(data)))], (
        f"no sample id is repeated, so all {len(data)} spectra are taken to be of one material",
    )


def _absorbance(rows: Array, kind: str | None) -> Array:
    """Up to a background, which cancels between replicates."""
    if kind not in _INTENSITIES:
        return convert_y(rows, kind, "absorbance")
    if (rows <= 0).any():
        raise SpectrumError("some intensities are zero or negative; choose a range that has light")
    return -np.log10(rows)


def _noise(absorbance: Array, x: Array, groups: Sequence[Sequence[int]]) -> Array:
    """Each pair of replicates gives a noise spectrum: the absorbance of one against the other."""
    parabola = np.linalg.qr(np.vander((x - x.mean()) / np.ptp(x), 3))[0]
    figures = [np.empty((0, len(NOISE_KINDS)))]
    for group in groups:
        for place, row in enumerate(group[:-1], 1):
            total = absorbance[list(group[place : place + _MOST_PARTNERS])] - absorbance[row]
            parts = [total, total - total.mean(axis=1, keepdims=True), total - total @ parabola @ parabola.T]
            figures.append(np.sqrt(np.mean(np.square(parts), axis=2)).T)
    return np.vstack(figures)


def differences(first: Variation, other: Variation) -> list[str] | None:
    """How ``other`` varies unlike ``first``: empty if alike, and None if the spectra can't tell."""
    if not (first.repeated and other.repeated):
        return None
    with np.errstate(all="ignore"):
        ratios = other.noise_quantile(0.5) / first.noise_quantile(0.5)
    found = [
        f"its rms {kind.replace('_', '-')} noise is {ratio:.2g} times as large"
        for kind, ratio in zip(NOISE_KINDS, ratios, strict=True)
        if ratio > _NOISE_RATIO or ratio < 1 / _NOISE_RATIO
    ]
    if not same_spacing(first, other):
        return found or None
    count = min(len(first.durbin_watson), len(other.durbin_watson))
    ours, theirs = (each.durbin_watson[:count].clip(_SMOOTH) for each in (first, other))
    for smooth, rough, word in ((theirs, ours, "more"), (ours, theirs, "less")):
        extra_source = np.any((smooth < _STRUCTURED) & (rough > _RANDOM))
        if extra_source or np.mean(np.log(rough / smooth)) > np.log(_STRUCTURE_RATIO):
            found.append(f"its loadings have {word} structure")
    return found


def same_spacing(first: Variation, other: Variation) -> bool:
    """Durbin-Watson figures fall as channels come closer, so only those at one spacing can be compared."""
    fewer, more = sorted((len(first.x), len(other.x)))
    return more <= _SPACING_RATIO * fewer
