"""First-order transfers on real data.

Run ``python -m benchmarks.transfer [protocol|directions|others|development]``.

Standards come from ``select_standards`` and every setting is the default. ``development`` splits the
calibration sets again and never reads a test set: it is the one to use while changing a method.
"""

import sys
from collections.abc import Iterable, Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np

import assaycal
from assaycal import Calibration, SampleSet, TransferResult
from benchmarks import protocols
from benchmarks.protocols import Split, geometric_mean, rmsep, with_samples

METHODS = ("bias", "ds", "pds", "sst", "update", "gmr", "auto")
COUNTS = (10, 5)


class Case(NamedTuple):
    calibration: Calibration
    secondary: Split
    recalibrated: Calibration


def case(primary: SampleSet, secondary: Split, properties: Sequence[str], **recipe: object) -> Case:
    return Case(
        *(assaycal.fit(primary, properties, **recipe), secondary),
        assaycal.fit(secondary.train, properties, **recipe),
    )


def corn(primary: str, secondary: str) -> Case:
    return case(protocols.corn(primary).train, protocols.corn(secondary), protocols.CORN_PROPERTIES)


def tablets(primary: int, secondary: int) -> Case:
    train = protocols.tablets(primary).train
    return case(train, protocols.tablets(secondary), ["assay"], ranges=protocols.TABLET_RANGES)


def transfer(each: Case, method: str, count: int) -> TransferResult:
    """Where the two sets hold different samples, the standards are an even selection of the secondary's."""
    train, chosen = each.secondary.train, assaycal.select_standards(each.calibration, count)
    if set(chosen) <= set(train.samples):
        standards = with_samples(train, chosen)
    else:
        standards = train.take(np.linspace(0, len(train) - 1, count).astype(int))
    return assaycal.fit_transfer(each.calibration, standards, method=method, force=True)


def score(calibrations: Iterable[Calibration], cases: Sequence[Case]) -> float:
    errors = [rmsep(one, each.secondary.test) for one, each in zip(calibrations, cases, strict=True)]
    return geometric_mean([error for by_property in errors for error in by_property.values()])


def shares(results: Sequence[TransferResult], cases: Sequence[Case]) -> tuple[float, float]:
    """Of the test predictions, those flagged q or t2, and those whose interval holds the reference value."""
    flagged, inside = [], []
    for result, each in zip(results, cases, strict=True):
        seen = result.calibration.predict(test := each.secondary.test)
        truth = np.column_stack([test.references[name] for name in seen.properties])
        flagged.append(np.mean((seen.q > seen.q_limit) | (seen.t2 > seen.t2_limit)))
        inside.append(np.mean((seen.low <= truth) & (truth <= seen.high)))
    return float(np.mean(flagged)), float(np.mean(inside))


def report(title: str, cases: Sequence[Case], methods: Sequence[str] = METHODS) -> None:
    none, full = (
        score(part, cases) for part in ([c.calibration for c in cases], [c.recalibrated for c in cases])
    )
    print(f"\n{title}: no transfer {none:.3g}, full recalibration {full:.3g}")
    print(f"{'':8}" + "".join(f"{f'RMSEP, {count}':>11} expected flagged inside refused" for count in COUNTS))
    for method in methods:
        print(f"{method:8}", end="")
        for count in COUNTS:
            results = [transfer(each, method, count) for each in cases]
            error = score([result.calibration for result in results], cases)
            expected = geometric_mean([value for result in results for value in result.error_after.values()])
            flagged, inside = shares(results, cases)
            refused = sum(bool(result.objections) for result in results)
            print(f"{error:11.4g}{expected:9.3g}{flagged:8.1%}{inside:7.1%}{refused:8}", end="")
        print(flush=True)


def protocol() -> None:
    report("corn, m5 to mp5 and mp6", [corn("m5", "mp5"), corn("m5", "mp6")])
    report("tablets, 1 to 2", [tablets(1, 2)])


def directions() -> None:
    for pair in permutations(("m5", "mp5", "mp6"), 2):
        report("corn, {} to {}".format(*pair), [corn(*pair)], ("bias", "pds", "gmr", "auto"))
    report("tablets, 2 to 1", [tablets(2, 1)], ("bias", "pds", "gmr", "auto"))


def others() -> None:
    for celsius in (40, 50, 60, 70):
        cases = [
            case(protocols.wulfert(30).train, protocols.wulfert(celsius), ("ethanol", "water", "isopropanol"))
        ]
        report(f"wulfert, 30 to {celsius} C", cases, ("bias", "pds", "gmr", "auto"))
    scales = [protocols.table(f"tablets_dyrby/scale{scale}.csv", "cm-1") for scale in range(3)]
    cases = []
    for primary, secondary in permutations(scales, 2):
        halves = Split(*(secondary.take(range(first, len(secondary), 2)) for first in (0, 1)))
        cases.append(case(primary, halves, ["active"]))
    report("dyrby, between the three scales", cases, ("bias", "update", "gmr", "auto"))


def development() -> None:
    random = np.random.default_rng(0)

    def split_again(primary: SampleSet, secondary: SampleSet, names: Sequence[str], **recipe: object) -> Case:
        train, test = np.split(random.permutation(len(primary)), [len(primary) * 3 // 4])
        return case(primary.take(train), Split(secondary.take(train), secondary.take(test)), names, **recipe)

    m5, first, second = protocols.corn("m5").train, protocols.tablets(1).train, protocols.tablets(2).train
    secondaries = [protocols.corn(name).train for name in ("mp5", "mp6")] * 2
    report("corn", [split_again(m5, each, protocols.CORN_PROPERTIES) for each in secondaries])
    report(
        "tablets", [split_again(first, second, ["assay"], ranges=protocols.TABLET_RANGES) for _ in range(6)]
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (protocol, directions, others, development)}
    for name in sys.argv[1:] or ["protocol"]:
        parts[name]()
