"""Writes the tutorial's synthetic spectra into the current folder."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from assaycal.simulation.mixtures import NIR_MEAL

rng = np.random.default_rng(0)
old_lamp, new_lamp = NIR_MEAL, replace(NIR_MEAL, gain=0.92, baseline_au=0.01, shift_nm=1.0)
library = NIR_MEAL.library(60, rng)
flour = {"protein": 9.0, "moisture": 11.0, "oil": 4.0, "starch": 65.0}


def write_table(name, instrument, mixtures):
    lines = [["sample", "protein", *(f"{x:g}" for x in instrument.x)]]
    for sample, amounts in mixtures.items():
        absorbances = (f"{y:.6f}" for y in instrument.measure(amounts, rng).y)
        lines.append([sample, f"{amounts['protein']:.3f}", *absorbances])
    Path(name).write_text("".join(",".join(line) + "\n" for line in lines))


def write_export(name, instrument, amounts):
    np.savetxt(Path("spectra", name), np.c_[instrument.x, instrument.measure(amounts, rng).y], "%.6f", ",")


write_table("meal.csv", old_lamp, library)
write_table("holdout.csv", old_lamp, {f"test{number}": NIR_MEAL.draw(rng) for number in range(20)})
write_table("meal-new-lamp.csv", new_lamp, library)
Path("spectra").mkdir(exist_ok=True)
for number, instrument in enumerate((old_lamp, new_lamp, new_lamp), start=1):
    write_export(f"CHECK-{number}.csv", instrument, flour)
    write_export(f"batch-{number}.csv", instrument, flour | {"protein": 9.5})
