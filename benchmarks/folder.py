"""What the folder source costs by itself, with nothing predicted or stored.

Run ``python -m benchmarks.folder``. It makes 110,000 files, mostly hard links, in the temporary folder.
"""

import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from assayio.sources.base import FileStamp
from assayio.sources.folder import FolderSettings, FolderSource

BACKLOG, HANDLED, FRESH, IDLE_SECONDS = 10_000, 100_000, 5, 20


def text(points: int) -> str:
    values = np.random.default_rng(0).random(points)
    return "".join(f"{1100 + 2 * point},{value:.6f}\n" for point, value in enumerate(values))


def take(source: FolderSource, count: int) -> list[FileStamp]:
    stamps = []
    while len(stamps) < count:
        deliveries = source.poll(1.0)
        stamps += [delivery.stamp for delivery in deliveries]
        source.acknowledge(deliveries)
    return stamps


class Stamps:
    """A history without a database."""

    def __init__(self, known: list[FileStamp]) -> None:
        self.stamps = known.copy

    def traces_like(self, _, older):
        return []

    def has_untraced(self):
        return False


@contextmanager
def running(folder: Path, known: list[FileStamp], events: bool = True) -> Iterator[FolderSource]:
    source = FolderSource(
        FolderSettings(type="folder", path=folder, events=events), Stamps(known), lambda _: True
    )
    source.start()
    try:
        yield source
    finally:
        source.close()


def fill(folder: Path, count: int, content: str) -> None:
    folder.mkdir()
    for number in range(count):
        path = folder / f"{number:06}.csv"
        if number % 1000:
            path.hardlink_to(folder / f"{number - 1:06}.csv")
        else:
            path.write_text(content)


def backlog(folder: Path) -> None:
    fill(folder, BACKLOG, text(700))
    began = time.process_time()
    for path in folder.iterdir():
        np.loadtxt(path, delimiter=",")
    bare, began = time.process_time() - began, time.process_time()
    with running(folder, []) as source:
        take(source, BACKLOG)
    ours = time.process_time() - began
    print(f"{BACKLOG} files of 700 points: {ours:.2f} s of CPU, {ours / bare:.2f} times numpy.loadtxt's.\n")


def large_folder(folder: Path) -> None:
    fill(folder, HANDLED, text(10))
    with running(folder, []) as source:
        known = take(source, HANDLED)
    print(
        f"| With {HANDLED} handled files | CPU to start | Idle, of a core | Closed to delivered | Slowest |"
    )
    print("|---" * 5 + "|")
    for events in (True, False):
        began = time.process_time()
        with running(folder, known, events) as source:
            while not source.drained():
                time.sleep(0.05)
            start, began = time.process_time() - began, time.process_time()
            time.sleep(IDLE_SECONDS)
            idle, delays, content = (time.process_time() - began) / IDLE_SECONDS, [], text(700)
            for number in range(FRESH * (40 if events else 1)):
                (folder / f"new-{events}-{number}.csv").write_text(content)
                closed = time.perf_counter()
                known += take(source, 1)
                delays.append(1000 * (time.perf_counter() - closed))
                time.sleep(0.03)
        print(
            f"| {'Events' if events else 'Rescans alone'} | {start:.2f} s | {idle:.2%} "
            f"| {np.median(delays):.1f} ms | {max(delays):.0f} ms |"
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        backlog(Path(scratch, "backlog"))
        large_folder(Path(scratch, "large"))
