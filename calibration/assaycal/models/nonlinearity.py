"""Where the response is not linear: the F-test of Gemperline, Long and Gregoriou (1991), eqs 1-7.

Each channel is regressed on the concentrations, their products and their squares. That describes the spectra
only if every absorber's concentration is known, so the residuals are searched for one that is not.
"""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import fdtrc, fdtri

from assaycal.errors import CalibrationError
from assaycal.models.cross_validation import group_replicates
from assaycal.spectra.spectrum import Array

_CONFIDENCE = 0.95
# Residuals betray an unknown absorber when they hold this share of the spectra's variance ...
_UNEXPLAINED_SHARE = 0.01
# ... and are this many times what white noise accounts for.
_ABOVE_NOISE = 2.0


@dataclass(frozen=True, eq=False)
class NonlinearityTest:
    """The outcome for each channel.

    Attributes:
        terms: The columns of eq 3: the properties, then their products and squares.
        linear_terms: How many of the terms are properties.
        coefficients: Eq 2, shape (terms, channels), for centred concentrations in their own units.
        bands: The half-width of each coefficient's 95% band (eq 4), same shape.
        f_ratio: All products and squares together against the residual variance, shape (channels,).
        f_limit: The 95% point of that ratio for one channel.
        marked: The nonlinear channels: over that limit together with a neighbour, or far over it alone.
        unexplained: The share of the spectra's variance that the quadratic model leaves.
        unknown_absorber: Whether that remainder is large and is not noise, which can fool the test.
    """

    terms: tuple[str, ...]
    linear_terms: int
    coefficients: Array
    bands: Array
    f_ratio: Array
    f_limit: float
    marked: NDArray[np.bool_]
    unexplained: float
    unknown_absorber: bool


def find_nonlinear_channels(
    spectra: Array, references: Mapping[str, Array], samples: Sequence[str]
) -> NonlinearityTest:
    """Test spectra, shape (n, channels), against references of shape (n,), with replicates averaged.

    Eq 7 divides by n - 1. We divide by n - k - 1, without which the bands are too narrow on small designs.

    Raises:
        CalibrationError: The samples are too few, or too much alike, to fit the quadratic model.
    """
    known = np.flatnonzero(np.isfinite(np.column_stack(list(references.values()))).all(axis=1))
    sample = group_replicates([samples[row] for row in known.tolist()], spectra[known])
    sizes = np.bincount(sample)
    needed = len(references) + 3
    if len(sizes) < needed:
        raise _too_few(len(sizes), needed)

    def means(values: Array) -> Array:
        sums = np.zeros((len(sizes), *values.shape[1:]))
        np.add.at(sums, sample, values[known])
        return np.asarray((sums.T / sizes).T)

    terms, linear = _terms({name: means(values) for name, values in references.items()})
    design = np.column_stack(list(terms.values()))
    count, freedom = len(terms), len(design) - len(terms) - 1
    if freedom < 1:
        raise _too_few(len(design), linear * (linear + 3) // 2 + 2)
    if count == linear:
        raise CalibrationError("curvature can't be seen at two levels; measure at least three of a property")
    absorbance = means(spectra)
    absorbance -= absorbance.mean(axis=0)

    basis, triangle = np.linalg.qr(design)
    effects, inverse = basis.T @ absorbance, np.linalg.inv(triangle)
    residuals = absorbance - basis @ effects
    # The floor keeps the rounding error of noise-free spectra from being tested against itself.
    variance = (residuals**2).sum(axis=0) / freedom + (1e-10 * np.abs(absorbance).max()) ** 2 + 1e-300
    f_ratio = (effects[linear:] ** 2).mean(axis=0) / variance
    spread = np.sqrt(np.outer((inverse**2).sum(axis=1), variance))
    unexplained = float((residuals**2).sum() / ((absorbance**2).sum() + 1e-300))
    return NonlinearityTest(
        terms=tuple(terms),
        linear_terms=linear,
        coefficients=inverse @ effects,
        bands=spread * simultaneous_factor(count, len(design)),
        f_ratio=f_ratio,
        f_limit=float(fdtri(count - linear, freedom, _CONFIDENCE)),
        marked=_mark(fdtrc(count - linear, freedom, f_ratio)),
        unexplained=unexplained,
        unknown_absorber=unexplained > _UNEXPLAINED_SHARE and _exceeds_noise(residuals),
    )


def simultaneous_factor(terms: int, samples: float) -> float:
    """The multiple of a standard error that gives a 95% band for all terms at once, in eqs 4 and 13."""
    return float(np.sqrt((terms + 1) * fdtri(terms + 1, max(samples - terms - 1, 1), _CONFIDENCE)))


def _too_few(samples: int, needed: int) -> CalibrationError:
    return CalibrationError(
        f"the test for nonlinear regions needs at least {needed} samples with a reference value for every "
        f"property, and there are {samples}; add samples"
    )


def _terms(references: Mapping[str, Array]) -> tuple[dict[str, Array], int]:
    """The centred columns of eq 3, less those that the others imply (fractions that sum to one, say)."""
    kept: dict[str, Array] = {}

    def add(name: str, column: Array) -> None:
        others = np.column_stack([np.ones(len(column)), *(c / np.linalg.norm(c) for c in kept.values())])
        remainder = column - others @ np.linalg.lstsq(others, column)[0]
        centred = column - column.mean()
        # Tables round their values, so an implied column is not implied exactly.
        if np.linalg.norm(remainder) > max(5e-3 * np.linalg.norm(centred), 1e-12 * np.linalg.norm(column)):
            kept[name] = centred

    for name, values in references.items():
        add(name, values)
    if not kept:
        raise CalibrationError("the reference values don't vary; measure samples at several levels")
    properties = list(kept)
    for first, second in itertools.combinations_with_replacement(properties, 2):
        label = (
            f"{first}\N{SUPERSCRIPT TWO}" if first == second else f"{first} \N{MULTIPLICATION SIGN} {second}"
        )
        add(label, kept[first] * kept[second])
    return kept, len(properties)


def _mark(p_values: Array) -> NDArray[np.bool_]:
    """Judged one by one, a twentieth of all linear channels would be marked, so a lone one needs more."""
    significant = np.pad(p_values < 1 - _CONFIDENCE, 1)
    in_region = significant[1:-1] & (significant[:-2] | significant[2:])
    return in_region | (p_values < (1 - _CONFIDENCE) / len(p_values))


def _exceeds_noise(residuals: Array) -> bool:
    """Second differences along the axis keep white noise, at six times its variance, and lose bands."""
    if residuals.shape[1] < 3:
        return True
    return bool(np.mean(residuals**2) > _ABOVE_NOISE * np.mean(np.diff(residuals, 2) ** 2) / 6)
