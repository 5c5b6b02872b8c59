"""The demo's instruments, with their calibrations. Each notes the truth of its samples."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

import assaycal
from assaycal import Calibration, Spectrum
from assaycal.simulation import lcuv
from assaycal.simulation.mixtures import NIR_MEAL, VISIBLE_DYE_BATH, Spectrometer
from assayd.support.files import write_durably

Truth = dict[str, Mapping[str, float]]
"""The true amounts, by sample id."""

CHECK_MIXTURE = {"protein": 9.0, "moisture": 11.0, "oil": 4.0, "starch": 65.0}
_PROTEIN_BY_GRADE = {"1": 8.2, "2": 9.8}
_LAB_ERROR = 0.02
_DARK_COUNTS = 900.0
_LAMP_COUNTS = 50_000.0


class Dryer:
    """An FT-NIR spectrometer that exports two-column files, and a lab that analyses some of its samples."""

    def __init__(self, exports: Path, lab: Path, truth: Truth) -> None:
        self.instrument = NIR_MEAL
        self._exports, self._lab, self._truth = exports, lab, truth
        self._rng = np.random.default_rng(1)
        self._library = NIR_MEAL.library(60, self._rng)
        self._product = _wandering(NIR_MEAL, self._rng)
        self._numbers = itertools.count(1)
        self.calibration = assaycal.fit(
            NIR_MEAL.measure_set(self._library, self._rng),
            ["protein", "moisture"],
            units={"protein": "%", "moisture": "%"},
        )
        lab.write_text("sample,protein\n", encoding="utf-8")

    def measure_product(self) -> None:
        number, amounts = next(self._numbers), next(self._product)
        self._export(sample := f"meal-{number:04}", amounts)
        if number % 6 == 0:
            with self._lab.open("a", encoding="utf-8") as lab:
                lab.write(f"{sample},{self._rng.normal(amounts['protein'], _LAB_ERROR):.2f}\n")

    def measure_check(self) -> None:
        self._export(f"CHECK-{next(self._numbers):04}", CHECK_MIXTURE)

    def measure_standards(self, count: int) -> None:
        for sample in assaycal.select_standards(self.calibration, count):
            self._export(f"STD-{sample}", self._library[sample])

    def age_lamp(self) -> None:
        """As the lamp dims, stray light flattens every band. The spectra still look like meal."""
        self.instrument = replace(self.instrument, gain=self.instrument.gain - 0.0015)

    def _export(self, sample: str, amounts: Mapping[str, float]) -> None:
        self._truth[sample] = amounts
        _save(self.instrument.measure(amounts, self._rng), self._exports / f"{sample}.csv")


class Mill:
    """A second NIR with the dryer's calibration, over a belt. The grade's code is in a file."""

    def __init__(self, exports: Path, signal: Path, truth: Truth) -> None:
        self.running = True
        self._exports, self._signal, self._truth = exports, signal, truth
        self._rng, self._numbers = np.random.default_rng(4), itertools.count(1)
        self._product = _wandering(NIR_MEAL, self._rng)
        self.make("1")

    def make(self, grade: str) -> None:
        self._protein = _PROTEIN_BY_GRADE[grade]
        write_durably(self._signal, grade.encode())

    def measure(self) -> None:
        sample = f"belt-{next(self._numbers):04}"
        amounts = next(self._product) | {"protein": self._rng.normal(self._protein, 0.15)}
        spectrum = NIR_MEAL.measure(amounts, self._rng)
        if self.running:
            self._truth[sample] = amounts
        _save(
            spectrum if self.running else replace(spectrum, y=spectrum.y / 100),
            self._exports / f"{sample}.csv",
        )


class DyeBath:
    """A diode array that sends counts."""

    def __init__(self, truth: Truth) -> None:
        self._truth, self._rng = truth, np.random.default_rng(2)
        self.x = VISIBLE_DYE_BATH.x
        data = VISIBLE_DYE_BATH.measure_set(VISIBLE_DYE_BATH.library(40, self._rng), self._rng)
        self.calibration = assaycal.fit(data, ["dye"], units={"dye": "mg/L"})

    def frames(self) -> Iterator[Spectrum]:
        lamp = _LAMP_COUNTS * (1 - 0.4 * np.linspace(-1, 1, len(self.x)) ** 2)
        yield Spectrum(self.x, np.full(len(self.x), _DARK_COUNTS), "dark")
        yield Spectrum(self.x, np.rint(_DARK_COUNTS + lamp), "background")
        for number, amounts in enumerate(_wandering(VISIBLE_DYE_BATH, self._rng), start=1):
            self._truth[sample := f"bath-{number:04}"] = amounts
            absorbance = VISIBLE_DYE_BATH.measure(amounts, self._rng).y
            yield Spectrum(self.x, np.rint(_DARK_COUNTS + lamp * 10.0**-absorbance), sample)


class Chromatograph:
    """A second LC/UV, which runs the first one's calibration after a transfer from four standards."""

    def __init__(self, exports: Path, truth: Truth) -> None:
        self._exports, self._truth, self._rng = exports, truth, np.random.default_rng(3)
        self._numbers = itertools.count(1)
        self.calibration = self._calibrate()

    def inject(self) -> None:
        amounts = self._rng.uniform(4.0, 8.0, len(lcuv.DYES))
        self._truth[sample := f"run-{next(self._numbers):04}"] = dict(zip(lcuv.DYES, amounts, strict=True))
        run = lcuv.SECONDARY.measure(amounts, self._rng)
        header = ",".join(["time", *(f"{x:g}" for x in run.x)])
        table = np.column_stack([np.asarray(run.times), run.y])
        np.savetxt(self._exports / f"{sample}.csv", table, "%.6f", ",", header=header, comments="")

    def _calibrate(self) -> Calibration:
        mixtures, dyes = lcuv.draw_concentrations(24, self._rng), ["orange", "red"]
        data = lcuv.PRIMARY.measure_set(mixtures, self._rng)
        primary = assaycal.fit(data, dyes, factors=len(lcuv.DYES), units=dict.fromkeys(dyes, "mg/L"))
        standards = lcuv.SECONDARY.measure_set(mixtures[:4], self._rng)
        return assaycal.fit_transfer(primary, standards, method="second-order").calibration


def _save(spectrum: Spectrum, path: Path) -> None:
    lines = (f"{x:g},{y:.6f}\n" for x, y in zip(spectrum.x, spectrum.y, strict=True))
    path.write_text("".join(lines), encoding="utf-8")


def _wandering(instrument: Spectrometer, rng: np.random.Generator) -> Iterator[dict[str, float]]:
    """A process that is held near the middle of each component's range."""
    low, high = np.array([(each.low, each.high) for each in instrument.components.values()]).T
    offset = np.zeros(len(low))
    while True:
        offset = 0.93 * offset + rng.normal(0, 0.03, len(low))
        yield dict(zip(instrument.components, low + (0.5 + offset) * (high - low), strict=True))
