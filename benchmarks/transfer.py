"""First-order transfers on real data.

Run ``python -m benchmarks.transfer [protocol|makers|directions|others|robustness]``.

Every setting is the default. ``robustness`` splits the calibration sets again, and reads no test set.
"""

import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import permutations
from typing import NamedTuple

import numpy as np

import assaycal
from assaycal import Calibration, SampleSet, TransferResult
from benchmarks import protocols
from benchmarks.calibration import percent_flagged
from benchmarks.protocols import Split, geometric_mean, rmsep, with_samples

METHODS = ("bias", "ds", "pds", "sst", "update", "gmr", "auto")
COUNTS = (10, 5)
TABLETS = {"properties": ["assay"], "ranges": protocols.TABLET_RANGES}
HARM = 1.1  # times the error without a transfer


class Case(NamedTuple):
    calibration: Calibration
    secondary: Split
    recalibrated: Calibration


def case(primary: SampleSet, secondary: Split, **recipe: object) -> Case:
    return Case(assaycal.fit(primary, **recipe), secondary, assaycal.fit(secondary.train, **recipe))


def corn(primary: str, secondary: str) -> Case:
    return case(protocols.corn(primary).train, protocols.corn(secondary))


def tablets(primary: int, secondary: int) -> Case:
    return case(protocols.tablets(primary).train, protocols.tablets(secondary), **TABLETS)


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


def percent_inside(calibration: Calibration, test: SampleSet) -> float:
    return 100 * float(np.mean(list(assaycal.validate(calibration, test).coverage.values())))


def row(*cells: object) -> None:
    protocols.print_row(*(f"{cell:#.3g}" if isinstance(cell, float) else cell for cell in cells))


def header(*titles: str) -> None:
    print()
    protocols.print_header(*titles)


def in_detail(title: str, cases: Sequence[Case]) -> None:
    header(title, *(f"{what}, {n}" for n in COUNTS for what in ("RMSEP", "Expected", "Flagged", "Inside")))
    for method in METHODS:
        cells: list[object] = []
        for count in COUNTS:
            results = [transfer(each, method, count) for each in cases]
            tested = [
                (one.calibration, each.secondary.test) for one, each in zip(results, cases, strict=True)
            ]
            cells += [
                f"{score([result.calibration for result in results], cases):#.3g}"
                + (" (refused)" if any(result.objections for result in results) else ""),
                geometric_mean([error for result in results for error in result.error_after.values()]),
                *(
                    f"{np.mean([of(*pair) for pair in tested]):.1f}%"
                    for of in (percent_flagged, percent_inside)
                ),
            ]
        row(f"`{method}`", *cells)
    none, full = baselines(cases)
    print(f"\nNo transfer: {none:.3g}. Full recalibration: {full:.3g}.")


def baselines(cases: Sequence[Case]) -> tuple[float, float]:
    return score([c.calibration for c in cases], cases), score([c.recalibrated for c in cases], cases)


def in_brief(groups: Iterable[tuple[str, Sequence[Case]]]) -> None:
    runs = [("bias", 10), ("auto", 10), ("auto", 5)]
    header("RMSEP", "No transfer", *(f"`{method}`, {count}" for method, count in runs), "Recalibrated")
    for title, cases in groups:
        none, full = baselines(cases)
        row(
            title, none, *(score([transfer(c, *run).calibration for c in cases], cases) for run in runs), full
        )


def protocol() -> None:
    in_detail("Corn", [corn("m5", "mp5"), corn("m5", "mp6")])
    in_detail("Tablets", [tablets(1, 2)])


