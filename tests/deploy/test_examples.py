"""Each example config passes ``assayd check``, with its paths moved into the test's folder."""

import re

import numpy as np
import pytest

import assaycal
from assaycal.spectra.spectrum import SampleSet
from tests.support import ROOT, cli

# Example -> calibration files, their properties, axis, unit, scan times, and a line that `check` must print.
EXAMPLES = {
    "diode-array-serial.toml": ("bath", ["dye"], (400, 700), "nm", None, "100-119    bath dye"),
    "ft-nir-share.toml": (
        "dryer",
        ["moisture", "protein"],
        (4000, 9000),
        "cm-1",
        None,
        "ns=2;s=Channels.dryer.Values.moisture",
    ),
    "grades-and-stops.toml": (
        "maize wheat",
        ["moisture", "protein"],
        (1100, 2500),
        "nm",
        None,
        "belt, wheat: moisture, protein, protein_dry",
    ),
    "lc-uv-folder.toml": (
        "reactor",
        ["product", "impurity"],
        (210, 400),
        "nm",
        np.linspace(0, 5, 8),
        "plant/lc/reactor/results",
    ),
}


@pytest.mark.parametrize("name", sorted(path.name for path in ROOT.glob("deploy/examples/*.toml")))
def test_the_example_is_accepted(name, tmp_path):
    stems, properties, span, unit, times, expected = EXAMPLES[name]
    rng, x = np.random.default_rng(0), np.linspace(*span, 40)
    shape = x.shape if times is None else times.shape + x.shape
    amounts = rng.uniform(0, 25, (20, len(properties)))
    rows = np.tensordot(amounts, rng.uniform(0, 0.02, (len(properties), *shape)), axes=1)
    rows += rng.normal(0, 1e-3, rows.shape)
    references = dict(zip(properties, amounts.T, strict=True))
    data = SampleSet.from_arrays(x, rows, references, x_unit=unit, y_kind="absorbance", times=times)
    fitted = assaycal.fit(data)
    for stem in stems.split():
        fitted.save(tmp_path / f"{stem}.assay")

    text = re.sub(
        r'= "/(var|mnt|dev)/', r'= "\1/', (ROOT / "deploy/examples" / name).read_text(encoding="utf-8")
    )
    (tmp_path / name).write_text(text, encoding="utf-8")
    for folder in ("mnt/nir-pc/exports", "mnt/lc/exports", "mnt/lab"):
        (tmp_path / folder).mkdir(parents=True)
    (tmp_path / "mnt/lab/dryer.csv").write_text("sample,moisture,protein\n")
    assert expected in cli("check", tmp_path / name).stdout
