"""A run taken apart by curve resolution, as the curves that the status page draws."""

from assaycal.calibration.calibration import Calibration
from assaycal.calibration.explain import parts_of
from assaycal.runs.resolution.resolver import Resolver
from assaycal.spectra.spectrum import Spectrum


def is_resolved(calibration: Calibration, name: str) -> bool:
    return name in calibration.properties and isinstance(calibration.model(name).model, Resolver)


def resolve(calibration: Calibration, run: Spectrum, name: str) -> dict[str, object]:
    """The peaks around this property's, its own first; none if it is not measured that way."""
    if not is_resolved(calibration, name):
        return {"parts": []}
    model = calibration.model(name)
    apart, names = parts_of(calibration, model, calibration.standardize(run)[0])
    return {
        "times": apart.times,
        "measured": apart.measured,
        "baseline": apart.baseline,
        "x": model.pipeline.output_grid.x,
        "x_unit": calibration.grid.x_unit,
        "detection_limit": model.settings["detection limit"],
        "unit": model.unit,
        "parts": [
            {
                "name": called,
                "calibrated": bool(part.analyte),
                "profile": part.profile,
                "spectrum": part.spectrum,
            }
            for called, part in zip(names, apart.parts, strict=True)
        ],
    }