def makers() -> None:
    """Every third sample is a test sample. The three that the set's notes call faulty are left out."""

    def wheat(name: str) -> Split:
        data, faulty = protocols.table(f"wheat2016/{name}.csv", "nm"), ("20140190", "20140035", "20140036")
        sound = [row for row, sample in enumerate(data.samples) if sample not in faulty]
        return Split(
            *(data.take([row for row in sound if (row % 3 == 2) == tested]) for tested in (False, True))
        )

    pairs = [("A1", "A2"), ("A1", "B1"), ("B1", "A1")]
    in_brief(
        (f"Wheat, {a} to {b}", [case(wheat(a).train, wheat(b), ranges=((740, 1090),))]) for a, b in pairs
    )


def directions() -> None:
    pairs = [pair for pair in permutations(("m5", "mp5", "mp6"), 2) if pair[0] != "m5"]
    in_brief([*((f"Corn, {a} to {b}", [corn(a, b)]) for a, b in pairs), ("Tablets, 2 to 1", [tablets(2, 1)])])


def others() -> None:
    cool = protocols.wulfert(30).train
    groups = [(f"Wülfert, 30 to {t} °C", [case(cool, protocols.wulfert(t))]) for t in (40, 50, 60, 70)]
    scales = [protocols.table(f"tablets_dyrby/scale{scale}.csv", "cm-1") for scale in range(3)]
    cases = [
        case(old, Split(*(new.take(range(first, len(new), 2)) for first in (0, 1))), properties=["active"])
        for old, new in permutations(scales, 2)
    ]
    in_brief([*groups, ("Dyrby, between three scales, unpaired", cases)])


def fresh_splits(random: np.random.Generator) -> Iterator[tuple[str, Case]]:
    def split(primary: SampleSet, secondary: SampleSet, **recipe: object) -> Case:
        train, test = np.split(random.permutation(len(primary)), [len(primary) * 2 // 3])
        return case(primary.take(train), Split(secondary.take(train), secondary.take(test)), **recipe)

    corns = [protocols.corn(name).train for name in ("m5", "mp5", "mp6")]
    for number, pair in enumerate([*permutations(corns, 2)] * 2):
        yield "Corn", split(*pair, properties=[protocols.CORN_PROPERTIES[number % 4]])
    for first, second in [(1, 2), (2, 1)] * 3:
        yield "Tablets", split(protocols.tablets(first).train, protocols.tablets(second).train, **TABLETS)
    for name in protocols.CORN_PROPERTIES * 2:
        spectra = [replace(each, y=each.y + random.normal(0, 2e-5, len(each.y))) for each in corns[1].spectra]
        yield "Corn, only noise added", split(corns[1], replace(corns[1], spectra=spectra), properties=[name])


def robustness() -> None:
    """``auto`` with 3, 5 and 10 standards drawn at random, paired and not, against doing nothing."""
    random, found = np.random.default_rng(0), dict[str, list[tuple[float, float, float, bool]]]()
    for title, each in fresh_splits(random):
        (train, test), (none, full) = each.secondary, baselines([each])
        for count in (3, 5, 10):
            paired = train.take(random.choice(len(train), count, replace=False))
            renamed = [replace(spectrum, sample=f"new {spectrum.sample}") for spectrum in paired.spectra]
            for kind, standards in (("paired", paired), ("unpaired", replace(paired, spectra=renamed))):
                result = assaycal.fit_transfer(each.calibration, standards, force=True)
                error, inside = score([result.calibration], [each]), percent_inside(result.calibration, test)
                figures = (error / none, error / full, inside, bool(result.objections))
                found.setdefault(f"{title}, {kind}", []).append(figures)
    header(
        "`auto`", "Transfers", "Over recalibrating", "Over nothing", "Worst", "Harmful", "Refused", "Inside"
    )
    for title, rows in found.items():
        to_none, to_full, inside, refused = np.array(rows).T
        means = geometric_mean(to_full), geometric_mean(to_none)
        counts = np.sum(to_none > HARM), int(refused.sum())
        row(title, len(rows), *means, float(to_none.max()), *counts, f"{inside.mean():.0f}%")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (protocol, makers, directions, others, robustness)}
    for name in sys.argv[1:] or ["protocol"]:
        parts[name]()
