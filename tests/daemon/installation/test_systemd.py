"""`assayd service` with systemd, whose systemctl is played by a script that writes down its calls."""

import os
import shlex
import subprocess
from dataclasses import replace
from pathlib import Path

import pytest

from assayd.installation.plan import plan_for
from assayd.store import lock
from tests.end_to_end.harness import Site
from tests.servers import run_tool
from tests.support import cli

pwd = pytest.importorskip("pwd", reason="Windows has no systemd")
from assayd.installation import systemd  # noqa: E402

SYSTEMCTL = '#!/bin/sh\necho "$*" >> "$0.calls"\n[ "$1" != "$FAILING" ] || { echo it broke >&2; exit 1; }\n'


class Machine:
    def __init__(self, root):
        self.root, self.unit = root, root / "assayd.service"
        self.site = Site(root / 'line 1, 100% "$HOME" \\ é')
        (root / "systemctl").write_text(SYSTEMCTL)
        (root / "systemctl").chmod(0o755)

    def service(self, verb, *more, config=None, exit_code=0):
        words = verb, config or self.site.config, "--unit-dir", self.root, *more
        return cli("service", *words, exit_code=exit_code)

    def calls(self):
        record = self.root / "systemctl.calls"
        return record.read_text().splitlines() if record.exists() else []


@pytest.fixture
def machine(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    return Machine(tmp_path)


def keys(text):
    return dict(line.split("=", 1) for line in text.splitlines() if "=" in line and line[0] != "#")


def test_the_unit_runs_the_config_and_goes_without_its_state(machine, monkeypatch):
    monkeypatch.chdir(machine.site.folder)
    machine.service("install", config="assayd.toml")
    assert machine.calls() == ["daemon-reload", "enable assayd.service", "restart assayd.service"]
    unit = keys(machine.unit.read_text())
    assert unit["User"] == pwd.getpwuid(os.getuid()).pw_name
    assert str(machine.site.state) in shlex.split(unit["ReadWritePaths"].replace("%%", "%"))
    machine.site.drop("first")
    subprocess.run(
        [*shlex.split(unit["ExecStart"].replace("%%", "%").replace("$$", "$")), "--once"], check=True
    )
    assert run_tool("systemd-analyze", "verify", "--recursive-errors=no", machine.unit) == ""

    with lock.acquire(machine.site.state):
        machine.service("install")  # an upgrade, while the service runs
    machine.service("remove")
    assert machine.calls()[-2:] == ["disable --now assayd.service", "daemon-reload"]
    assert not machine.unit.exists()
    assert [row["sample"] for row in machine.site.results()] == ["first"]
    assert "no service assayd" in machine.service("remove", exit_code=1).stderr


def test_the_unit_is_loosened_only_as_far_as_the_config_needs(machine, monkeypatch):
    monkeypatch.setattr("sys.executable", "/opt/assayd/bin/python")
    machine.site.configure('[outputs.modbus]\nlisten = "127.0.0.1:502"\naddresses.dryer.protein = 100')
    plan = plan_for(machine.site.config, "assayd")
    loose = keys(systemd.unit(replace(plan, paths=(Path("/tmp/exports"),)), "nir"))
    tight = keys(systemd.unit(replace(plan, paths=(Path("/mnt/exports"),), ports=(9750,)), "nir"))
    assert machine.site.exports in plan.paths
    assert (loose["AmbientCapabilities"], loose.get("PrivateTmp")) == ("CAP_NET_BIND_SERVICE", None)
    assert (tight["AmbientCapabilities"], tight["PrivateTmp"], tight["ProtectSystem"]) == (
        "",
        "yes",
        "strict",
    )


def test_the_unit_of_another_config_is_left_alone(machine):
    machine.service("install")
    first, other = machine.unit.read_text(), Site(machine.root / "other").config
    for verb in ("install", "remove"):
        assert "--name" in machine.service(verb, config=other, exit_code=1).stderr
    machine.service("install", "--name", "line2", config=other)
    assert (machine.unit.read_text(), machine.calls()[-1]) == (first, "restart line2.service")


def test_a_refusal_changes_nothing(machine):
    assert "useradd" in machine.service("install", "--user", "no-such-account", exit_code=1).stderr
    machine.service("install", "--name", "../x", exit_code=2)
    with lock.acquire(machine.site.state):
        assert "stop it first" in machine.service("install", exit_code=1).stderr
    assert "chown -R nobody:" in machine.service("install", "--user", "nobody", exit_code=1).stderr
    machine.site.configure(channel="stale_afer = 1")
    assert "stale_after" in machine.service("install", exit_code=1).stderr
    assert (machine.unit.exists(), machine.calls()) == (False, [])


def test_a_daemon_that_does_not_start_is_reported(machine, monkeypatch):
    monkeypatch.setenv("FAILING", "restart")
    message = machine.service("install", exit_code=1).stderr
    assert "it broke" in message and "journalctl -u assayd" in message
