"""Gemperline's eight simulated sets with the paper's six methods, and the test for nonlinear regions.

Run as ``python -m benchmarks.gemperline [--draws N]``.
"""

import argparse
import itertools
from collections.abc import Sequence

import numpy as np

import assaycal
from assaycal.fitting.validation import compare_errors
from assaycal.models.nonlinearity import find_nonlinear_channels
from assaycal.spectra.spectrum import Array
from benchmarks.gemperline_sets import AXIS, EFFECTS, NOISE, absorbances, simulate
from benchmarks.protocols import geometric_mean, print_table, rmsep

METHODS = ("pcr", "pls", "qpcr", "wpcr", "ann", "pc-ann")
SETS = tuple(itertools.product((2, 3), EFFECTS))
_F_TEST_DRAWS = 200
_STRONG = 1.5  # AU, above which the paper finds the response to be curved

Case = tuple[int, str, str]


def errors(draws: int) -> dict[Case, dict[str, Array]]:
    """For each set, component and method, the RMSEP of each draw of the noise, in percent of nominal."""
    found: dict[Case, dict[str, Array]] = {}
    for (components, effect), method, seed in itertools.product(SETS, METHODS, range(draws)):
        train, test = simulate(components, effect, seed)
        for name, error in rmsep(assaycal.fit(train, method=method), test).items():
            found.setdefault((components, effect, name), {}).setdefault(method, np.zeros(draws))[seed] = error
    return found


def _pooled(draws: Array) -> float:
    return float(np.sqrt(np.mean(draws**2)))


def against_pls(found: dict[Case, dict[str, Array]], effects: Sequence[str], method: str) -> str:
    """The mean ratio of errors, and the fits that are significantly better and worse by eq 29."""
    cases = [case for case in found if case[1] in effects]
    ratio = geometric_mean([_pooled(found[case][method]) / _pooled(found[case]["pls"]) for case in cases])
    better = worse = 0
    for case in cases:
        tested = len(simulate(*case[:2])[1])
        for ours, theirs in zip(found[case][method], found[case]["pls"], strict=True):
            significant = compare_errors(ours, tested, theirs, tested).significant
            better += significant and ours < theirs
            worse += significant and ours > theirs
    return f"{ratio:.2f} ({better}, {worse})"


def extra_factors(noise: float) -> list[str]:
    """The mean RMSEP and number of factors of PLS on each three-component set."""
    cells = []
    for effect in EFFECTS:
        train, test = simulate(3, effect, noise=noise)
        calibration = assaycal.fit(train)
        factors = np.mean([model.settings["factors"] for model in calibration.models])
        cells.append(f"{geometric_mean(list(rmsep(calibration, test).values())):.2g} ({factors:.1f})")
    return cells


def marked_shares(components: int, effect: str) -> list[str]:
    """How often the channels of the strong band are marked, and how often all the others."""
    strong = absorbances(np.full((1, components), 100.0), "linear")[0] > _STRONG
    marked = np.zeros(len(AXIS))
    for seed in range(_F_TEST_DRAWS):
        train, _ = simulate(components, effect, seed)
        spectra = np.array([spectrum.y for spectrum in train.spectra])
        marked += find_nonlinear_channels(spectra, train.references, train.samples).marked / _F_TEST_DRAWS
    return [f"{marked[strong].mean():.1%}", f"{marked[~strong].mean():.1%}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=3, help="of the noise, for each set")
    found = errors(parser.parse_args().draws)
    print_table(
        ["Components", "Set", "Analyte", *METHODS],
        [[*case, *(f"{_pooled(row[method]):.3f}" for method in METHODS)] for case, row in found.items()],
    )
    others = [method for method in METHODS if method != "pls"]
    groups = {**{effect: [effect] for effect in EFFECTS}, "all nonlinear": list(EFFECTS[1:])}
    print_table(
        ["Error over that of PLS (better, worse)", *others],
        [[name, *(against_pls(found, group, method) for method in others)] for name, group in groups.items()],
    )
    print_table(
        ["PLS: RMSEP (factors) at noise", *EFFECTS],
        [[f"{noise:g} AU", *extra_factors(noise)] for noise in (NOISE / 100, NOISE)],
    )
    print_table(
        ["Components", "Set", f"Marked above {_STRONG} AU", "Marked elsewhere"],
        [[count, effect, *marked_shares(count, effect)] for count, effect in SETS if effect in EFFECTS[:2]],
    )


if __name__ == "__main__":
    main()
