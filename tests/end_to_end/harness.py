"""A site for tests: a config, a calibration, an export folder, and the real daemon as a process."""

import csv
import io
import json
import os
import signal
import subprocess
import urllib.error
import urllib.request
from dataclasses import replace
from functools import cache

import numpy as np
from prometheus_client.parser import text_string_to_metric_families

import assaycal
from assaycal.simulation.mixtures import NIR_MEAL
from tests.support import ASSAYD, WINDOWS, cli, free_port, rename_over, wait_for

INSTRUMENT = replace(NIR_MEAL, channels=176, noise_au=0.001)
NEW_LAMP = replace(INSTRUMENT, gain=1.12, baseline_au=0.03, shift_nm=3.0)
LIBRARY = INSTRUMENT.library(40, np.random.default_rng(0))
MIDDLE = {"protein": 9.0, "moisture": 11.0, "oil": 4.0, "starch": 65.0}
CHECK_STANDARD = """
[channels.dryer.check_standards.flour]
match = "CHECK*"
expected = { protein = 9.0 }
tolerance = { protein = 0.3 }
"""
_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


@cache
def calibration(*properties, seed=0):
    data = INSTRUMENT.measure_set(LIBRARY, np.random.default_rng(seed))
    names = properties or ("protein",)
    return assaycal.fit(data, names, factors=4, units=dict.fromkeys(names, "%"))


def fetch(url, **headers):
    """The HTTP status and the body; status 0 if nothing answers."""
    try:
        with _DIRECT.open(urllib.request.Request(url, headers=headers), timeout=30) as reply:
            return reply.status, reply.read().decode()
    except urllib.error.HTTPError as refusal:
        with refusal:
            return refusal.code, refusal.read().decode()
    except OSError:
        return 0, ""


def two_columns(spectrum):
    return "".join(f"{x:g},{y:.6f}\n" for x, y in zip(spectrum.x, spectrum.y, strict=True))


class Site:
    """One channel, ``dryer``, reads ``exports``. As a context it kills the daemon at the end."""

    def __init__(self, folder, properties=()):
        self.folder, self.port, self.process = folder, free_port(), None
        self.config, self.exports, self.state = folder / "assayd.toml", folder / "exports", folder / "state"
        self.rng = np.random.default_rng(1)
        self.exports.mkdir(parents=True)
        calibration(*properties).save(folder / "meal.assay")
        self.configure()

    def __enter__(self):
        return self

    def __exit__(self, *error):
        if self.process and self.process.poll() is None:
            self.kill()

    def configure(self, tables="", *, channel="", source="", http=""):
        """``channel``, ``source`` and ``http`` are more keys for those tables; ``tables`` follows them."""
        self.replace(
            self.config,
            f'[http]\nlisten = "127.0.0.1:{self.port}"\n{http}\n'
            f'[channels.dryer]\ncalibration = "meal.assay"\n{channel}\n'
            f'[channels.dryer.source]\ntype = "folder"\npath = "exports"\n{source}\n{tables}',
        )

    def replace(self, path, text):
        draft = self.folder / "draft"
        draft.write_text(text, encoding="utf-8")
        rename_over(draft, path)

    def drop(self, name, instrument=INSTRUMENT, **amounts):
        """Export a spectrum as ``name``.csv: the middle mixture, but for the amounts given."""
        path = self.exports / f"{name}.csv"
        self.replace(path, two_columns(instrument.measure(MIDDLE | amounts, self.rng)))
        return path

    def measure(self, name, instrument=INSTRUMENT, **amounts):
        """Export a spectrum, wait until the running daemon has it, and return its first row."""
        self.drop(name, instrument, **amounts)
        return self.result_of(name)

    def result_of(self, sample):
        wait_for(lambda: (self.channel()["last_measurement"] or {}).get("sample") == sample, sample)
        return next(row for row in self.results() if row["sample"] == sample)

    def launch(self, **options):
        if WINDOWS:  # it has no signals, so the daemon is stopped as its service's host does it
            options["env"] = {**options.get("env", os.environ), "ASSAYD_HOSTED": "1"}
            options |= {"stdin": subprocess.PIPE, "stdout": subprocess.DEVNULL}
        with (self.folder / "log").open("ab") as log:
            self.process = subprocess.Popen([*ASSAYD, "run", str(self.config)], stderr=log, **options)

    def start(self, **options):
        def ready():
            assert self.process.poll() is None, self.log()
            return self.get("/readyz")[0] == 200

        self.launch(**options)
        wait_for(ready, "the daemon to be ready")
        return self

    def stop(self, how=signal.SIGTERM):
        if WINDOWS:
            self.process.stdin.close()
        else:
            self.process.send_signal(how)
        return self.process.wait(30)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def log(self):
        return (self.folder / "log").read_text(encoding="utf-8")

    def url(self, path="/"):
        return f"http://127.0.0.1:{self.port}{path}"

    def get(self, path, **headers):
        return fetch(self.url(path), **headers)

    def api(self, path):
        code, body = self.get(f"/api/v1/{path}")
        assert code == 200, body or self.log()
        return json.loads(body)

    def channel(self, name="dryer"):
        return self.api("status")["channels"][name]

    def causes(self, name="dryer"):
        return [condition["cause"] for condition in self.channel(name)["conditions"]]

    def metric(self, name, **labels):
        """The value of the one series of ``assayd_<name>`` with these labels, or None."""
        found = [
            sample.value
            for family in text_string_to_metric_families(self.get("/metrics")[1])
            for sample in family.samples
            if sample.name == f"assayd_{name}" and labels.items() <= sample.labels.items()
        ]
        assert len(found) <= 1, found
        return found[0] if found else None

    def results(self, *options):
        return list(csv.DictReader(io.StringIO(cli("results", self.config, *options).stdout)))

    def audit(self):
        return [json.loads(line) for line in cli("audit", self.config).stdout.splitlines()]

    def recalibration(self, request):
        """Wait until the request with this id is settled, and return its record."""

        def settled():
            found = self.channel()["recalibration"]
            return found and found["id"] == request and found["outcome"] != "running" and found

        return wait_for(settled, f"recalibration {request}", timeout=180)
