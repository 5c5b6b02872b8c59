"""The regression methods on real data, and the honesty of their intervals and flags.

Run as ``python -m benchmarks.models [PART...]``. Times are CPU seconds.
"""

import argparse
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

import assaycal
from assaycal import Calibration, SampleSet
from assaycal.models import MODELS
from assaycal.models.networks.architecture import jacobian, respond
from benchmarks import protocols
from benchmarks.gemperline_sets import random_mixtures
from benchmarks.protocols import TABLET_RANGES, Split, print_table

_SEEDS = 5
_COVERAGE_DRAWS = 6
_COVERAGE_TESTS = 200


class Outcome(NamedTuple):
    calibration: Calibration
    rmsep: float
    coverage: float
    flagged: float
    seconds: float

    def cells(self) -> list[object]:
        model = self.calibration.models[0]
        assert model.training is not None
        size = next(model.settings[key] for key in ("models", "network", "factors") if key in model.settings)
        ranges = [f"{low:g}:{high:g}" for low, high in model.recipe.ranges]
        chosen = " ".join([model.recipe.method, str(size), model.recipe.preprocess, *ranges])
        figures = f"{model.training.rmsecv:.3g}", f"{self.rmsep:.3g}", f"{self.coverage:.0%}"
        return [" ".join(chosen.split()), *figures, f"{self.flagged:.0%}", f"{self.seconds:.1f}"]


_COLUMNS = ["Chosen", "RMSECV", "RMSEP", "In interval", "Flagged", "Seconds"]


def run(split: Split, name: str, **settings: Any) -> Outcome:
    start = time.process_time()
    calibration = assaycal.fit(split.train, [name], **settings)
    seconds = time.process_time() - start
    result = assaycal.validate(calibration, split.test)
    flagged = result.suspect[name] / result.statistics[name].n
    return Outcome(calibration, result.statistics[name].rmsep, result.coverage[name], flagged, seconds)


def seeds() -> None:
    """Tecator fat with pc-ann. Some test spectra recur in the training set, so it is scored without too."""
    split = protocols.tecator()
    seen = {spectrum.y.tobytes() for spectrum in split.train.spectra}
    unseen = split.test.take([row for row, s in enumerate(split.test.spectra) if s.y.tobytes() not in seen])
    outcomes = [run(split, "fat", method="pc-ann", seed=seed) for seed in range(_SEEDS)]
    errors = [(each.rmsep, protocols.rmsep(each.calibration, unseen)["fat"]) for each in outcomes]
    print_table(["Seed", *_COLUMNS], [[seed, *each.cells()] for seed, each in enumerate(outcomes)])
    whole, new = np.median(errors, axis=0)
    print(f"Median RMSEP {whole:.3f}; on the {len(unseen)} spectra that training never saw, {new:.3f}.\n")


def _all_temperatures() -> Split:
    first, *others = (protocols.wulfert(celsius) for celsius in range(30, 71, 10))
    return Split(*(sum((other[part] for other in others), first[part]) for part in (0, 1)))


def methods() -> None:
    cases = {
        "Tecator fat, %": (protocols.tecator(), "fat", ()),
        "Tablets, mg": (protocols.tablets(), "assay", TABLET_RANGES),
        "Ethanol at 30-70 C, fraction": (_all_temperatures(), "ethanol", ()),
    }
    for title, (split, name, ranges) in cases.items():
        rows = [[each, *run(split, name, method=each, ranges=ranges).cells()] for each in (*MODELS, "auto")]
        print_table([title, *_COLUMNS], rows)


