"""From one raw spectrum to its results. Nothing here depends on what came before, so replays agree."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from assaycal.errors import SpectrumError
from assaycal.spectra.absorbance import INTENSITY_KINDS, saturated_channels, to_absorbance
from assaycal.spectra.grid import Grid
from assaycal.spectra.spectrum import Spectrum, with_units
from assaycal.spectra.units import convert_x
from assayd.channel.setup import Setup
from assayd.config.schema import ChannelSettings
from assayd.measurement import Evidence, Result, finite

RAW_KINDS = (*INTENSITY_KINDS, "interferogram")


def declare(spectrum: Spectrum, settings: ChannelSettings) -> Spectrum:
    """The spectrum with the units that the config gives for those it lacks."""
    y_kind = (
        spectrum.y_kind or settings.instrument.y_kind or ("interferogram" if settings.interferogram else None)
    )
    return with_units(spectrum, None if y_kind == "interferogram" else settings.instrument.x_unit, y_kind)


def needs_background(spectrum: Spectrum, setup: Setup) -> bool:
    return spectrum.y_kind in RAW_KINDS and setup.calibration.input_grid.y_kind not in RAW_KINDS


def covers(spectrum: Spectrum, setup: Setup) -> bool:
    """Whether its axes reach as far as the calibration's, whatever its values are."""
    grid, declared = setup.calibration.input_grid, declare(spectrum, setup.settings)
    try:
        grid.align(replace(declared, y=np.zeros_like(declared.y), y_kind=grid.y_kind))
    except SpectrumError:
        return False
    return True


def prepare(evidence: Evidence, setup: Setup) -> Spectrum:
    """The spectrum as the calibration takes it: transformed if an interferogram, and ratioed if raw."""
    spectrum = _single_beam(evidence, setup)
    if not needs_background(spectrum, setup):
        return spectrum
    if evidence.background is None:
        raise SpectrumError(
            f"it holds {spectrum.y_kind}, and there is no background to ratio it against; "
            "measure one, named 'background' or announced with `assayd mark`"
        )
    dark = None if evidence.dark is None else _single_beam(evidence.dark, setup)
    return to_absorbance(spectrum, _single_beam(evidence.background, setup), dark)


def _single_beam(evidence: Evidence, setup: Setup) -> Spectrum:
    if evidence.spectrum is None:
        if (kind := evidence.measurement.kind) in ("background", "dark"):
            raise SpectrumError(f"the stored {kind} is damaged or missing; measure a new one")
        raise SpectrumError("its raw spectrum is not stored: it was unreadable, or retention has removed it")
    transform = setup.settings.interferogram
    return evidence.spectrum if transform is None else transform.transform(evidence.spectrum)


def check_reference(evidence: Evidence, setup: Setup) -> None:
    """Refuse a background or dark that could not serve, so that it doesn't displace one that does."""
    kind, spectrum = evidence.measurement.kind, _single_beam(evidence, setup)
    if spectrum.y_kind not in RAW_KINDS:
        raise SpectrumError(
            f"a {kind} must hold raw intensities, not {spectrum.y_kind or 'values of an undeclared kind'}; "
            'if they are counts, set y_kind = "counts" in the channel\'s [instrument] table'
        )
    if not needs_background(spectrum, setup):
        raise SpectrumError(f"the calibration was built on {spectrum.y_kind}, so it has no use for a {kind}")
    grid = setup.calibration.input_grid
    intensities = grid.align(replace(spectrum, y_kind=grid.y_kind)) if grid.times is None else spectrum.y
    if kind == "background" and not (intensities > 0).any():
        raise SpectrumError("the background holds no light; check the lamp and the shutter")


def is_saturated(evidence: Evidence, setup: Setup, full_scale: float | None) -> bool:
    """Whether the detector was clipped where the calibration looks, in the sample or in its background."""
    ceiling = setup.settings.instrument.full_scale or full_scale
    for spectrum in (evidence.spectrum, evidence.background.spectrum if evidence.background else None):
        if spectrum is None or (spectrum.y_kind not in RAW_KINDS and ceiling is None):
            continue
        clipped = saturated_channels(spectrum, ceiling)
        if clipped.any() and _looks_at(setup.calibration.input_grid, spectrum, clipped):
            return True
    return False


def _looks_at(grid: Grid, spectrum: Spectrum, channels: NDArray[np.bool_]) -> bool:
    if spectrum.y_kind == "interferogram":
        return True  # each of its points bears on every wavenumber
    x = convert_x(spectrum.x, spectrum.x_unit, grid.x_unit)
    order = np.argsort(x)
    return bool(np.interp(grid.x, x[order], channels[order].astype(float)).any())


def predict(spectrum: Spectrum, setup: Setup, flags: tuple[str, ...]) -> tuple[Result, ...]:
    """``flags`` go on every result."""
    found = setup.calibration.predict(spectrum)
    figures = (found.low, found.high, found.t2, found.q, found.t2_limit, found.q_limit, found.leverage)
    results = []
    for column, name in enumerate(found.properties):
        value, raised = found.value.item(0, column), found.flags(0, column) + flags
        known = [finite(each.item(0, column)) for each in figures]
        results.append(Result._make((name, value, *known, tuple(dict.fromkeys(raised)), value, "", None)))
    if setup.settings.outlier_level is None:
        return tuple(results)
    limits = setup.outlier_limits
    return tuple(
        with_outlier_limits(each, own.t2, own.q) if (own := limits.get(each.property)) else each
        for each in results
    )


def with_outlier_limits(result: Result, t2_limit: float, q_limit: float) -> Result:
    distances = (("q", result.q, q_limit), ("t2", result.t2, t2_limit))
    raised = (flag for flag, distance, limit in distances if distance is not None and distance > limit)
    others = (flag for flag in result.flags if flag not in ("q", "t2"))
    return result._replace(t2_limit=t2_limit, q_limit=q_limit, flags=(*raised, *others))


def half_width(result: Result) -> float | None:
    return None if result.high is None else result.high - result.value
