"""What lab values teach: corrections, intervals and limits on later samples, and which samples to take.

Run ``python -m benchmarks.lab [streams|typos|sampling|alarm]``. A lab value arrives five samples late.
"""

import sys
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

import assaycal
from assaycal.monitoring.lab_agreement import LabAgreement
from assaycal.monitoring.learning.learn import WINDOW, Pairs, learn
from assaycal.monitoring.learning.refit import ridges
from assaycal.monitoring.validation_tests import judge
from benchmarks import protocols

LATE, EVERY = 5, 10
_MILK = ("milk", ["period1"], ["period2", "period3", "period4", "period5"])
STREAMS = {
    "Milk fat, later days": (*_MILK, "fat"),
    "Milk protein, later days": (*_MILK, "protein"),
    "Milk lactose, later days": (*_MILK, "lactose"),
    "Cassava, next year": ("cassava", ["y2009", "y2010", "y2011", "y2012"], ["y2013"], "tbc"),
    "Cassava, two years on": ("cassava", ["y2009", "y2010"], ["y2011", "y2012", "y2013"], "tbc"),
    "Tablets, full scale": ("tablets_dyrby", ["scale0", "scale1"], ["scale2"], "active"),
    "Soil, which doesn't drift": ("soil", ["train"], ["test"], "CEC"),
}


class Outcome(NamedTuple):
    error: float
    """RMSEP over the plain model's."""
    ok: float
    inside: float
    width: float
    """The median half-width over twice the RMSEP."""
    typical_error: float
    """The mean absolute error of the spectra that the plain model doesn't flag; of all, if those are few."""


class Stream:
    def __init__(self, folder: str, train: list[str], test: list[str], name: str) -> None:
        calibration = assaycal.fit(_joined(folder, train, name), [name])
        later = _joined(folder, test, name)
        self.model, self.ridges = calibration.model(name), ridges(calibration, name)
        self.truth, self.found = later.references[name], calibration.predict(later)
        self.rows = self.model.pipeline.apply(calibration.standardize(later))

    def play(self, sampled: Sequence[int], correct: bool, lab: np.ndarray | None = None) -> Outcome:
        found, lab = self.found, self.truth if lab is None else lab
        plain, own, t2, q = found.value[:, 0], (found.high - found.value)[:, 0], found.t2[:, 0], found.q[:, 0]
        value, half = plain.copy(), own.copy()
        t2_limit, q_limit = found.t2_limit[:, 0].copy(), found.q_limit[:, 0].copy()
        starts = [*(row + LATE + 1 for row in sampled), len(plain)]
        for count in range(1, len(sampled) + 1):
            known = list(sampled[:count][-WINDOW:])
            pairs = Pairs(*(each[known] for each in (plain, lab, own, t2, q, self.rows)))
            lesson = learn(pairs, self.model, self.ridges if correct else None).lesson
            for row in range(starts[count - 1], min(starts[count], len(plain))):
                if lesson.correction:
                    value[row] = lesson.correction.apply(plain[row], self.rows[row])
                half[row] = lesson.half_width_for(own[row])
                t2_limit[row], q_limit[row] = max(t2_limit[row], lesson.t2), max(q_limit[row], lesson.q)
        ok, errors = (t2 <= t2_limit) & (q <= q_limit) & ~found.extrapolated[:, 0], value - self.truth
        rmsep = np.sqrt(np.mean(errors**2))
        typical = (t2 <= found.t2_limit[:, 0]) & (q <= found.q_limit[:, 0])
        return Outcome(
            rmsep / np.sqrt(np.mean((plain - self.truth) ** 2)),
            ok.mean(),
            np.mean((np.abs(errors) <= half)[ok]),
            np.median(half) / (2 * rmsep),
            np.mean(np.abs(errors[typical | (typical.mean() < 0.5)])),
        )

    def evenly(self, first: int) -> range:
        return range(first, len(self.truth), EVERY)

    def wanted(self, first: int, typical: bool, free: bool) -> list[int]:
        """A sample is chosen as it passes, and must beat nine tenths of the recent ones. It is the one that
        the refit is least sure of or, if ``typical``, the one that most reduces its variance on the recent
        spectra. Unless timing is ``free``, each stretch of `EVERY` gives one sample, at worst its last.
        """
        _, centred, pull = self.ridges[0].meet(self.rows)
        covariance, taken = centred @ pull.T, []
        allowed_from = first
        for row in range(first, len(self.truth)):
            recent = slice(max(0, row - 3 * EVERY), row + 1)
            among = covariance[recent, recent]
            gain = np.sum(among**2, axis=0) / (1 + np.diag(among)) if typical else np.diag(among)
            left = EVERY - (row - first) % EVERY
            if row >= allowed_from and (
                gain[-1] >= np.quantile(gain, 1 - 1 / EVERY) or (left == 1 and not free)
            ):
                taken.append(row)
                allowed_from = row + (LATE if free else left)
                covariance = covariance - np.outer(covariance[row], covariance[row]) / (
                    1 + covariance[row, row]
                )
        return taken


