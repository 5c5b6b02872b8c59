"""The real data sets and how each is split. They belong to others: ASSAYD_SHARED names their folder."""

import csv
import os
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from assaycal import Calibration, SampleSet

DATA = Path(os.environ.get("ASSAYD_SHARED", Path(__file__).resolve().parents[2] / "shared")) / "data"

CORN_PROPERTIES = ("moisture", "oil", "protein", "starch")
TABLET_RANGES = ((600.0, 1638.0),)
_TABLET_OUTLIERS = {f"cal{row:03}" for row in (19, 122, 126, 127)} | {
    f"test{row:03}" for row in (11, 145, 267, 294, 295, 313, 341, 342, 343)
}


class Split(NamedTuple):
    train: SampleSet
    test: SampleSet


@cache
def table(name: str, x_unit: str = "nm") -> SampleSet:
    """A file such as ``corn/m5.csv``."""
    if not (DATA / name).is_file():
        raise SystemExit(f"{DATA / name} is missing; set ASSAYD_SHARED to the folder that holds data/")
    with (DATA / name).open(newline="", encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    first = next(column for column, title in enumerate(header) if title[0].isdigit())
    values = np.array([[float(cell or "nan") for cell in row[1:]] for row in rows])
    return SampleSet.from_arrays(
        np.array(header[first:], dtype=float),
        values[:, first - 1 :],
        dict(zip(header[1:first], values.T, strict=False)),
        samples=[row[0] for row in rows],
        x_unit=x_unit,
        y_kind="absorbance",
    )


def joined(names: Iterable[str]) -> SampleSet:
    first, *others = map(table, names)
    return sum(others, first)


def corn(instrument: str = "m5") -> Split:
    """On m5, mp5 or mp6. Every fourth row is the test set."""
    data = table(f"corn/{instrument}.csv")
    tested = np.arange(len(data)) % 4 == 3
    return Split(data.take(np.flatnonzero(~tested)), data.take(np.flatnonzero(tested)))


def tablets(instrument: int = 1) -> Split:
    """On instrument 1 or 2, without the known outliers. Calibrate ``assay`` with ``TABLET_RANGES``."""
    parts = (table(f"tablets2002/inst{instrument}_{part}.csv") for part in ("calibrate", "test"))
    return Split(
        *(
            part.take([row for row, sample in enumerate(part.samples) if sample not in _TABLET_OUTLIERS])
            for part in parts
        )
    )


def tecator() -> Split:
    """Calibrate ``fat``, on the train and monitor sets together."""
    return Split(table("tecator/train.csv") + table("tecator/monitor.csv"), table("tecator/test.csv"))


def wulfert(celsius: int = 30) -> Split:
    """At 30, 40, 50, 60 or 70 degrees."""
    return Split(table(f"wulfert/T{celsius}_train.csv"), table(f"wulfert/T{celsius}_test.csv"))


def with_samples(data: SampleSet, samples: list[str] | tuple[str, ...]) -> SampleSet:
    """The spectra with these ids, such as the standards."""
    return data.take([data.samples.index(sample) for sample in samples])


def rmsep(calibration: Calibration, test: SampleSet) -> dict[str, float]:
    predictions = calibration.predict(test)
    return {
        name: float(np.sqrt(np.nanmean((predictions[name] - test.references[name]) ** 2)))
        for name in calibration.properties
    }


def geometric_mean(values: list[float]) -> float:
    return float(np.exp(np.mean(np.log(values))))


def print_row(*cells: object) -> None:
    """One line of a Markdown table."""
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_header(*titles: str) -> None:
    print_row(*titles)
    print_row(*["---"] * len(titles))


def print_table(header: list[str], rows: list[list[object]]) -> None:
    """As Markdown, with an empty line after it."""
    print_header(*header)
    for cells in rows:
        print_row(*cells)
    print(flush=True)