def later() -> None:
    """Samples from after the calibration: later days, later years, and production instead of the pilot."""

    def split(pattern: str, train: Sequence[int], test: Sequence[int]) -> Split:
        return Split(*(protocols.joined(map(pattern.format, part)) for part in (train, test)))

    milk, years = split("milk/period{}.csv", [1], range(2, 6)), range(2009, 2014)
    cassava = split("cassava/y{}.csv", years[:4], years[4:])
    cases = {
        **{f"Milk {name}, later days": (milk, name) for name in ("fat", "protein", "lactose")},
        "Cassava carotene, next year": (cassava, "tbc"),
        "Cassava carotene, later years": (split("cassava/y{}.csv", years[:2], years[2:]), "tbc"),
        "Tablets, full scale": (split("tablets_dyrby/scale{}.csv", [0, 1], [2]), "active"),
    }
    rows = []
    for title, (data, name) in cases.items():
        plain, kernel, auto = (run(data, name, method=each) for each in ("pls", "kernel", "auto"))
        errors = (f"{each.rmsep:.3g}" for each in (plain, kernel, auto))
        rows.append([title, *errors, f"{auto.coverage:.0%}", f"{auto.flagged:.0%}"])
    print_table(["RMSEP", "pls", "kernel", "auto", "auto: in interval", "auto: suspect"], rows)
    groups = [year for year in years[:4] for _ in protocols.table(f"cassava/y{year}.csv").samples]
    grouped = [[each, *run(cassava, "tbc", method=each, groups=groups).cells()] for each in ("pls", "auto")]
    print_table(["Cassava, next year, with whole years left out", *_COLUMNS], grouped)


def searches() -> None:
    cases = {
        "Tablets, mg": (protocols.tablets(), "assay"),
        "Corn moisture, %": (protocols.corn(), "moisture"),
    }
    rows = [
        [title, " and ".join(search) or "none", *run(split, name, search=search).cells()]
        for title, (split, name) in cases.items()
        for search in ((), ("range",), ("savgol",), ("range", "savgol"))
    ]
    print_table(["Data", "Search", *_COLUMNS], rows)


def coverage() -> None:
    """Many calibrations on random stray-light mixtures, each tested on new ones of the same kind."""

    def shares(method: str, samples: int) -> list[str]:
        outcomes = []
        for seed in range(_COVERAGE_DRAWS):
            rng = np.random.default_rng(seed)
            sets = (random_mixtures(count, "stray light", rng) for count in (samples, _COVERAGE_TESTS))
            outcomes.append(run(Split(*sets), "A", method=method))
        return [
            f"{np.mean([getattr(each, key) for each in outcomes]):.0%}" for key in ("coverage", "flagged")
        ]

    header = ["Method", "15 samples: in interval", "flagged", "40 samples: in interval", "flagged"]
    print_table(header, [[each, *shares(each, 15), *shares(each, 40)] for each in (*MODELS, "auto")])


def _opls_gap(split: Split, components: int) -> float:
    def predict(test: SampleSet, **settings: Any) -> Any:
        return assaycal.fit(split.train, ["fat"], **settings).predict(test)["fat"]

    filtered = predict(split.test, preprocess=f"opls:{components}", factors=1)
    return float(np.abs(filtered - predict(split.test, factors=components + 1)).max())


def identities() -> None:
    gap = max(_opls_gap(protocols.tecator(), components) for components in range(1, 13))
    rng, nodes, step = np.random.default_rng(0), "LSTQ", 1e-6
    inputs, weights = np.vstack([rng.normal(size=(5, 50)), np.ones(50)]), rng.normal(size=7 * len(nodes) + 1)
    differences = [
        (respond(nodes, weights + move, inputs) - respond(nodes, weights - move, inputs)) / (2 * step)
        for move in step * np.eye(len(weights))
    ]
    error = np.abs(jacobian(nodes, weights, inputs) - differences).max()
    print_table(
        ["Identity", "Largest difference"],
        [
            ["O-PLS with k = 1 to 12 and one factor, against PLS with k + 1; Tecator, % fat", f"{gap:.0e}"],
            ["Gradient of a 5LSTQ network, against central differences", f"{error:.0e}"],
        ],
    )


def main() -> None:
    parts = {part.__name__: part for part in (later, seeds, methods, searches, coverage, identities)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(parts)}; by default all")
    names = parser.parse_args().parts or parts
    if unknown := set(names) - set(parts):
        parser.error(f"there is no part {min(unknown)}")
    for name in names:
        parts[name]()


if __name__ == "__main__":
    main()
