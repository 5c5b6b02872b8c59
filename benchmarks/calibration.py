"""PLS within one instrument on real data: errors, intervals, and which spectra the outlier limits flag.

Run it as ``python -m benchmarks.calibration``. Every setting is the default, chosen without the test set.
"""

from typing import NamedTuple

import numpy as np

import assaycal
from assaycal import Calibration, SampleSet
from benchmarks import protocols


class Figure(NamedTuple):
    """A measured value, and the bounds that it must keep."""

    what: str
    value: float
    least: float = -np.inf
    most: float = np.inf

    @property
    def met(self) -> bool:
        return self.least <= self.value <= self.most

    @property
    def target(self) -> str:
        bounds = (("at least", self.least), ("at most", self.most))
        return ", ".join(f"{words} {bound:g}" for words, bound in bounds if np.isfinite(bound)) or "-"


def percent_flagged(calibration: Calibration, data: SampleSet) -> float:
    """Of the predictions of every property, those with ``q`` or ``t2``."""
    result = calibration.predict(data)
    return 100 * float(np.mean((result.q > result.q_limit) | (result.t2 > result.t2_limit)))


def tablets() -> list[Figure]:
    train, test = protocols.tablets(1)
    calibration = assaycal.fit(train, ["assay"], ranges=protocols.TABLET_RANGES)
    validation = assaycal.validate(calibration, test)
    return [
        Figure("Tablets, instrument 1: RMSEP in mg", validation.statistics["assay"].rmsep, most=3.0),
        Figure("Tablets, instrument 1: % inside their intervals", 100 * validation.coverage["assay"], 90, 99),
        Figure("Tablets, instrument 1: % flagged", percent_flagged(calibration, test)),
        Figure("Tablets, instrument 2: % flagged", percent_flagged(calibration, protocols.tablets(2).test)),
    ]


def corn() -> list[Figure]:
    train, test = protocols.corn("m5")
    calibration = assaycal.fit(train, protocols.CORN_PROPERTIES)
    validation = assaycal.validate(calibration, test)
    errors = [statistics.rmsep for statistics in validation.statistics.values()]
    return [
        Figure("Corn, m5: geometric mean of the four RMSEPs", protocols.geometric_mean(errors)),
        Figure("Corn, m5: % inside their intervals", 100 * np.mean(list(validation.coverage.values()))),
        Figure("Corn, m5: % flagged", percent_flagged(calibration, test), most=10),
        *(
            Figure(f"Corn, {name}: % flagged", percent_flagged(calibration, protocols.corn(name).test), 90)
            for name in ("mp5", "mp6")
        ),
    ]


def main() -> None:
    figures = [*tablets(), *corn()]
    print("| Figure | Measured | Target |\n|---|---|---|")
    for figure in figures:
        print(f"| {figure.what} | {figure.value:.3g} | {figure.target} |")
    if not all(figure.met for figure in figures):
        raise SystemExit("a target was missed")


if __name__ == "__main__":
    main()
