"""CPU time to read and decode a text file, beside ``numpy.loadtxt`` on the same file."""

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
    trailer: str = ""
    column: str | None = None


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
    "A third column of standard deviations": Dialect("nm,A,Std.Dev.\n", "{x:.1f},{y:.6f},0.001234\n", ","),
    "A third column, `column` chosen": Dialect(
        "nm,raw,net\n", "{x:.1f},{y:.6f},0.123456\n", ",", column="raw"
    ),
    "A third column, decimal commas": Dialect("nm;A;SD\r\n", "{x:.1f};{y:.6f};0.001234\r\n", ";", True),
    "A third column, aligned": Dialect("nm A SD\n", "{x:10.2f}{y:12.6f}    0.001234\n", None),
    "A third column, a second sample": Dialect("nm,lot 1,lot 2\n", "{x:.1f},{y:.6f},0.{x:.0f}\n", ","),
    "A third column of notes": Dialect("nm,A,note\n", "{x:.1f},{y:.6f},ok\n", ","),
    "A trailer of its own": Dialect("nm,A\n", "{x:.1f},{y:.6f}\n", ",", trailer="\nOperator,QA\nScan {n}\n"),
    "A trailer of 100 settings": Dialect(
        "nm,A\n", "{x:.1f},{y:.6f}\n", ",", trailer="\n" + "Slit width,2 nm\n" * 100 + "2024-01-02 10:{n}\n"
    ),
    "A trailer, tabs, no header": Dialect("", "{x:.1f}\t{y:.6f}\r\n", "\t", trailer="END\r\n"),
    "A title, a third column and a trailer": Dialect(
        "Sample {n}\nnm,A,SD\n", "{x:.1f},{y:.6f},0.001234\n", ",", trailer="End of scan {n}\n"
    ),
    "Cary CSV": Dialect(
        "lot {n},,\nWavelength (nm),Abs,\n",
        "{x:.1f},{y:.6f},\n",
        ",",
        trailer="\nlot {n},\nCollection Time: 1/15/2014 4:59:54 PM\n",
    ),
}


def write_files(folder: Path, dialect: Dialect) -> list[Path]:
    axis, generator = 1100.0 + 2 * np.arange(POINTS), np.random.default_rng(0)
    paths = [folder / f"{n}.csv" for n in range(FILES)]
    for n, path in enumerate(paths):
        pairs = zip(axis, generator.uniform(0, 1, POINTS), strict=True)
        rows = "".join(dialect.row.format(x=x, y=y) for x, y in pairs)
        rows = rows.replace(".", ",") if dialect.decimal_comma else rows
        path.write_bytes((dialect.header.format(n=n) + rows + dialect.trailer.format(n=n)).encode())
    return paths


def microseconds(reads: list[Callable[[Path], object]], paths: list[Path]) -> list[float]:
    """A file's share of each reader's quickest round. They take turns, so that other load hits them alike."""
    rounds = np.empty((ROUNDS, len(reads)))
    for turn, index in np.ndindex(rounds.shape):
        start = time.process_time()
        for path in paths:
            reads[index](path)
        rounds[turn, index] = time.process_time() - start
    return (1e6 * rounds.min(axis=0) / len(paths)).tolist()


def compare(dialect: Dialect) -> list[float]:
    def ours(path: Path) -> np.ndarray:
        return decode(path.read_bytes(), path.name, column=dialect.column).entries[0].y

    def loadtxt(path: Path) -> np.ndarray:
        source = path.read_text().replace(",", ".").splitlines() if dialect.decimal_comma else path
        above, rows = dialect.header.count("\n"), POINTS if dialect.trailer else None
        numeric = (0, 1) if dialect.row.rstrip().endswith(("ok", ",")) else None
        return np.loadtxt(
            source, delimiter=dialect.delimiter, skiprows=above, max_rows=rows, usecols=numeric
        )[:, 1]

    with tempfile.TemporaryDirectory() as folder:
        paths = write_files(Path(folder), dialect)
        np.testing.assert_array_equal(ours(paths[-1]), loadtxt(paths[-1]))
        return microseconds([ours, loadtxt], paths)


def main() -> None:
    print(f"| File of {POINTS} points | assayd, µs | `numpy.loadtxt`, µs | Ratio |\n|---|---|---|---|")
    for name, dialect in DIALECTS.items():
        ours, theirs = compare(dialect)
        print(f"| {name} | {ours:.0f} | {theirs:.0f} | {ours / theirs:.2f} |")


if __name__ == "__main__":
    main()
