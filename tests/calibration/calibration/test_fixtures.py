"""Files written by earlier releases open to the same values. Never change one to make a test pass."""

import json
import re
import zipfile
from dataclasses import replace

import numpy as np
import pytest

import assaycal
from assaycal import SampleSet
from tests.fixtures.make_calibrations import FIGURES, FOLDER, recipes
from tests.support import ROOT, cli

FILES = sorted(FOLDER.parent.glob("format-*/*.assay"))
REMEDY = "run `python -m tests.fixtures.make_calibrations`, after adding a recipe to it if need be"

with_current_files = pytest.mark.skipif(not FOLDER.exists(), reason="the current format is not yet released")


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_kept_file_gives_the_kept_figures(path):
    calibration, kept = assaycal.load(path), json.loads(path.with_suffix(".json").read_text())
    result = calibration.predict(SampleSet.from_arrays(kept["x"], kept["spectra"], times=kept["times"]))
    for name in FIGURES:
        np.testing.assert_allclose(getattr(result, name)[:, 0], np.array(kept[name], float), rtol=1e-8)
    assert [list(result.flags(row, 0)) for row in range(len(result))] == kept["flags"]
    # A copy hashes its content afresh, as saving it again does.
    assert calibration.id == replace(calibration).id == kept["id"]
    assert json.loads(cli("inspect", path, "--json").stdout)["id"] == kept["id"]


@with_current_files
def test_every_model_step_and_transfer_has_a_kept_file():
    assert set(recipes()) - {path.stem for path in FOLDER.glob("*.assay")} == set(), REMEDY


@with_current_files
def test_every_storable_part_is_in_a_kept_file():
    source = "".join(path.read_text("utf-8") for path in (ROOT / "calibration").rglob("*.py"))
    missing = set(re.findall(r'^@stored\("(.+)"\)', source, re.M))
    assert "calibration" in missing
    for path in FILES:
        with zipfile.ZipFile(path) as archive:
            missing -= set(re.findall(r'"part":"(.+?)"', archive.read("calibration.json").decode()))
    for path in ROOT.glob("tests/fixtures/schema-*/state/assayd.db"):  # the lab's lessons are kept there
        missing -= {name.decode() for name in re.findall(rb'"part":"(\w+)"', path.read_bytes())}
    assert missing == set(), REMEDY
