"""The audit trail, backups and retention."""

import csv
import io
import os
import shutil
import sqlite3
from contextlib import closing

import pytest

from tests.end_to_end.harness import CHECK_STANDARD, Site
from tests.support import WINDOWS, cli, run_assayd


@pytest.fixture(scope="module")
def used(tmp_path_factory):
    with Site(tmp_path_factory.mktemp("used")) as site:
        for _ in range(2):
            run_assayd("run", site.config, "--once")
        return site


@pytest.mark.parametrize(
    ("tampering", "finding"),
    [
        ("UPDATE audit SET detail = '{}' WHERE sequence = 2", "entry 2 was altered"),
        ("UPDATE audit SET at = '2020-01-01T00:00:00Z' WHERE sequence = 5", "entry 5 was altered"),
        ("DELETE FROM audit WHERE sequence = 3", "entry 3 was removed"),
        ("DELETE FROM audit WHERE sequence = 5", "entry 5 was removed"),
        ("DELETE FROM audit", "entry 1 was removed"),
    ],
)
def test_verify_finds_a_changed_trail(used, tmp_path, tampering, finding):
    config = shutil.copytree(used.folder, tmp_path / "copy") / "assayd.toml"
    assert "5 entries" in cli("audit", config, "--verify").stdout
    with closing(sqlite3.connect(config.parent / "state/assayd.db")) as database, database:
        database.execute(tampering)
    assert finding in cli("audit", config, "--verify", exit_code=1).stderr


def test_a_database_from_a_newer_release_is_refused(used, tmp_path):
    config = shutil.copytree(used.folder, tmp_path / "copy") / "assayd.toml"
    with closing(sqlite3.connect(config.parent / "state/assayd.db")) as database:
        database.execute("PRAGMA user_version = 999")
    assert "upgrade assayd" in run_assayd("run", config, exit_code=1).stderr


def test_a_restored_backup_carries_on_and_doubles_nothing(site, tmp_path):
    site.start().measure("a")
    cli("backup", site.config, tmp_path / "backup")
    assert "not empty" in cli("backup", site.config, tmp_path / "backup", exit_code=1).stderr
    site.measure("b")
    site.stop()
    shutil.rmtree(site.state)
    (tmp_path / "backup").rename(site.state)
    assert [row["sample"] for row in site.results()] == ["a"]
    later = site.state.stat().st_ctime + 0.1
    os.utime(site.drop("c"), (later, later))

    run_assayd("run", site.config, "--once")

    doubt = "maybe_not_product"
    flags = [(row["sample"], row["flags"]) for row in site.results()]
    assert flags == [("a", ""), ("b", doubt), ("c", doubt if WINDOWS else "")]
    cli("audit", site.config, "--verify")


def test_retention_removes_the_oldest_process_spectra_and_nothing_else(site):
    names = ["CHECK-1", *(f"p{number}" for number in range(6))]
    site.configure(CHECK_STANDARD + '[retention]\nmax_size = "3kB"\n')
    site.start()
    for name in names:
        site.measure(name)
    site.stop()
    for path in site.exports.iterdir():
        path.touch()

    run_assayd("run", site.config, "--once")

    replayed = cli("replay", site.config, "--channel", "dryer", "--calibration", site.folder / "meal.assay")
    rows = list(csv.DictReader(io.StringIO(replayed.stdout)))
    assert [row["sample"] for row in rows if row["value"]] == ["CHECK-1", "p4", "p5"]
    assert all("retention" in row["reason"] for row in rows if not row["value"])
    assert [row["sample"] for row in site.results() if row["value"]] == names
