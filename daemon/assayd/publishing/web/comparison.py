"""A measurement beside the calibration that judged it, as the curves that the status page draws."""

import math

import numpy as np

from assaycal.calibration.calibration import Calibration
from assaycal.calibration.explain import explain
from assaycal.spectra.interpolation import segments
from assaycal.spectra.spectrum import Array, Spectrum
from assayd.publishing.web.resolution import is_resolved

Curves = dict[str, object]


def compare(calibration: Calibration, spectrum: Spectrum, name: str) -> dict[str, object]:
    """One view along the spectral axis, and for a second-order run another along its time."""
    grid, shown = calibration.grid, explain(calibration, spectrum)
    model = calibration.model(name) if name in calibration.properties else None
    limits = model and model.limits
    spectral: Curves = {**_along(grid.x, shown.spectrum), "low": shown.low, "high": shown.high}
    in_time = None
    if grid.times is not None:
        row = calibration.standardize(spectrum)
        in_time = _chromatogram(calibration, row, grid.times)
        if model and limits:
            # A peak that has moved leaves as much above zero as below, so a mean would show nothing.
            squares = limits.subspace.residuals(model.pipeline.apply(row)).reshape(len(grid.times), -1) ** 2
            spectral["residual"] = _along(model.pipeline.output_grid.x, np.sqrt(squares.mean(axis=0)))
            in_time["residual"] = _along(grid.times, np.sqrt(squares.mean(axis=1)))
    elif name in shown.residuals:
        spectral["residual"] = _along(*shown.residuals[name])
    transform = calibration.transform
    return {
        "x_unit": grid.x_unit,
        "y_kind": grid.y_kind,
        "standardized": transform is not None,
        "resolved": is_resolved(calibration, name),
        "steps": transform.output_steps if transform else "",
        "spectral": spectral,
        "in_time": in_time,
        "residual_limit": math.sqrt(limits.q / len(limits.subspace.mean)) if limits else None,
    }


def _chromatogram(calibration: Calibration, row: Array, times: Array) -> Curves:
    """Each scan's mean over the channels."""

    def traces(rows: Array) -> Array:
        return np.asarray(rows.reshape(len(rows), len(times), -1).mean(axis=2))

    curves = _along(times, traces(row)[0])
    if (kept := calibration.calibration_set) is not None:
        known = traces(kept.rows) if kept.anchored is None else traces(kept.rows)[~kept.anchored]
        curves |= {"low": known.min(axis=0), "high": known.max(axis=0)}
    return curves


def _along(x: Array, y: Array) -> Curves:
    return {"x": x, "y": y, "starts": [part.start for part in segments(x)]}
