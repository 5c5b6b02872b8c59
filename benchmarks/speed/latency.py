"""From a file's closing to its commit, as another process sees it in the database."""

import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from benchmarks.faults.plant import Plant
from benchmarks.speed.row import Row, ms
from tests.support import run_assayd

_LOOK_SECONDS = 0.0002
_LINE_KEYS = """
product_from = "grade"
changeover = "1s"
average = "30s"
derived.protein_dry = "protein * 100 / 89"
adjust.protein = { bias = 0.12, slope = 1.01 }
idle = { match = "EMPTY*", level_below = 0.0001, input = "belt", equals = "0" }
lab = { path = "lab.csv", lag = "4m" }
products.maize = { code = "3", limits.protein = { low = 7.5, high = 10.0 } }
products.wheat = { code = "4" }
"""
_LINE_TABLES = """
[inputs]
grade = { type = "file", path = "grade.txt" }
belt = { type = "file", path = "belt.txt" }
"""


def in_turns(plants, count):
    """Each one's latencies. They take turns, so that a busy machine slows them alike."""
    times = np.empty((count + 10, len(plants)))
    for row in times:
        for column, plant in enumerate(plants):
            time.sleep(0.015)
            row[column] = plant.latency(pause=_LOOK_SECONDS)
    return times[10:].T


def summary(times):
    return f"median {ms(np.median(times))}, p99 {ms(np.percentile(times, 99))}"


def is_quick(times):
    return np.median(times) <= 0.010 and np.percentile(times, 99) <= 0.050


def latency(folder):
    with Plant(folder / "ours") as plant, Plant(folder / "bare") as bare:
        bare.state.mkdir()
        script = Path(__file__).with_name("bare_watcher.py")
        command = [sys.executable, "-P", script, bare.folder / "dryer", bare.state / "assayd.db"]
        bare.process = subprocess.Popen(command, stdout=subprocess.PIPE)
        bare.process.stdout.readline()
        ours, theirs = in_turns([plant.start(), bare], 500)
        assert plant.verify() == bare.stored()
    beside = f"watchdog's event and one commit: {summary(theirs)}"
    ratio = np.median(ours) / np.median(theirs)
    told, met = f"{summary(ours)}; {ratio:.1f} times as long", is_quick(ours) and ratio <= 2
    yield Row("File closed to result committed", told, beside, "10 ms, 50 ms, 2 times", met)


def line(folder):
    """A channel with all that a production line needs, beside one with none of it."""
    with Plant(folder / "line") as plant, Plant(folder / "plain") as plain:
        for name, text in {"grade.txt": "3", "belt.txt": "1", "lab.csv": "sample,protein\n"}.items():
            (plant.folder / name).write_text(text)
        plant.configure(_LINE_TABLES, channel=_LINE_KEYS)
        ours, theirs = in_turns([plant.start(), plain.start()], 500)
        channel = plant.channel()
        assert channel["product"] == "maize" and channel["values"]["protein_dry"]["averaged"] > 1
    ratio = np.median(ours) / np.median(theirs)
    yield Row(
        "The same with inputs, products, idleness, adjustment, averaging and a derived value",
        f"{summary(ours)}; {ratio:.2f} times as long",
        f"with none: {summary(theirs)}",
        "1.25 times",
        ratio <= 1.25,
    )


def history(folder):
    """Tables fill the store, and short spectra keep that cheap."""
    counts, storing, printing = (20_000, 200_000), [], []
    with Plant(folder / "a", points=50) as new, Plant(folder / "b", points=50) as old:
        old.start()
        for count in counts:
            while len(old.sent["dryer"]) < count:
                old.send_table(5000)
                old.work_off()
            storing.append(old.cpu_seconds())
            printing.append(_cpu_seconds_of("results", old.config))
        new_times, old_times = in_turns([new.start(), old], 200)
        assert old.stop() == 0
        start = old.timed_start()
        for plant in (new, old):
            plant.verify()
    ratio = np.median(old_times) / np.median(new_times)
    yield Row(
        f"Latency with {counts[1]:,} stored results",
        summary(old_times),
        f"with none: {summary(new_times)}",
        "no growth",
        ratio < 1.25,
    )
    yield Row(f"Start to ready with {counts[1]:,} stored results", ms(start), "", "1.5 s", start <= 1.5)
    yield tenfold("Storing", "results", counts, storing)
    yield tenfold("`assayd results` of", "results", counts, printing)


def _cpu_seconds_of(*arguments):
    before = sum(os.times()[2:4])
    run_assayd(*arguments)
    return sum(os.times()[2:4]) - before


def tenfold(work, things, counts, seconds):
    ratio = seconds[1] / seconds[0]
    return Row(
        f"{work} {counts[1]:,} {things}",
        f"{ms(seconds[1])} of CPU, {ratio:.1f} times as much",
        f"{counts[0]:,} {things}: {ms(seconds[0])}",
        "about 10 times",
        ratio <= 11,
    )


def channels(folder):
    """Each channel gets a file every second, all at the same instant, which is the worst case."""
    counts, seconds, duration = (5, 50), [], 15
    for count in counts:
        names = [f"c{number}" for number in range(count)]
        with Plant(folder / str(count), names) as plant:
            start = plant.timed_start()
            _tick(plant, names)
            before, began, times = plant.cpu_seconds(), time.monotonic(), []
            for second in range(1, duration + 1):
                times += _tick(plant, names)
                if second == duration:
                    plant.get("/metrics")
                time.sleep(max(0.0, began + second - time.monotonic()))
            seconds.append(plant.cpu_seconds() - before)
            memory = plant.memory()
            plant.verify()
    yield Row(
        f"{count} channels, a spectrum a second each",
        f"{summary(times)}; {seconds[1] / duration:.0%} of a core, {memory:.0f} MB; ready in {ms(start)}",
        "",
        "keeps up",
        max(times) < 1,
    )
    yield tenfold(f"{duration} s of", "channels", counts, seconds)


def _tick(plant, names):
    seen, closed, times = plant.stored(), {}, []
    for name in names:
        plant.send(channel=name)
        closed[name] = time.perf_counter()
    with plant.connect() as connection:
        while closed:
            time.sleep(0.001)
            rows = connection.execute("SELECT channel FROM measurements WHERE id > ?", (seen,)).fetchall()
            times += [time.perf_counter() - closed.pop(name) for (name,) in rows]
            seen += len(rows)
            assert all(time.perf_counter() < at + 60 for at in closed.values()), plant.log()
    return times
