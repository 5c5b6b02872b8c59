"""The state that each release wrote opens to the same values, and the daemon carries on from it."""

import csv
import io
import json
import os
import shutil
import sqlite3
from contextlib import closing

import pytest

from tests.fixtures.make_state import FOLDER
from tests.support import cli, run_assayd

KEPT = sorted(FOLDER.parent.glob("schema-*"))


def records(text):
    return [json.loads(line) for line in text.splitlines()]


def test_todays_schema_has_its_fixture():
    if not FOLDER.is_dir():
        pytest.skip("this schema is not yet released; before it is, run python -m tests.fixtures.make_state")
    assert FOLDER in KEPT


@pytest.mark.parametrize("kept", KEPT, ids=lambda path: path.name)
def test_an_earlier_state_is_read_without_being_changed(kept, tmp_path):
    site = shutil.copytree(kept, tmp_path / "site", copy_function=shutil.copy)
    config, then = site / "assayd.toml", records((kept / "results.jsonl").read_text("utf-8"))

    now = records(cli("results", config, "--format", "jsonl").stdout)
    assert [{key: row[key] for key in then[-1]} for row in now] == then
    cli("audit", config, "--verify")
    channel = json.loads(run_assayd("status", config, "--json").stdout)["channels"]["dryer"]
    assert channel["check_standards"]["flour"]["failed"]
    assert cli("replay", config, "--channel", "dryer", "--calibration", site / "meal.assay").stdout
    assert (site / "state" / "assayd.db").read_bytes() == (kept / "state" / "assayd.db").read_bytes()


@pytest.mark.parametrize("kept", KEPT, ids=lambda path: path.name)
def test_an_earlier_state_carries_on(kept, tmp_path):
    site = shutil.copytree(kept, tmp_path / "site", copy_function=shutil.copy)
    config, then = site / "assayd.toml", records((kept / "results.jsonl").read_text("utf-8"))
    trail, last = records((kept / "audit.jsonl").read_text("utf-8")), then[-1]

    # Every export has a new time, and is read again. None may be recorded again, nor the request run again.
    run_assayd("run", config, "--once")

    now = records(cli("results", config, "--format", "jsonl").stdout)
    assert [{key: row[key] for key in last} for row in now] == then
    assert records(cli("audit", config).stdout)[: len(trail)] == trail
    assert f"{len(trail) + 2} entries" in cli("audit", config, "--verify").stdout
    channel = json.loads(run_assayd("status", config, "--json").stdout)["channels"]["dryer"]
    assert channel["calibration"] == last["calibration"] != channel["configured_calibration"]
    assert channel["check_standards"]["flour"]["failed"]
    calibration = site / "state" / "calibrations" / f"{last['calibration']}.assay"
    replayed = cli("replay", config, "--channel", "dryer", "--calibration", calibration).stdout
    assert float([*csv.DictReader(io.StringIO(replayed))][-1]["value"]) == pytest.approx(last["value"], 1e-5)


@pytest.mark.parametrize("kept", KEPT[:1], ids=lambda path: path.name)
def test_files_that_left_no_trace_are_known_when_they_have_moved(kept, tmp_path):
    site = shutil.copytree(kept, tmp_path / "site", copy_function=shutil.copy)
    then, exports = records((kept / "results.jsonl").read_text("utf-8")), site / "exports"
    archive = exports.rename(site / "archive")
    exports.mkdir()
    shutil.move(archive, exports)
    # A rename keeps the file's time, which the checkout has not.
    with closing(sqlite3.connect(site / "state" / "assayd.db")) as connection:
        (exact,) = connection.execute(
            "SELECT modified_ns FROM files WHERE path = ?", [b"second.csv"]
        ).fetchone()
    os.utime((exports / "archive" / "second.csv").rename(exports / "done.csv"), ns=(exact, exact))
    shutil.copy(exports / "archive" / "third.csv", exports / "frozen.csv")

    run_assayd("run", site / "assayd.toml", "--once")

    now = records(cli("results", site / "assayd.toml", "--format", "jsonl").stdout)
    assert {row["source"] for row in now[len(then) :]} == {"frozen.csv"}


@pytest.mark.parametrize(
    ("command", "table", "old", "new"),
    [
        ("results", "checks", "failure", "failurd"),
        ("results", "checks", "{", "["),
        ("status", "recalibrations", "{", "["),
    ],
)
def test_a_garbled_record_is_called_damage(command, table, old, new, tmp_path):
    site = shutil.copytree(KEPT[-1], tmp_path / "site", copy_function=shutil.copy)
    with closing(sqlite3.connect(site / "state" / "assayd.db")) as connection, connection:
        column = "verdict" if table == "checks" else "detail"
        connection.execute(f"UPDATE {table} SET {column} = replace({column}, ?, ?)", (old, new))
    assert "the database is damaged" in cli(command, site / "assayd.toml", exit_code=1).stderr
