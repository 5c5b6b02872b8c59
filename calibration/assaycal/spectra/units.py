"""Conversions between the units of an axis, and between kinds of signal."""

from collections.abc import Mapping, Sequence
from typing import Literal, get_args

import numpy as np

from assaycal.errors import CalibrationError, SpectrumError
from assaycal.spectra.spectrum import Array

X_UNITS = ("nm", "cm-1", "um", "min", "s", "index")
YKind = Literal[
    "absorbance",
    "mAU",
    "transmittance",
    "percent_transmittance",
    "reflectance",
    "percent_reflectance",
    "kubelka_munk",
    "counts",
    "single_beam",
    "interferogram",
]
Y_KINDS: tuple[str, ...] = get_args(YKind)
FULL_SCALE = {
    "transmittance": 1.0,
    "percent_transmittance": 100.0,
    "reflectance": 1.0,
    "percent_reflectance": 100.0,
}
"""The kinds that are a share of the light, each with its value when none is absorbed."""

_NANOMETRES = {"nm": 1.0, "um": 1e3}
_SECONDS = {"s": 1.0, "min": 60.0}
_PER_ABSORBANCE = {"absorbance": 1.0, "mAU": 1e3}


def check_units(x_unit: str | None, y_kind: str | None) -> None:
    for what, given, known in (("axis unit", x_unit, X_UNITS), ("kind of signal", y_kind, Y_KINDS)):
        if given is not None and given not in known:
            raise CalibrationError(f"{given!r} is not a known {what}; choose from {', '.join(known)}")


def check_unit_names(units: Mapping[str, str], properties: Sequence[str]) -> None:
    for name in units:
        if name not in properties:
            raise CalibrationError(
                f"a unit is given for {name!r}, but the properties are {', '.join(properties)}"
            )


def convert_x(x: Array, unit: str | None, wanted: str | None) -> Array:
    """The axis in the wanted unit. Where either unit is undeclared they are taken to be the same."""
    if unit is None or wanted is None or unit == wanted:
        return x
    for scale in (_NANOMETRES, _SECONDS):
        if unit in scale and wanted in scale:
            return x * scale[unit] / scale[wanted]
    length = wanted if unit == "cm-1" else unit
    if "cm-1" in (unit, wanted) and length in _NANOMETRES:
        with np.errstate(divide="ignore"):
            return 1e7 / _NANOMETRES[length] / x
    raise SpectrumError(f"its axis is in {unit}, which can't be converted to {wanted}; export it in {wanted}")


def convert_y(y: Array, kind: str | None, wanted: str | None) -> Array:
    """The signal as the wanted kind. It is not finite where there is none, as for a transmittance of 0.

    A calibration of undeclared kind takes absorbance only: any other kind would be a guess.
    """
    if kind is None or kind == (wanted or "absorbance"):
        return y
    if wanted is None:
        raise SpectrumError(
            f"it holds {kind}, and the calibration doesn't say what it was built on; "
            "build the calibration again with --y-kind"
        )
    pair = f"{kind} {wanted}"
    convertible = {*FULL_SCALE, *_PER_ABSORBANCE, "kubelka_munk"}
    mixes_geometries = "transmittance" in pair and ("reflectance" in pair or "kubelka_munk" in pair)
    if mixes_geometries or not {kind, wanted} <= convertible:
        raise SpectrumError(f"it holds {kind}, which can't be converted to {wanted}; export it as {wanted}")
    with np.errstate(all="ignore"):
        return _from_absorbance(_to_absorbance(y, kind), wanted)


def _to_absorbance(y: Array, kind: str) -> Array:
    if kind in FULL_SCALE:
        return -np.log10(y / FULL_SCALE[kind])
    if kind == "kubelka_munk":
        # The root of K = (1 - R)^2 / 2R that has R <= 1, as 1/R.
        return np.log10(1 + y + np.sqrt(y * (y + 2)))
    return y / _PER_ABSORBANCE[kind]


def _from_absorbance(absorbance: Array, kind: str) -> Array:
    if kind in _PER_ABSORBANCE:
        return absorbance * _PER_ABSORBANCE[kind]
    share: Array = 10.0**-absorbance
    return share * FULL_SCALE[kind] if kind in FULL_SCALE else (1 - share) ** 2 / (2 * share)
