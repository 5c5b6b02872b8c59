"""PLS within one instrument on real data: errors, intervals, and which spectra the outlier limits flag.

Run it as ``python -m benchmarks.calibration``. Every setting is the default, chosen without the test set.
"""

from typing import NamedTuple

import numpy as np

import assaycal
from assaycal import Calibration, SampleSet
from benchmarks import protocols

_DRAWS = 10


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
        Figure("Tablets, instrument 1: % flagged", percent_flagged(calibration, test), most=3),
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


def false_alarms() -> list[Figure]:
    """A quarter of each set is drawn at random and tested, so all are good but the set's own oddities."""
    sets = {
        "Cassava": (protocols.joined(f"cassava/y{year}.csv" for year in range(2009, 2014)), "tbc", ()),
        "Corn": (protocols.table("corn/m5.csv"), "oil", ()),
        "Milk": (protocols.table("milk/period1.csv"), "fat", ()),
        "Soil": (protocols.table("soil/train.csv"), "Nt", ()),
        "Tablets": (protocols.tablets().train + protocols.tablets().test, "assay", protocols.TABLET_RANGES),
        "Tecator": (protocols.tecator().train, "fat", ()),
        "Wheat": (protocols.table("wheat2016/A1.csv"), "protein", ()),
    }
    rng, figures = np.random.default_rng(0), []
    for title, (data, name, ranges) in sets.items():
        known, shares = np.flatnonzero(np.isfinite(data.references[name])), []
        for _ in range(_DRAWS):
            test, train = map(data.take, np.split(rng.permutation(known), [len(known) // 4]))
            shares.append(percent_flagged(assaycal.fit(train, [name], ranges=ranges), test))
        figures.append(Figure(f"{title}, a random quarter: % flagged", float(np.mean(shares))))
    mean = float(np.mean([each.value for each in figures]))
    return [*figures, Figure("The mean of these: % flagged", mean, most=1.5)]


def main() -> None:
    figures = [*tablets(), *corn(), *false_alarms()]
    print("| Figure | Measured | Target |\n|---|---|---|")
    for figure in figures:
        print(f"| {figure.what} | {figure.value:.3g} | {figure.target} |")
    if not all(figure.met for figure in figures):
        raise SystemExit("a target was missed")


if __name__ == "__main__":
    main()
