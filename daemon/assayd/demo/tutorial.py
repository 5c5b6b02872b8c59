"""The tutorial's data: an instrument's files of synthetic spectra, and the lab's sheet."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from assaycal.simulation.mixtures import NIR_MEAL, Spectrometer

_NEW_LAMP = replace(NIR_MEAL, gain=0.92, baseline_au=0.01, shift_nm=1.0)
_FLOUR = {"protein": 9.0, "moisture": 11.0, "oil": 4.0, "starch": 65.0}
_LAB_ERROR = 0.02


def files() -> dict[str, str]:
    """The text of each file, by its path. It is the same each time."""
    rng = np.random.default_rng(0)

    def export(instrument: Spectrometer, sample: str, amounts: Mapping[str, float]) -> str:
        points = (
            f"{x:g}, {y:.6f}" for x, y in zip(instrument.x, instrument.measure(amounts, rng).y, strict=True)
        )
        head = {
            "TITLE": sample,
            "JCAMP-DX": "4.24",
            "DATA TYPE": "NEAR INFRARED SPECTRUM",
            "ORIGIN": "synthetic",
        }
        head |= {"XUNITS": "NANOMETERS", "YUNITS": "ABSORBANCE", "NPOINTS": str(instrument.channels)}
        labels = (f"##{label}={value}" for label, value in head.items())
        return "\n".join([*labels, "##XYPOINTS=(XY..XY)", *points, "##END=", ""])

    library = {f"M{number:03}": NIR_MEAL.draw(rng) for number in range(1, 61)}
    held_out = {f"V{number:03}": NIR_MEAL.draw(rng) for number in range(1, 21)}
    folders = (
        ("spectra", NIR_MEAL, library),
        ("validation", NIR_MEAL, held_out),
        ("new-lamp", _NEW_LAMP, library),
    )
    texts = {
        f"{folder}/{sample}.dx": export(instrument, sample, amounts)
        for folder, instrument, samples in folders
        for sample, amounts in samples.items()
    }
    for number, instrument in enumerate((NIR_MEAL, _NEW_LAMP, _NEW_LAMP), start=1):
        for sample, amounts in ((f"CHECK-{number}", _FLOUR), (f"batch-{number}", _FLOUR | {"protein": 9.5})):
            texts[f"line/{sample}.dx"] = export(instrument, sample, amounts)
    # One id is mistyped, as in any real sheet.
    texts["lab.csv"] = _sheet(library, rng).replace("M017", "M-17")
    texts["lab-validation.csv"] = _sheet(held_out, rng)
    return texts


def _sheet(samples: Mapping[str, Mapping[str, float]], rng: np.random.Generator) -> str:
    rows = ["Sample,Protein (%),Moisture (%)"]
    for sample, amounts in samples.items():
        protein, moisture = rng.normal([amounts["protein"], amounts["moisture"]], _LAB_ERROR)
        rows.append(f"{sample},{protein:.2f},{moisture:.2f}")
    return "\n".join([*rows, ""])
