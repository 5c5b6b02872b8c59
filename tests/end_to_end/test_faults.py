"""The short form of each scenario in benchmarks/faults, whose assertions are the test."""

import os
import sqlite3
import subprocess
import sys
import time
from contextlib import closing

import pytest

if sys.platform != "linux":
    pytest.skip("the faults are caused with Linux's own means", allow_module_level=True)

from assayd.support import signals
from benchmarks.faults import SCENARIOS
from benchmarks.faults.plant import Plant, Unavailable
from tests.end_to_end.harness import CHECK_STANDARD
from tests.support import cli


@pytest.mark.parametrize("name", SCENARIOS)
def test_the_store_holds_what_was_sent_after(name, tmp_path):
    try:
        assert SCENARIOS[name](tmp_path, False)
    except Unavailable as reason:
        pytest.skip(str(reason))


@pytest.fixture
def plant(tmp_path, monkeypatch):
    """Three files, worked off. Runs in this process must leave its signals alone."""
    monkeypatch.setattr(signals, "listen", signals.Requests)
    plant = Plant(tmp_path, points=50)
    plant.configure(CHECK_STANDARD, source='settle = "20ms"')
    plant.send(3)
    (tmp_path / "log").touch()
    cli("run", plant.config, "--once")
    return plant


def tamper(plant, script):
    with closing(sqlite3.connect(plant.state / "assayd.db")) as connection:
        connection.executescript(script)


@pytest.mark.parametrize(
    ("script", "complaint"),
    [
        ("DELETE FROM measurements WHERE id = 2", "lost"),
        ("UPDATE measurements SET sample = 's1' WHERE sample = 's2'", "wrong value"),
        (
            "UPDATE spectra SET y = (SELECT y FROM spectra WHERE measurement = 2) WHERE measurement = 1",
            "wrong spectrum",
        ),
        (
            """CREATE TEMP TABLE m AS SELECT * FROM measurements WHERE id = 1;
               UPDATE m SET id = 9, identity = NULL; INSERT INTO measurements SELECT * FROM m;
               CREATE TEMP TABLE r AS SELECT * FROM results WHERE measurement = 1;
               UPDATE r SET measurement = 9; INSERT INTO results SELECT * FROM r;
               UPDATE meta SET value = 9 WHERE key = 'pruned_through'""",
            "doubled",
        ),
    ],
    ids=lambda text: text.split()[0],
)
def test_the_comparison_with_the_ledger_can_fail(plant, script, complaint):
    assert plant.verify() == 3
    tamper(plant, script)
    with pytest.raises(AssertionError, match=complaint):
        plant.verify()


def test_a_changed_character_in_a_channels_memory_is_damage(plant):
    tamper(
        plant,
        """UPDATE memories SET content = replace(content, '"process_count": 3', '"process_count": 7')""",
    )
    for command in (("status",), ("run", "--once")):
        assert "restore a backup" in cli(*command, plant.config, exit_code=1).stderr


def test_a_start_clears_up_a_hot_journal_and_drafts(plant):
    tamper(plant, "PRAGMA journal_mode = DELETE")
    crash = (
        "import os, sqlite3, sys; c = sqlite3.connect(sys.argv[1]); c.execute('PRAGMA cache_size = 1');"
        "c.execute('UPDATE spectra SET y = zeroblob(100000)'); os._exit(0)"
    )
    subprocess.run([sys.executable, "-c", crash, plant.state / "assayd.db"], check=True)
    assert (plant.state / "assayd.db-journal").exists()
    (draft := plant.state / "calibrations" / ".abc.part").touch()
    cli("run", plant.config, "--once")
    assert plant.verify() == 3
    assert not draft.exists()


def test_a_source_that_dies_at_every_start_ends_a_single_run(plant, monkeypatch):
    monkeypatch.setattr("assayd.store.files.ChannelHistory.stamps", lambda *_: 1 / 0)
    assert "the source died" in cli("run", plant.config, "--once", exit_code=1).stderr


def test_a_check_that_trips_a_defect_fails_and_holds_nothing_up(plant, monkeypatch):
    monkeypatch.setattr("assayd.channel.steps.checks._chart", lambda *_: 1 / 0)
    (path := plant.folder / "dryer" / "CHECK.csv").write_bytes(plant.stock.files[0])
    os.utime(path, (time.time() - 5,) * 2)
    plant.send()
    cli("run", plant.config, "--once")
    check, after = plant.results()[3:]
    assert check["status"] == "rejected" and "internal error" in check["reason"]
    assert after["sample"] == "s3" and "check_failed" in after["flags"]
