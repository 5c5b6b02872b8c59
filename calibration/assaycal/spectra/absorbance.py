"""From detector readings to absorbance: the ratio against a background, and saturation."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from assaycal.errors import SpectrumError
from assaycal.spectra.spectrum import Array, Spectrum

INTENSITY_KINDS = ("counts", "single_beam")

# Two axis values are the same channel within this share of the spacing, which allows for rounding in text.
_SAME_CHANNEL = 0.05
_CONVERTER_CEILINGS = frozenset(2.0**bits - 1 for bits in (10, 12, 14, 15, 16, 18, 20, 24))


def to_absorbance(sample: Spectrum, background: Spectrum, dark: Spectrum | None = None) -> Spectrum:
    """A = -log10((sample - dark) / (background - dark)), on the sample's axis.

    A channel without light, or outside the background's or dark's range, becomes NaN, and so matters only
    to a calibration that uses it. Each scan of a second-order sample is ratioed against the same background.

    Raises:
        SpectrumError: The spectra are not intensities of one kind, or were not measured at the same points.
    """
    references = {"background": background} | ({} if dark is None else {"dark": dark})
    _check_alike({"sample": sample, **references})
    offset = 0.0 if dark is None else _on_axis_of(sample, dark, "dark")
    with np.errstate(all="ignore"):
        transmitted = sample.y - offset
        incident = _on_axis_of(sample, background, "background") - offset
        absorbance = np.log10(incident / transmitted)
    lit = (transmitted > 0) & (incident > 0) & np.isfinite(absorbance)
    if not lit.any():
        culprit = "sample" if (incident > 0).any() else "background"
        raise SpectrumError(
            f"the {culprit} has no light above the dark level in any channel; check the lamp and the "
            "shutter, and that dark and background were not mixed up"
        )
    return replace(sample, y=np.where(lit, absorbance, np.nan), y_kind="absorbance")


def _check_alike(spectra: dict[str, Spectrum]) -> None:
    for role, spectrum in spectra.items():
        if spectrum.y_kind == "interferogram":
            raise SpectrumError(
                f"the {role} is an interferogram; give the channel an [interferogram] table, "
                "so that it becomes a single-beam spectrum first"
            )
        if spectrum.y_kind not in (None, *INTENSITY_KINDS):
            raise SpectrumError(
                f"the {role} holds {spectrum.y_kind}, which can't be ratioed; "
                "export counts or a single-beam spectrum"
            )
    for declared in (
        {role: spectrum.y_kind for role, spectrum in spectra.items() if spectrum.y_kind},
        {role: spectrum.x_unit for role, spectrum in spectra.items() if spectrum.x_unit},
    ):
        if len(set(declared.values())) > 1:
            each = ", ".join(f"the {role} is in {unit}" for role, unit in declared.items())
            raise SpectrumError(f"{each}; measure and export them with the same settings")


def _on_axis_of(sample: Spectrum, reference: Spectrum, role: str) -> Array:
    """The reference's value at each of the sample's channels.

    It is never interpolated: other points mean another resolution or wavelength calibration, under which
    the lamp's and the air's lines would not cancel.
    """
    if reference.times is not None:
        raise SpectrumError(f"the {role} is a run of {len(reference.y)} scans; measure a single spectrum")
    if np.array_equal(sample.x, reference.x):
        return reference.y
    if min(len(sample.x), len(reference.x)) > 1:
        order = np.argsort(reference.x)
        axis = reference.x[order]
        above = np.clip(np.searchsorted(axis, sample.x), 1, len(axis) - 1)
        nearest = above - (sample.x - axis[above - 1] < axis[above] - sample.x)
        matched = np.abs(axis[nearest] - sample.x) <= _SAME_CHANNEL * (axis[above] - axis[above - 1])
        covered = (sample.x >= axis[0]) & (sample.x <= axis[-1])
        if matched.any() and matched[covered].all() and (np.abs(np.diff(nearest[matched])) == 1).all():
            return np.where(matched, reference.y[order[nearest]], np.nan)
    raise SpectrumError(
        f"the {role} ({_describe(reference.x)}) was not measured at the sample's points "
        f"({_describe(sample.x)}); measure a new {role} with the present settings"
    )


def _describe(axis: Array) -> str:
    return f"{len(axis)} points from {axis[0]:g} to {axis[-1]:g}" if len(axis) else "no points"


def saturated_channels(spectrum: Spectrum, full_scale: float | None) -> NDArray[np.bool_]:
    """Which channels of a raw spectrum are clipped, in any scan; shape (channels,).

    A channel is clipped if its magnitude reaches ``full_scale``, or if it lies on a flat top. The second
    sign needs no ``full_scale``, but is gone once the instrument has subtracted a dark of its own.
    """
    scans = np.atleast_2d(spectrum.y)
    clipped = np.zeros(len(spectrum.x), dtype=np.bool_)
    if full_scale is not None:
        clipped |= (np.abs(scans) >= full_scale).any(axis=0)
    for scan in scans:
        clipped |= _flat_top(scan)
    return clipped


def _flat_top(scan: Array) -> NDArray[np.bool_]:
    finite = scan[np.isfinite(scan)]
    top = finite.max(initial=0.0)
    at_top: NDArray[np.bool_] = (scan == top) & (top > 0)
    if at_top.sum() < 3:
        return np.zeros_like(at_top)
    starts, stops = np.flatnonzero(np.diff(at_top, prepend=False, append=False)).reshape(-1, 2).T
    longest = np.argmax(stops - starts)
    start, stop = starts[longest], stops[longest]
    width = stop - start
    if width >= 3 and top in _CONVERTER_CEILINGS:
        return at_top
    if width < 4 or at_top.sum() == len(finite):
        return np.zeros_like(at_top)
    # Rounding flattens a smooth peak too, but a parabola that stays within one digit over the flat part has
    # fallen by only about four digits at twice that width.
    digit = np.diff(np.unique(finite)).min()
    shoulders = scan[max(start - width // 2, 0) : stop + width // 2]
    return at_top if top - np.nanmin(shoulders) > 8 * digit else np.zeros_like(at_top)
