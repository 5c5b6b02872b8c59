"""A real service and store on a simulated line, whose clocks, folder and plant signals a test controls."""

import hashlib
import math
import time
from contextlib import ExitStack
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from unittest import mock

import numpy as np

from assayd.channel.marks import PRODUCT, Inbox
from assayd.channel.state import conditions
from assayd.channel.steps.draft import Context
from assayd.config.loading import load_config
from assayd.service.service import Service
from assayd.store import incidents, measurements
from assayd.store.inputs import NOT_WATCHED, InputHistory
from assayio.inputs.base import Change
from assayio.sources.base import Delivery, Reading, SourceHealth
from tests.end_to_end.harness import INSTRUMENT, MIDDLE, calibration

START = 1_800_000_000.25
PROPERTIES = ("protein", "moisture")


@dataclass(frozen=True)
class File:
    name: str
    spectrum: object
    written_at: float


class Signals:
    """Stands in for the service's inputs, which have threads and tests of their own."""

    def __init__(self):
        self.values, self._histories = {}, {}

    def tell(self, name, value):
        change = Change(time.time(), value, None if value is not None else NOT_WATCHED)
        self._histories = {**self._histories, name: self._histories.get(name, InputHistory()).after([change])}

    def histories(self, names=None):
        return self._histories

    latest = histories

    def configure(self, settings):
        pass

    def close(self):
        pass


class Line:
    """While the daemon is down, exports wait in a backlog. ``offset`` is the instrument's clock error."""

    def __init__(self, folder, keys="", tables="", *, states_time=True, folder_on_instrument=False):
        self.folder, self.name, self.keys, self.tables = folder, "dryer", keys, tables
        self.states_time, self.folder_on_instrument = states_time, folder_on_instrument
        self.now, self.offset, self.service = START, 0.0, None
        self.signals, self.backlog, self._rng = Signals(), [], np.random.default_rng(0)
        self._patches = ExitStack()
        (folder / "exports").mkdir(parents=True)
        self.install("meal", 0)

    def __enter__(self):
        self._patches.enter_context(mock.patch("time.time", lambda: self.now))
        self._patches.enter_context(mock.patch("time.monotonic", lambda: self.now - START))
        self.start()
        return self

    def __exit__(self, *error):
        with self._patches:
            self.stop()

    def install(self, name, seed):
        calibration(*PROPERTIES, seed=seed).save(self.folder / f"{name}.assay")

    def start(self):
        self.service = Service(self._config())
        self.service.inputs = self.signals
        self.service.start()
        for name, value in self.signals.values.items():
            self.signals.tell(name, value)
        waiting, self.backlog = sorted(self.backlog, key=lambda file: file.written_at), []
        self._record(waiting, absent_at=None)

    def stop(self):
        if self.service:
            self.service.close()
            for name in self.signals.values:
                self.signals.tell(name, None)
        self.service = None

    def reload(self):
        if self.service:
            self.service.reload(self._config())

    def wait(self, seconds):
        self.now += seconds

    def signal(self, name, value):
        self.signals.values[name] = value
        if self.service:
            self.signals.tell(name, value)

    def mark(self, kind, count=1, product=""):
        Inbox(self.folder / "state", self.name).post(kind, count, 1800 if count else 0, product)
        self.wait(1)
        if self.service:
            self._record([], None)

    def choose(self, product):
        self.mark(PRODUCT, 0, product)

    def measure(self, name, *, scale=1.0, instrument=INSTRUMENT, pause=5, **amounts):
        self.wait(pause)
        spectrum = instrument.measure(MIDDLE | amounts, self._rng)
        stated = datetime.fromtimestamp(math.floor(self.now + self.offset), UTC) if self.states_time else None
        file = self.export(name, replace(spectrum, y=spectrum.y * scale, measured_at=stated))
        self.wait(1)
        return file

    def spectrum(self, age=None, **amounts):
        """Dated this many seconds ago, or without a time inside."""
        stated = None if age is None else datetime.fromtimestamp(math.floor(self.now - age), UTC)
        return replace(INSTRUMENT.measure(MIDDLE | amounts, self._rng), measured_at=stated)

    def export(self, name, spectrum, written_at=None, unseen_for=0.1):
        written_at = written_at or self.now + self.offset * self.folder_on_instrument
        file = File(name, replace(spectrum, sample=name), written_at)
        if self.service:
            self._record([file], absent_at=self.now - unseen_for)
        else:
            self.backlog.append(file)
        return file

    def view(self):
        return replace(self.service.channels[self.name].view(), source=SourceHealth(True))

    def stored(self):
        return {each.sample: each for each in measurements.history(self.service.store)}

    def doubted(self):
        with self.service.store.reading() as connection:
            doubts = incidents.Doubts(connection)
        return {sample for sample, each in self.stored().items() if doubts.about(each)}

    def _record(self, files, absent_at):
        channel = self.service.channels[self.name]
        readings = (
            Reading(
                *(f"{file.name}.dx", file.name, file.spectrum),
                identity=hashlib.md5(file.name.encode()).digest(),
                written_at=file.written_at,
                noticed_at=self.now,
                absent_at=absent_at,
            )
            for file in files
        )
        context = Context(channel.setup, self.signals.histories(), channel.lab.summary)
        channel.recorder.record(context, [Delivery([each]) for each in readings])

    def _config(self):
        path = self.folder / "assayd.toml"
        inputs = "".join(
            f'[inputs.{name}]\ntype = "file"\npath = "{name}.txt"\n' for name in ("grade", "belt")
        )
        path.write_text(
            f'{inputs}[channels.{self.name}]\ncalibration = "meal.assay"\n{self.keys}\n'
            f'source = {{ type = "folder", path = "exports" }}\n{self.tables}'.replace("dryer", self.name)
        )
        return load_config(path)


def causes(line):
    return [condition.cause for condition in conditions(line.view())]
