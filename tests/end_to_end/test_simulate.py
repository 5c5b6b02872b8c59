"""The config that `assayd simulate` prints is given to the real daemon."""

import csv
import subprocess
import tomllib
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import assaycal
from assaycal.spectra.spectrum import SampleSet
from assayd.cli.main import assayd
from assayd.support.toml_text import toml_value
from assayio import read_samples
from assayio.sources.serial.protocols import PROTOCOLS
from assayio.sources.serial.simulation import Simulation
from tests.adapters.sources.serial.support import needs_pty
from tests.calibration.spectra.test_interferogram import METHOD, absorbance, interferogram
from tests.support import ASSAYD, cli, free_port, wait_for


@contextmanager
def started(*arguments, output):
    with output.open("w") as file, subprocess.Popen([*ASSAYD, *map(str, arguments)], stdout=file) as process:
        try:
            yield process
        finally:
            process.terminate()


def first_results(folder, text):
    """Run the daemon on this config until it has three process results."""
    config = folder / "assayd.toml"
    config.write_text(f'{text}\n[http]\nlisten = "127.0.0.1:{free_port()}"\n')
    if "assayd mark CONFIG simulated background" in text:
        cli("mark", config, "simulated", "background")

    def results():
        # Until the daemon has made its database, this prints an error and no rows.
        rows = csv.DictReader(CliRunner().invoke(assayd, ["results", str(config)]).stdout.splitlines())
        process = [row for row in rows if row["kind"] == "process"]
        return process[:3] if len(process) >= 3 else None

    with started("run", config, output=folder / "log"):
        return wait_for(results, "three results")


def run_against_simulator(folder, *arguments):
    printed = folder / "printed"
    with started("simulate", *arguments, "--interval", "100ms", output=printed):
        text = wait_for(printed.read_text, "the config")
        return first_results(folder, text), tomllib.loads(text)


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_a_played_table_gives_the_predictions_of_its_file(protocol, tmp_path):
    generator, x = np.random.default_rng(0), np.arange(1100, 1180, 2)
    amounts = generator.uniform(1, 2, 20)
    rows = np.outer(amounts, 0.3 * np.exp(-(((x - 1140) / 15) ** 2))) + generator.normal(
        0, 0.002, (20, len(x))
    )
    lines = [["sample", "fat", *x], *([number, amounts[number], *row] for number, row in enumerate(rows))]
    table, file = tmp_path / "table.csv", tmp_path / "fat.assay"
    table.write_text("".join(",".join(map(str, line)) + "\n" for line in lines))
    calibration = assaycal.fit(read_samples(table), factors=1)
    calibration.save(file)

    results, _ = run_against_simulator(
        tmp_path, protocol, "--spectra", table, "--calibration", file, "--port", 0
    )
    expected = calibration.predict(read_samples(table)).value[:3, 0]
    np.testing.assert_allclose([float(row["value"]) for row in results], expected, atol=1e-3)


@needs_pty
def test_it_needs_no_files_and_leaves_none(tmp_path):
    results, config = run_against_simulator(tmp_path, "lines")
    for row in results:
        assert float(row["value"]) == pytest.approx(float(row["sample"].removeprefix("dye ")), abs=0.03)
    assert not Path(config["channels"]["simulated"]["source"]["url"]).parent.exists()


@needs_pty
def test_a_file_is_not_replaced_by_the_terminal(tmp_path):
    (tmp_path / "notes").write_text("kept")
    assert "already exists" in cli("simulate", "lines", "--pty", tmp_path / "notes", exit_code=1).stderr
    assert (tmp_path / "notes").read_text() == "kept"


@pytest.mark.parametrize("protocol", ["lines", "jcamp"])
def test_interferograms_on_the_wire_become_predictions(protocol, tmp_path):
    wavenumbers = np.arange(3200.0, 4900.0, 16.0)
    amounts = np.linspace(0.2, 1.2, 12)
    noise = np.random.default_rng(0).normal(0, 0.002, (len(amounts), len(wavenumbers)))
    rows = np.outer(amounts, absorbance(wavenumbers)) + noise
    data = SampleSet.from_arrays(wavenumbers, rows, {"water": amounts}, x_unit="cm-1", y_kind="absorbance")
    assaycal.fit(data, factors=1).save(tmp_path / "water.assay")
    frames = [replace(interferogram(), sample="background")]
    frames += [interferogram(amount=amount) for amount in (0.4, 0.7, 1.0)]
    with Simulation(
        protocol, frames[0].x, lambda: frames.pop(0) if frames else None, interval=0.1
    ) as simulation:
        source = "\n".join(f"{key} = {toml_value(value)}" for key, value in simulation.source_table().items())
        method = "\n".join(f"{key} = {value}" for key, value in METHOD.items())
        results = first_results(
            tmp_path,
            f'[channels.ft]\ncalibration = "water.assay"\n[channels.ft.interferogram]\n{method}\n'
            f"[channels.ft.source]\n{source}",
        )
    np.testing.assert_allclose([float(row["value"]) for row in results], [0.4, 0.7, 1.0], atol=0.01)
