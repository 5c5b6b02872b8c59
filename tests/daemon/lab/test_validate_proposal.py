import json
import tomllib

import numpy as np
import pytest

from assaycal import SampleSet
from tests.end_to_end.harness import INSTRUMENT, calibration
from tests.support import cli, table

RANDOM = np.random.default_rng(5)
NEW = INSTRUMENT.measure_set(INSTRUMENT.library(30, RANDOM), RANDOM)


@pytest.fixture
def validate(tmp_path):
    def run(protein, *options):
        calibration().save(tmp_path / "meal.assay")
        (tmp_path / "new.csv").write_text(table(SampleSet(NEW.spectra, {"protein": protein})))
        return cli("validate", tmp_path / "meal.assay", tmp_path / "new.csv", *options).stdout

    return run


def test_a_sound_calibration_gets_no_proposal(validate):
    found = json.loads(validate(NEW.references["protein"], "--json"))["properties"]["protein"]
    assert found["proposed_adjust"] is None
    assert [test["alarm"] for test in found["tests"].values()] == [False] * 3


def test_the_proposed_line_undoes_bias_and_slope_despite_a_typo(validate):
    protein = 1.2 * NEW.references["protein"] - 1.0
    protein[4] *= 10
    printed = validate(protein)
    proposed = tomllib.loads(printed[printed.index("adjust.protein") :])["adjust"]["protein"]
    assert proposed == pytest.approx({"bias": -1.0, "slope": 1.2}, rel=0.1)
    assert f"leave out {NEW.samples[4]} as gross" in printed
