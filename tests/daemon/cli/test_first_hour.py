"""From a folder of files and a lab sheet to a channel, by the commands."""

import csv
import json
import shutil
import zipfile

import pytest

import assaycal
from assayd.config.loading import load_config
from tests.support import ROOT, cli


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    cli("init", "--tutorial", folder := tmp_path_factory.mktemp("tutorial"))
    for name, more in {"Protein (%)": [], "moisture": ["--range", "1400:2000"]}.items():
        data = folder / "spectra", "--references", folder / "lab.csv"
        cli("calibrate", *data, "--property", name, *more, "-o", folder / f"{name[0]}.assay")
    return folder


@pytest.fixture(autouse=True)
def at_home(home, monkeypatch):
    monkeypatch.chdir(home)


def test_a_property_keeps_the_name_that_was_asked_for_and_its_unit(tmp_path):
    cli(
        "combine",
        "P.assay",
        "m.assay",
        "-o",
        both := tmp_path / "both.assay",
        "--report",
        tmp_path / "r.html",
    )
    assert assaycal.load(both).units == {"Protein (%)": "%", "moisture": "%"}
    assert "(%) (%)" not in cli("inspect", both).stdout
    result = cli("validate", both, "validation/V*.dx", "line", "--references", "lab-validation.csv", "--json")
    assert [each["n"] for each in json.loads(result.stdout)["properties"].values()] == [20, 20]
    assert "spectra without a row: batch-1.dx" in result.stderr


def test_every_way_to_name_the_standards_gives_the_same_transfer(home, tmp_path):
    files, output = sorted(home.glob("new-lamp/M00?.dx")), tmp_path / "new.assay"
    for file in files:
        (tmp_path / f"{file.stem}_1.dx").write_text(file.read_text().replace(file.stem, "untitled"))
    ids = set()
    for words in (
        ["m.assay", "--secondary", *files],
        ["--secondary", *files, "m.assay"],
        ["--secondary=new-lamp/M00?.dx", "m.assay"],
        ["m.assay", "--secondary", tmp_path],
    ):
        cli("transfer", "--method", "bias", *words, "-o", output)
        ids.add(assaycal.load(output).id)
    assert len(ids) == 1


def test_predict_takes_folders_and_says_where_nothing_is_found():
    result = cli("predict", "m.assay", "line", "line/*.spc", exit_code=1)
    rows = list(csv.DictReader(result.stdout.splitlines()))
    assert [row["sample"] for row in rows[:4]] == ["batch-1", "batch-2", "batch-3", "CHECK-1"]
    assert (rows[-1]["status"], "no file has such a name" in result.stderr) == ("rejected", True)


def test_no_output_replaces_a_file_that_was_read():
    for taken in ("lab.csv", "spectra/M001.dx"):
        words = "calibrate", "spectra", "--references", "lab.csv", "--property", "protein", "-o", taken
        assert "overwrite" in cli(*words, exit_code=1).stderr


@pytest.mark.parametrize(("config", "folder"), [("plant", "ex $port's"), (".", "."), ("plant", ".")])
def test_init_writes_a_config_that_runs(tmp_path, config, folder):
    cli("init", tmp_path / config, "--calibration", "P.assay", "--folder", tmp_path / folder)
    shutil.copy("line/batch-1.dx", tmp_path / folder)
    path = tmp_path / config / "assayd.toml"
    cli("run", path, "--once")
    (row,) = csv.DictReader(cli("results", path).stdout.splitlines())
    assert (row["status"], float(row["value"])) == ("ok", pytest.approx(9.5, abs=0.2))
    assert load_config(path).settings.retention.max_size


def test_init_writes_nothing_for_a_wrong_path(tmp_path):
    cli("init", tmp_path, "--calibration", "gone.assay", exit_code=1)
    cli("init", tmp_path, "--calibration", "P.assay", "--folder", "no/such/share", exit_code=1)
    assert not list(tmp_path.iterdir())


def test_the_deploy_files_come_with_the_wheel_and_replace_no_edited_one(tmp_path):
    from hatchling.builders.wheel import WheelBuilder

    cli("init", tmp_path, "--deploy")
    written = {path.relative_to(tmp_path).as_posix() for path in tmp_path.glob("deploy/**/*.*")}
    (edited := tmp_path / "deploy/prometheus/prometheus.yml").write_text("mine")
    assert "is kept" in cli("init", tmp_path, "--deploy").stderr
    assert edited.read_text() == "mine"
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        assert {f"assayd/{name}" for name in written} <= set(archive.namelist())
