"""calibrate, predict, validate, inspect and import."""

import csv
import io
import json
from dataclasses import replace

import numpy as np
import pytest

import assaycal
from assaycal import SampleSet
from tests.calibration.blends import X, blends, rows_of, write_table
from tests.support import cli, run_assayd

DATA, NEW = blends(), blends(8, seed=1)
CALIBRATE = ("calibrate", "known.csv", "--property", "fat")


@pytest.fixture(autouse=True)
def calibration(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_table(tmp_path / "known.csv", DATA)
    write_table(tmp_path / "new.csv", NEW)
    (calibration := assaycal.fit(DATA, x_unit="nm", y_kind="absorbance")).save("a.assay")
    return calibration


def table(result):
    return list(csv.DictReader(io.StringIO(result.stdout)))


def write_columns(name, x, y, header=""):
    np.savetxt(name, np.c_[x, y], delimiter=",", header=header, comments="")


def test_the_command_line_and_the_api_build_the_same_calibration():
    result = run_assayd(
        *(*CALIBRATE, "--property", "water", "-o", "b.assay", "--method", "pcr", "--factors", 4),
        *("--preprocess", "snv,savgol:5:2:1", "--range", "1100:1300", "--range", "1500:1350"),
        *("--exclude", "s0-1,s0-2", "--x-unit", "nm", "--y-kind", "absorbance", "--unit", "fat=%"),
    )
    expected = assaycal.fit(
        DATA,
        method="pcr",
        factors=4,
        preprocess="snv,savgol:5:2:1",
        ranges=[(1100, 1300), (1350, 1500)],
        exclude=["s0-1", "s0-2"],
        x_unit="nm",
        y_kind="absorbance",
        units={"fat": "%"},
    )
    assert assaycal.load("b.assay").id == expected.id
    assert expected.id in result.stdout
    assert "absorbance, 1100 to 1300 and 1350 to 1500 nm" in result.stdout


def test_a_list_of_files_calibrates_like_a_table(tmp_path, calibration):
    for spectrum in DATA.spectra:
        write_columns(f"{spectrum.sample}.csv", X, spectrum.y)
    lines = [
        f"{sample}.csv,{fat}\n" for sample, fat in zip(DATA.samples, DATA.references["fat"], strict=True)
    ]
    (tmp_path / "list.csv").write_text("file,fat\n" + "".join(lines))
    cli("calibrate", "list.csv", "--property", "fat", "-o", "b.assay")
    np.testing.assert_allclose(assaycal.load("b.assay").predict(NEW)["fat"], calibration.predict(NEW)["fat"])


def test_predict_prints_each_figure_of_each_property(calibration):
    result, expected = cli("predict", "a.assay", "new.csv"), calibration.predict(NEW)
    assert result.stdout.startswith("sample,property,value,low,high,t2,q,status,flags\ns1-0,fat,")
    for figure in ("value", "low", "high", "t2", "q"):
        printed = [float(row[figure]) for row in table(result)]
        np.testing.assert_allclose(printed, getattr(expected, figure).ravel(), rtol=1e-9)


def test_predict_goes_on_past_what_it_rejects_and_exits_with_1():
    y = NEW.spectra[0].y
    write_columns("short.csv", X[:40], y[:40])
    write_columns("odd.csv", X, y + 0.1 * (X == 1300))
    write_columns("converted.csv", 1e7 / X, 100 * 10**-y, "Wavenumber (cm-1),%T")
    result = cli("predict", "a.assay", "short.csv", "absent.csv", "odd.csv", "converted.csv", exit_code=1)
    rows = [row for row in table(result) if row["property"] != "water"]
    assert [(row["sample"], row["status"], row["flags"], row["value"] != "") for row in rows] == [
        ("short", "rejected", "", False),
        ("absent", "rejected", "", False),
        ("odd", "suspect", "q", True),
        ("converted", "ok", "", True),
    ]
    assert float(rows[3]["value"]) == pytest.approx(NEW.references["fat"][0], abs=0.05)
    assert "short.csv: sample short: its axis covers 1100 to 1295" in result.stderr
    assert "absent.csv" in result.stderr


def test_a_sample_id_cannot_become_a_formula(tmp_path):
    write_table(tmp_path / "new.csv", SampleSet((replace(NEW.spectra[0], sample="=1+1"), NEW.spectra[1])))
    assert table(cli("predict", "a.assay", "new.csv"))[0]["sample"] == "'=1+1"


def test_validate_gives_the_errors_and_compares_calibrations(calibration):
    cli(*CALIBRATE, "--factors", 1, "-o", "poor.assay")
    arguments = ("validate", "a.assay", "new.csv", "--against", "poor.assay")
    printed = json.loads(cli(*arguments, "--json").stdout)
    errors, fat = calibration.predict(NEW)["fat"] - NEW.references["fat"], printed["properties"]["fat"]
    assert printed["calibration"] == calibration.id
    assert (fat["n"], fat["rmsep"], fat["bias"]) == pytest.approx(
        (8, np.mean(errors**2) ** 0.5, errors.mean())
    )
    assert fat["against"]["significant"]
    assert "this one is better" in cli(*arguments).stdout


def test_a_column_that_calibrate_finds_is_found_by_validate(tmp_path):
    write_table(tmp_path / "known.csv", SampleSet(DATA.spectra, {"Fat (%)": DATA.references["fat"]}))
    cli(*CALIBRATE, "-o", "b.assay")
    result = cli("validate", "b.assay", "known.csv", "--json")
    assert json.loads(result.stdout)["properties"]["fat"]["n"] == 40
    assert "flatter" in result.stderr


def test_inspect_describes_a_calibration_whatever_its_name(calibration):
    calibration.save("backup.bin")
    printed = json.loads(cli("inspect", "backup.bin", "--json").stdout)
    assert (printed["id"], printed["ranges"], printed["x_unit"]) == (calibration.id, [[1100, 1500]], "nm")
    assert printed["properties"]["fat"]["rmsecv"] == calibration.models[0].training.rmsecv
    assert calibration.id in cli("inspect", "backup.bin").stdout


def test_inspect_shows_the_lineage_without_its_private_details(calibration):
    shifted = SampleSet.from_arrays(X, rows_of(DATA)[:8] + 0.05, samples=DATA.samples[:8])
    assaycal.fit_transfer(calibration, shifted, method="pds").calibration.save("b.assay")
    (change,) = json.loads(cli("inspect", "b.assay", "--json").stdout)["lineage"]
    assert (change["parent"], change["action"], change["details"]["standards"]) == (calibration.id, "pds", 8)
    assert not any(key.startswith("_") for key in change["details"])
    text = cli("inspect", "b.assay").stdout
    assert f"{calibration.id} by pds" in text
    assert "marks" not in text


def test_inspect_prints_spectra_as_stored_and_each_scan_of_a_run(tmp_path):
    first = json.loads(cli("inspect", "new.csv", "--json").stdout)["spectra"][0]
    y = NEW.spectra[0].y.tolist()
    undeclared = dict.fromkeys(["x_unit", "y_kind", "measured_at"])
    assert first == {"sample": "s1-0", **undeclared, "x": X.tolist(), "y": y}
    assert "and 20 more" in cli("inspect", "known.csv").stdout
    np.savetxt(
        "run.csv", np.c_[[1, 2], [y, y]], delimiter=",", header=f"time,{','.join(map(str, X))}", comments=""
    )
    scans = json.loads(cli("inspect", "run.csv", "--json").stdout)["spectra"]
    assert [(scan["time"], scan["y"]) for scan in scans] == [(1, y), (2, y)]


def test_an_imported_vector_predicts_the_same_and_gains_limits_from_spectra():
    original = assaycal.fit(DATA, ["fat"], preprocess="snv")
    vector = original.models[0].model
    write_columns("vector.csv", X[::-1], vector.coefficients[::-1], "wavelength,coefficient")
    arguments = ("import", "vector.csv", "--property", "fat", "--intercept", vector.intercept)
    assert "no outlier limits" in cli(*arguments, "--preprocess", "snv", "-o", "bare.assay").stderr
    cli(*arguments, "--preprocess", "snv", "--data", "known.csv", "-o", "full.assay")
    bare, full = (table(cli("predict", name, "new.csv")) for name in ("bare.assay", "full.assay"))
    for rows in (bare, full):
        np.testing.assert_allclose([float(row["value"]) for row in rows], original.predict(NEW)["fat"])
    assert {(row["status"], row["flags"], row["low"], row["q"]) for row in bare} == {
        ("ok", "no_diagnostics", "", "")
    }
    assert all(row["low"] and row["q"] and "no_diagnostics" not in row["flags"] for row in full)
    assert (
        json.loads(cli("validate", "bare.assay", "new.csv", "--json").stdout)["properties"]["fat"]["n"] == 8
    )
    assert "imported" in cli("inspect", "bare.assay").stdout


@pytest.mark.parametrize(
    ("arguments", "exit_code", "message"),
    [
        ((*CALIBRATE, "--property", "watr", "-o", "a.assay"), 1, "known.csv: there is no column 'watr'"),
        ((*CALIBRATE, "--range", "1:2", "-o", "a.assay"), 1, "known.csv: the range 1:2 holds no channel"),
        ((*CALIBRATE, "-o", "known.csv"), 1, "would overwrite"),
        ((*CALIBRATE, "-o", "a.assay", "--report", "a.assay"), 1, "would overwrite"),
        ((*CALIBRATE, "-o", "none/a.assay"), 1, "no folder none"),
        ((*CALIBRATE, "--range", "1100-1200", "-o", "a.assay"), 2, "write it as in 1100:2400"),
        ((*CALIBRATE, "--preprocess", "smooth", "-o", "a.assay"), 2, "not a preprocessing step"),
        (("predict", "new.csv", "a.assay"), 1, "new.csv: it is not a calibration file"),
        (("validate", "none.assay", "new.csv"), 1, "none.assay: can't be read"),
        (("inspect", "none.csv"), 1, "none.csv: "),
        (("import", "new.csv", "--property", "fat", "--intercept", 0, "-o", "a.assay"), 1, "several vectors"),
    ],
)
def test_a_refusal_is_one_message_and_changes_no_file(arguments, exit_code, message, tmp_path):
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    result = cli(*arguments, exit_code=exit_code)
    assert message in result.stderr
    assert result.stdout == ""
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
