"""kill -9, beside files, recalibrations and a serial line."""

import json
import os
import random
import signal
import threading
import time
import tty
from collections import Counter
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np

from benchmarks.faults.disks import unwritable
from benchmarks.faults.plant import Plant
from tests.end_to_end.harness import LIBRARY
from tests.support import table, wait_for


@contextmanager
def repeating(step, pause):
    """Call ``step`` over and over beside the block."""
    stop, errors = threading.Event(), []

    def run():
        try:
            while not stop.wait(pause):
                step()
        except Exception as error:
            errors.append(error)

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
    if errors:
        raise errors[0]


def kills(folder, long):
    """A thousand, twenty to each plant: in one, the files would pile up and slow every start."""
    found = Counter()
    for seed in range(50 if long else 1):
        found += kill_plant(folder / str(seed), seed, 5 if long else 1)
    return (
        "{kills:,} kills; {measurements:,} measurements and {recalibrations} recalibrations, each stored "
        "once; all {published:,} results seen over HTTP survived"
    ).format_map(found)


def kill_plant(folder, seed, rounds):
    """Each kill comes at a random moment of the start, of ingest, of a fit, or of storing a fit's outcome."""
    rng, moments, published, requests = random.Random(seed), Counter(), {}, 0
    with Plant(folder, ("dryer", "table", "files"), points=175) as plant:
        growing = folder / "table" / "log.csv"
        growing.write_text(plant.stock.header)

        def export():
            plant.send(channel="dryer")
            plant.send(rng.choice([1, 1, 1, 20]), "files")
            with growing.open("a") as file:
                file.write(plant.rows(3, "table"))

        with repeating(export, 0.05):
            for moment in ("start", "ingest", "fit", "outcome") * rounds:
                if moment in ("fit", "outcome") and len(_settled(plant)) == requests:
                    _request_recalibration(plant, requests := requests + 1)
                if moment == "start":
                    plant.launch()
                    time.sleep(rng.uniform(0.2, 1.0))
                else:
                    _await_moment(plant, moment, rng, published)
                assert plant.stop(signal.SIGKILL) == -signal.SIGKILL, plant.log()
                moments[moment] += 1
        plant.start().work_off()
        plant.recalibration(f"r{requests}")
        assert plant.stop() == 0
        count, settled = plant.verify(), _settled(plant)
        assert settled == [(f"r{number + 1}", "accepted") for number in range(requests)], settled
        assert plant.query("SELECT count(*) FROM activations WHERE channel = 'dryer'") == [(requests + 1,)]
        assert published.items() <= dict(plant.query("SELECT id, sample FROM measurements")).items()
        assert not list(plant.state.rglob("*.part"))
    return Counter(
        kills=moments.total(), measurements=count, recalibrations=requests, published=len(published)
    )


def _await_moment(plant, moment, rng, published):
    # The report is written first, then the calibration, and then the commit.
    step = rng.choice(["reports/*.html", "calibrations/*.assay", None, None])

    def progress():
        return set(plant.state.glob(step)) if step else _settled(plant)

    before, settled = progress(), _settled(plant)
    plant.start()
    if moment == "outcome":
        deadline = time.monotonic() + 120
        # A calibration that an earlier try has left is not new.
        while progress() == before and _settled(plant) == settled:
            assert time.monotonic() < deadline, f"no outcome after {settled}"
            time.sleep(0.001)
        time.sleep(rng.uniform(0, 0.005))
        return
    until = time.monotonic() + rng.uniform(0, 0.5)
    while time.monotonic() < until:
        for channel in plant.api("status")["channels"].values():
            if last := channel["last_measurement"]:
                assert published.setdefault(last["id"], last["sample"]) == last["sample"]
        time.sleep(rng.uniform(0, 0.03))


def _settled(plant):
    if not (plant.state / "assayd.db").exists():
        return []
    return plant.query("SELECT request, outcome FROM recalibrations ORDER BY id")


