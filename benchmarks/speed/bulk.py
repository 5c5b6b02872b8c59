"""Many files: working them off, and lying idle beside them."""

import shutil
import time

import numpy as np

from benchmarks.faults.plant import KINDS, Plant
from benchmarks.speed.latency import tenfold
from benchmarks.speed.row import Row, ms
from tests.support import run_assayd

_IDLE_SECONDS = 30


def backlog(folder):
    """``assayd run --once`` from launch to exit, on 700-point files. Each side's best of three."""
    count, ours, theirs = 10_000, [], []
    with Plant(folder) as plant:
        plant.send(count)
        paths = [folder / "dryer" / f"{sample}.csv" for sample in plant.sent["dryer"]]
        for _ in range(3):
            began = time.perf_counter()
            for path in paths:
                columns = np.loadtxt(path, delimiter=",")
            theirs.append(time.perf_counter() - began)
            shutil.rmtree(plant.state, ignore_errors=True)
            began = time.perf_counter()
            run_assayd("run", plant.config, "--once")
            ours.append(time.perf_counter() - began)
        (folder / "log").touch()
        plant.verify()
        assert np.array_equal(columns[:, 1], plant.stock.y[(count - 1) % KINDS])
    ratio = min(ours) / min(theirs)
    yield Row(
        f"A backlog of {count:,} two-column files",
        f"{ms(min(ours))}, {ratio:.1f} times as long",
        f"a loop of `numpy.loadtxt`: {ms(min(theirs))}",
        "2 times",
        ratio <= 2,
    )


def idle(folder):
    """The daemon that has worked the files off, and then a new one. Short spectra keep the folder small."""
    counts, seconds = (10_000, 100_000), []
    for count in counts:
        with Plant(folder / str(count), points=50) as plant:
            plant.send(count)
            plant.start().work_off()
            seconds.append(plant.cpu_seconds())
            if count == counts[-1]:
                yield _idle(plant, f"Idle, after working off {count:,} files that stay in the folder")
                assert plant.stop() == 0
                start = plant.timed_start()
                first = plant.latency()
                yield _idle(plant, "Idle, after a restart beside them")
                yield Row(
                    "Start to ready beside them",
                    f"{ms(start)}; first result {ms(first)} later",
                    "",
                    "1.5 s",
                    start <= 1.5,
                )
            plant.verify()
    yield tenfold("Working off", "files", counts, seconds)


def _idle(plant, work):
    time.sleep(2)
    before = plant.cpu_seconds()
    time.sleep(_IDLE_SECONDS)
    share, memory = (plant.cpu_seconds() - before) / _IDLE_SECONDS, plant.memory()
    return Row(
        work, f"{share:.2%} of a core, {memory:.0f} MB", "", "1%, 120 MB", share < 0.01 and memory < 120
    )


def start(folder):
    """The median of seven."""
    starts, helps = [], []
    with Plant(folder) as plant:
        for _ in range(7):
            starts.append(plant.timed_start())
            assert plant.stop() == 0
            began = time.perf_counter()
            run_assayd("--help")
            helps.append(time.perf_counter() - began)
    yield Row("Start to ready", ms(np.median(starts)), "", "1.5 s", np.median(starts) <= 1.5)
    yield Row("`assayd --help`", ms(np.median(helps)), "", "0.3 s", np.median(helps) <= 0.3)
