"""The real daemon with any number of channels, a ledger of what was sent, and the audit of its store."""

import os
import sqlite3
import subprocess
import time
from collections import Counter
from contextlib import closing
from dataclasses import replace
from functools import cache

import numpy as np

import assaycal
from assaycal.simulation.mixtures import NIR_MEAL
from assayd.store.packing import unpack
from tests.end_to_end.harness import LIBRARY, Site, two_columns
from tests.support import ASSAYD, cli, wait_for

KINDS = 101
"""Different spectra, sent in turn. A value that lands on the wrong sample shows unless it is 101 off."""


class Unavailable(Exception):
    """This machine or user can't cause the fault."""


class Stock:
    """A calibration, and spectra for it as numbers and as text."""

    def __init__(self, points):
        rng = np.random.default_rng(points)
        self.instrument = replace(NIR_MEAL, channels=points, last_nm=1100.0 + 1400 // points * (points - 1))
        self.calibration = assaycal.fit(self.instrument.measure_set(LIBRARY, rng), ["protein"], factors=4)
        made = [self.instrument.measure(self.instrument.draw(rng), rng) for _ in range(KINDS)]
        self.cells = [",".join(f"{y:.6f}" for y in spectrum.y) for spectrum in made]
        self.files = [two_columns(spectrum).encode() for spectrum in made]
        self.y = np.array([cells.split(",") for cells in self.cells], float)
        self.header = "sample," + ",".join(f"{x:g}" for x in self.instrument.x) + "\n"


stock_of = cache(Stock)


class Plant(Site):
    """Each channel reads the folder of its name. Sample ``s12`` is always spectrum 12 of the stock."""

    def __init__(self, folder, channels=("dryer",), points=700):
        self.stock, self.channels = stock_of(points), channels
        super().__init__(folder)
        self.sent = {name: [] for name in channels}
        self.command, self.environment = ASSAYD, {}
        self.stock.calibration.save(folder / "meal.assay")
        for name in channels:
            (folder / name).mkdir()

    def configure(self, tables="", *, channel="", source=""):
        each = (
            f'[channels.{name}]\ncalibration = "meal.assay"\n{channel}\n'
            f'[channels.{name}.source]\ntype = "folder"\npath = "{name}"\n{source}\n'
            for name in self.channels
        )
        self.replace(self.config, f'[http]\nlisten = "127.0.0.1:{self.port}"\n{"".join(each)}{tables}')

    def launch(self):
        with (self.folder / "log").open("ab") as log:
            self.process = subprocess.Popen(
                [*self.command, "run", str(self.config)], stderr=log, env=os.environ | self.environment
            )

    def timed_start(self):
        began = time.perf_counter()
        self.start()
        return time.perf_counter() - began

    def next_sample(self, channel="dryer"):
        """Enter a sample in the ledger, and return its id and its place in the stock."""
        number = len(self.sent[channel])
        self.sent[channel].append(f"s{number}")
        return f"s{number}", number % KINDS

    def send(self, count=1, channel="dryer", into=None):
        """Write two-column files as an instrument does, and return the last one's path."""
        for _ in range(count):
            sample, kind = self.next_sample(channel)
            path = (into or self.folder / channel) / f"{sample}.csv"
            path.write_bytes(self.stock.files[kind])
        return path

    def rows(self, count, channel="dryer"):
        samples = (self.next_sample(channel) for _ in range(count))
        return "".join(f"{sample},{self.stock.cells[kind]}\n" for sample, kind in samples)

    def send_table(self, rows, channel="dryer"):
        path = self.folder / channel / f"table{len(self.sent[channel])}.csv"
        self.replace(path, self.stock.header + self.rows(rows, channel))
        return path

    def connect(self):
        """Read the store with SQLite alone, so that no fault of ours can hide another."""
        address = f"{(self.state / 'assayd.db').as_uri()}?mode=ro"
        return closing(sqlite3.connect(address, uri=True, isolation_level=None))

    def query(self, sql, *parameters):
        with self.connect() as connection:
            return connection.execute(sql, parameters).fetchall()

    def stored(self):
        if not (self.state / "assayd.db").exists():
            return 0
        return self.query("SELECT coalesce(max(id), 0) FROM measurements")[0][0]

    def total(self):
        return sum(map(len, self.sent.values()))

    def work_off(self, timeout=600):
        total = self.total()

        def done():
            assert self.process.poll() is None, self.log()[-2000:]
            return self.stored() >= total

        wait_for(done, f"{total} measurements", timeout)

    def latency(self, channel="dryer", pause=0.002):
        """Send one file, and return the seconds from its closing to the commit."""
        query = "SELECT sample FROM measurements WHERE channel = ? ORDER BY id DESC LIMIT 1"
        with self.connect() as connection:
            connection.execute(query, (channel,)).fetchall()
            sample, closed = self.send(channel=channel).stem, time.perf_counter()
            while connection.execute(query, (channel,)).fetchall() != [(sample,)]:
                assert time.perf_counter() < closed + 60, f"{sample} of {channel} was not recorded"
                time.sleep(pause)
            return time.perf_counter() - closed

    def verify(self, *, may_miss=(), rejections=0):
        """Fail unless the store holds all that was sent, once, with the right numbers. Returns the count."""
        assert self.query("PRAGMA integrity_check") == [("ok",)]
        cli("audit", self.config, "--verify")
        assert not (trace := self.log().partition("Traceback")[2]), trace[:2000]
        assert self.query("SELECT count(*) FROM measurements WHERE status = 'rejected'") == [(rejections,)]
        count = 0
        for channel, sent in self.sent.items():
            found = Counter(self._verified_samples(channel))
            assert not (lost := set(sent) - found.keys() - set(may_miss)), f"lost: {sorted(lost)[:10]}"
            assert not (extra := found - Counter(sent)), f"doubled: {extra.most_common(10)}"
            count += found.total()
        return count

    def _verified_samples(self, channel):
        @cache
        def values(calibration):
            kept = assaycal.load(self.state / "calibrations" / f"{calibration}.assay")
            return kept.predict(self.stock.y)["protein"]

        with self.connect() as connection:
            (pruned,) = connection.execute("SELECT value FROM meta WHERE key = 'pruned_through'").fetchone()
            for number, sample, calibration, value, y in connection.execute(
                """SELECT id, sample, calibration, value, y FROM measurements
                   LEFT JOIN results ON results.measurement = id LEFT JOIN spectra ON spectra.measurement = id
                   WHERE channel = ? AND status != 'rejected'""",
                (channel,),
            ):
                kind = int(sample.rpartition("s")[2]) % KINDS
                assert abs(value - values(calibration)[kind]) < 1e-9, f"{sample} has the wrong value"
                if number > pruned:
                    assert np.array_equal(unpack(y), self.stock.y[kind]), f"{sample} has the wrong spectrum"
                yield sample

    def memory(self, key="VmRSS"):
        """The daemon's resident memory in MB."""
        lines = self._about("status").read_text().splitlines()
        return next(int(line.split()[1]) for line in lines if line.startswith(key)) * 1024 / 1e6

    def open_files(self):
        return len(list(self._about("fd").iterdir()))

    def bytes_read(self):
        return int(self._about("io").read_text().split()[1])

    def cpu_seconds(self):
        fields = self._about("stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    def _about(self, what):
        return self.folder.joinpath("/proc", str(self.process.pid), what)