def _request_recalibration(plant, number):
    """The lamp changes back and forth, so that each request is an improvement."""
    lamp = replace(plant.stock.instrument, gain=1.0 + 0.15 * (-1) ** number)
    standards = lamp.measure_set(dict(list(LIBRARY.items())[:15]), np.random.default_rng(number))
    (plant.folder / f"lamp{number}.csv").write_text(table(standards))
    plant.configure(
        f'[channels.dryer.recalibrate]\nid = "r{number}"\nmethod = "pds"\nsecondary = "lamp{number}.csv"'
    )


def kills_in_backlog(folder, long):
    """Each kill is sure to find the daemon at work, between the parts of a table or the files of a batch."""
    rng, count = random.Random(0), 30 if long else 2
    with Plant(folder, ("dryer", "table"), points=50) as plant:
        plant.configure(source='settle = "20ms"')
        for _ in range(count):
            if (before := plant.stored()) > plant.total() - 2000:
                plant.send(1000)
                plant.send_table(2000, "table")
            plant.launch()
            wait_for(lambda before=before: plant.stored() > before, "the work to begin")
            time.sleep(rng.uniform(0, 0.05))
            plant.stop(signal.SIGKILL)
            assert not long or plant.stored() < plant.total()
        plant.start().work_off()
        return f"{count} kills; {plant.verify():,} measurements stored once"


class _Line:
    """An instrument that streams over a pseudo-terminal, whether or not anybody listens."""

    def __init__(self, plant):
        self._plant, self.sent_at = plant, {}
        self._near, self._far = os.openpty()
        tty.setraw(self._far)
        os.set_blocking(self._near, False)
        plant.replace(
            plant.config,
            f'[http]\nlisten = "127.0.0.1:{plant.port}"\n[channels.dryer]\ncalibration = "meal.assay"\n'
            f'[channels.dryer.source]\ntype = "serial"\nprotocol = "lines"\nurl = "{os.ttyname(self._far)}"\n'
            f"axis = {json.dumps(plant.stock.instrument.x.tolist())}\n",
        )

    def send(self):
        row = self._plant.rows(1)
        with suppress(BlockingIOError):
            os.write(self._near, row.encode())
        self.sent_at[row.partition(",")[0]] = time.monotonic()

    def close(self):
        os.close(self._near)
        os.close(self._far)


def serial(folder, long):
    """Of the frames sent while it listened, only the last before a kill may be missing."""
    rng, lives = random.Random(0), []
    with Plant(folder, points=50) as plant:
        line = _Line(plant)
        with repeating(line.send, 0.01):
            for life in range(30 if long else 2):
                plant.start()
                first = wait_for(lambda: _recorded_since_start(plant), "a frame")
                if not life:
                    with unwritable(plant):
                        wait_for(lambda: (plant.metric("backlog") or 0) > 50, "frames to queue up")
                    wait_for(lambda: plant.metric("backlog") < 3, "the queue to empty")
                time.sleep(rng.uniform(0.1, 0.4))
                lives.append((line.sent_at[first], time.monotonic()))
                plant.stop(signal.SIGKILL)
        line.close()
        count = plant.verify(may_miss=line.sent_at)
        stored = {sample for (sample,) in plant.query("SELECT sample FROM measurements")}
    lost, oldest = 0, 0.0
    for began, killed in lives:
        heard = [sample for sample, at in line.sent_at.items() if began <= at <= killed]
        kept = [sample for sample in heard if sample in stored]
        assert kept == heard[: len(kept)], "a frame is missing from the middle of a run"
        lost += len(heard) - len(kept)
        oldest = max([oldest, *(killed - line.sent_at[sample] for sample in heard[len(kept) :])])
    age = f", none older than {oldest * 1e3:.0f} ms" if lost else ""
    return (
        f"{count:,} frames at 100 a second, none doubled or wrong, and none lost while the disk failed; "
        f"{len(lives)} kills lost {lost} that had been sent{age}"
    )


def _recorded_since_start(plant):
    return plant.metric("processing_seconds_count") and plant.channel()["last_measurement"]["sample"]
