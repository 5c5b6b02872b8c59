"""CPU time to read and decode a two-column file, beside ``numpy.loadtxt`` on the same file."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from assayio.formats import decode

FILES, POINTS, ROUNDS = 200, 700, 5


class Dialect(NamedTuple):
    header: str
    row: str
    delimiter: str | None
    decimal_comma: bool = False


DIALECTS = {
    "Commas, no header": Dialect("", "{x:g},{y:.6f}\n", ","),
    "Commas, a header, CR LF": Dialect("wavelength,absorbance\r\n", "{x:.1f},{y:.6f}\r\n", ","),
    "Tabs (.dpt)": Dialect("", "{x:.5f}\t{y:.5f}\r\n", "\t"),
    "`numpy.savetxt`, 19 digits": Dialect("", "{x:.18e} {y:.18e}\n", None),
    "Semicolons, decimal commas": Dialect("nm;A\r\n", "{x:.1f};{y:.6f}\r\n", ";", decimal_comma=True),
    "Aligned with spaces": Dialect("", "{x:10.2f}{y:12.6f}\n", None),
    "A title of its own above the header": Dialect("Sample {n}\nnm,A\n", "{x:.1f},{y:.6f}\n", ","),
    "OceanView text": Dialect(
        "Data from {n}.txt Node\n>>>>>Begin Spectral Data<<<<<\n", "{x:.2f}\t{y:.5f}\n", "\t"
    ),
}


def write_files(folder: Path, dialect: Dialect) -> list[Path]:
    axis, generator = 1100.0 + 2 * np.arange(POINTS), np.random.default_rng(0)
    paths = [folder / f"{n}.csv" for n in range(FILES)]
    for n, path in enumerate(paths):
        pairs = zip(axis, generator.uniform(0, 1, POINTS), strict=True)
        rows = "".join(dialect.row.format(x=x, y=y) for x, y in pairs)
        rows = rows.replace(".", ",") if dialect.decimal_comma else rows
        path.write_bytes((dialect.header.format(n=n) + rows).encode())
    return paths


def microseconds(read: Callable[[Path], object], paths: list[Path]) -> float:
    """A file's share of the quickest round."""
    rounds = []
    for _ in range(ROUNDS):
        start = time.process_time()
        for path in paths:
            read(path)
        rounds.append(time.process_time() - start)
    return 1e6 * min(rounds) / len(paths)


def compare(dialect: Dialect) -> tuple[float, float]:
    def ours(path: Path) -> np.ndarray:
        return decode(path.read_bytes(), path.name).entries[0].y

    def loadtxt(path: Path) -> np.ndarray:
        source = path.read_text().replace(",", ".").splitlines() if dialect.decimal_comma else path
        return np.loadtxt(source, delimiter=dialect.delimiter, skiprows=dialect.header.count("\n"))[:, 1]

    with tempfile.TemporaryDirectory() as folder:
        paths = write_files(Path(folder), dialect)
        np.testing.assert_array_equal(ours(paths[-1]), loadtxt(paths[-1]))
        return microseconds(ours, paths), microseconds(loadtxt, paths)


def main() -> None:
    print(f"| File of {POINTS} points | assayd, µs | `numpy.loadtxt`, µs | Ratio |\n|---|---|---|---|")
    for name, dialect in DIALECTS.items():
        ours, theirs = compare(dialect)
        print(f"| {name} | {ours:.0f} | {theirs:.0f} | {ours / theirs:.2f} |")


if __name__ == "__main__":
    main()