def _joined(folder: str, files: list[str], name: str) -> assaycal.SampleSet:
    tables = [protocols.table(f"{folder}/{file}.csv") for file in files]
    y = np.concatenate([table.references[name] for table in tables])
    whole = assaycal.SampleSet(tuple(each for table in tables for each in table.spectra), {name: y})
    return whole.take(np.flatnonzero(np.isfinite(y)))


@cache
def stream(title: str) -> Stream:
    return Stream(*STREAMS[title])


def _table(header: str, rows: Iterator[Sequence[object]]) -> None:
    print(f"| {header} |\n" + "|---" * (header.count("|") + 1) + "|")
    for row in rows:
        print("| " + " | ".join(f"{c:.2f}" if isinstance(c, float) else str(c) for c in row) + " |")


def streams() -> None:
    """Means over which sample of ten gets the lab value."""

    def row(title: str) -> Sequence[object]:
        data = stream(title)
        alone = data.play([], False)
        plain, corrected = (
            Outcome(*np.mean([data.play(data.evenly(first), correct) for first in range(EVERY)], axis=0))
            for correct in (False, True)
        )
        shares = (f"{each.ok:.0%}, {each.inside:.0%}, {each.width:.2f}" for each in (alone, plain, corrected))
        return title, *shares, corrected.error

    _table(
        "ok, inside, width | No lab | Lab values | Corrected | RMSEP, corrected over plain", map(row, STREAMS)
    )


def typos() -> None:
    """One lab value in ten has a slipped decimal point."""

    def row(title: str) -> Sequence[object]:
        data, rng = stream(title), np.random.default_rng(0)
        typed = (
            data.truth * rng.choice([1, 10, 0.1], len(data.truth), p=[0.9, 0.05, 0.05]) for _ in range(EVERY)
        )
        found = [data.play(data.evenly(first), True, lab) for first, lab in enumerate(typed)]
        return title, *np.mean(found, axis=0)[:4], max(each.error for each in found)

    _table("With typos | RMSEP over plain | ok | Inside | Width | Worst RMSEP", map(row, STREAMS))


def sampling() -> None:
    """Each choice meets even sampling from the same first sample on, with as many lab values."""

    def row(title: str) -> Sequence[object]:
        data, cells = stream(title), []
        for free, typical in product((False, True), repeat=2):
            ratios = []
            for first in range(EVERY):
                chosen = data.wanted(first, typical, free)
                even = np.linspace(chosen[0], chosen[-1], len(chosen)).round().astype(int)
                ratios.append(
                    data.play(chosen, True).typical_error / data.play(list(even), True).typical_error
                )
            cells.append(f"{np.exp(np.mean(np.log(ratios))):.2f} ({min(ratios):.2f}-{max(ratios):.2f})")
        return title, *cells

    _table(
        "Error over even sampling's | Least known | Most telling | Least known, free | Most telling, free",
        map(row, STREAMS),
    )


def alarm() -> None:
    """Simulated: 20 pairs, whose values spread over three standard errors."""
    rng = np.random.default_rng(0)

    def row(fault: tuple[str, float, float, float]) -> Sequence[object]:
        title, bias, slope, scatter = fault
        by_count = by_all = 0
        for _ in range(2000):
            value = rng.normal(0, 3, 20)
            lab = slope * value + rng.normal(bias, scatter, 20)
            by_count += (counted := LabAgreement.of(value, lab, 1.96).disagrees)
            by_all += counted or bool(judge(value, lab, 1.0, 100).alarms)
        return title, f"{by_count / 2000:.0%}", f"{by_all / 2000:.0%}"

    faults = [
        ("None", 0, 1, 1),
        ("Bias of 1 sigma", 1, 1, 1),
        ("Slope 1.3", 0, 1.3, 1),
        ("Double scatter", 0, 1, 2),
    ]
    _table("Fault | Caught by the count | With the three tests", map(row, faults))


if __name__ == "__main__":
    parts = {"streams": streams, "typos": typos, "sampling": sampling, "alarm": alarm}
    for part in sys.argv[1:] or parts:
        parts[part]()
        print()
