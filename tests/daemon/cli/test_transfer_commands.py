"""standards, transfer and standardize, and the transfer's report."""

import csv
import io
import json
import re
from dataclasses import replace

import numpy as np
import pytest

import assaycal
from assayio import read_samples
from tests.calibration.blends import blends, rows_of, write_table
from tests.calibration.transfer.instruments import error, primary, renamed, standards, unpaired, unseen
from tests.daemon.reports.drawn import charts
from tests.daemon.reports.test_calibration_reports import HOSTILE
from tests.support import cli


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    primary().save("old.assay")
    write_table(tmp_path / "standards.csv", standards())
    return tmp_path


def transfer(*arguments, secondary="standards.csv", exit_code=0):
    return cli(
        "transfer", "old.assay", "--secondary", secondary, "-o", "new.assay", *arguments, exit_code=exit_code
    )


def test_standards_prints_one_id_a_line():
    assert tuple(cli("standards", "old.assay", "-n", 8).stdout.splitlines()) == standards().samples
    by_model = cli("standards", "old.assay", "--leverage", "model").stdout.splitlines()
    assert tuple(by_model) == assaycal.select_standards(primary(), 10, leverage="model")
    assert (
        "old.assay: the calibration has 40 samples"
        in cli("standards", "old.assay", "-n", 41, exit_code=1).stderr
    )


def test_transfer_prints_the_errors_and_standardize_gives_a_table(folder):
    before, after = map(float, re.search(r"^fat +(\S+) +(\S+)", transfer().stdout, re.MULTILINE).groups())
    assert before == pytest.approx(error(primary(), standards()), rel=1e-3)
    assert after < before / 20
    printed = cli("standardize", "new.assay", write_table(folder / "test.csv", unseen()))
    (folder / "back.csv").write_text(printed.stdout)
    back, wanted = read_samples(folder / "back.csv"), rows_of(blends(100, 1))
    assert back.samples == unseen().samples
    assert np.std(rows_of(back) - wanted) < np.std(rows_of(unseen()) - wanted) / 10


def test_undeclared_units_can_be_given_to_each_command_that_reads_spectra(folder):
    def as_percent_on_wavenumbers(name, data):
        spectra = [replace(each, x=1e7 / each.x, y=100 * 10**-each.y) for each in data.spectra]
        return write_table(folder / name, replace(data, spectra=spectra))

    def figures(test, *units):
        predicted = csv.DictReader(io.StringIO(cli("predict", "new.assay", test, *units).stdout))
        validated = json.loads(cli("validate", "new.assay", test, "--json", *units).stdout)
        standardized = cli("standardize", "new.assay", test, *units).stdout.splitlines()[1].split(",")[1:]
        numbers = [row["value"] for row in predicted], [validated["properties"]["fat"]["rmsep"]], standardized
        return [float(number) for each in numbers for number in each]

    assaycal.fit(blends(x_unit="nm", y_kind="absorbance")).save("old.assay")
    transfer("--method", "pds")
    wanted = figures(write_table(folder / "plain.csv", unseen()))

    units = "--x-unit", "cm-1", "--y-kind", "percent_transmittance"
    said = transfer("--method", "pds", *units, secondary=as_percent_on_wavenumbers("other.csv", standards()))
    assert "new.assay keeps the primary's units" in said.stderr
    test = as_percent_on_wavenumbers("test.csv", unseen())
    assert figures(test, *units) == pytest.approx(wanted, rel=1e-6)
    assert "Rejected" in cli("predict", "new.assay", test, exit_code=1).stderr


def test_what_a_file_declares_goes_before_the_units_given(folder):
    assaycal.fit(blends(x_unit="nm", y_kind="absorbance")).save("old.assay")
    spectrum = unseen().spectra[0]
    (folder / "a.csv").write_text("nm,A\n" + "".join(map("{},{}\n".format, spectrum.x, spectrum.y)))
    given = cli("predict", "old.assay", "a.csv", "--x-unit", "cm-1", "--y-kind", "mAU")
    assert given.stdout == cli("predict", "old.assay", "a.csv").stdout


@pytest.mark.parametrize(
    ("arguments", "note"),
    [
        (["--method", "pds", "--preprocess", "savgol:7:2:1"], "not raw spectra"),
        (["--method", "bias"], "its transfer changed the model alone"),
    ],
)
def test_standardize_says_what_its_output_is(arguments, note):
    transfer(*arguments)
    assert note in cli("standardize", "new.assay", "standards.csv").stderr


def test_a_refused_transfer_keeps_the_old_file_and_still_reports(folder):
    write_table(folder / "mixed.csv", renamed(standards(), standards().samples[::-1]))
    (folder / "new.assay").write_text("earlier")
    refused = transfer("--method", "ds", "--report", "r.html", secondary="mixed.csv", exit_code=1)
    assert re.search(r"mixed.csv: the transfer is refused: .*swapped.*--force", refused.stderr)
    assert "After (left out)" in refused.stdout
    assert (folder / "new.assay").read_text() == "earlier"
    assert "evidently swapped" in (folder / "r.html").read_text("utf-8")
    assert "evidently swapped" in transfer("--method", "ds", "--force", secondary="mixed.csv").stderr
    assert assaycal.load("new.assay").parent == primary().id


def test_the_calibration_is_not_overwritten_by_its_transfer():
    refused = cli("transfer", "old.assay", "--secondary", "standards.csv", "-o", "old.assay", exit_code=1)
    assert "would overwrite" in refused.stderr


def test_gmr_prints_and_plots_the_forecast(folder):
    write_table(folder / "alone.csv", unpaired(standards(6)))
    printed = transfer("--method", "gmr", "--report", "r.html", secondary="alone.csv").stdout
    assert "Latent variables" in printed and "Verdict for water" in printed
    assert {"fat: error", "fat: latent variables", "Spectra before"} <= set(charts(folder / "r.html"))


def test_the_report_draws_offline_and_keeps_markup_as_text(browser, folder):
    write_table(folder / "odd.csv", standards() + renamed(unseen().take([0]), [HOSTILE]))
    transfer("--method", "pds", "--report", "r.html", secondary="odd.csv")
    drawn = charts(folder / "r.html")
    sizes = [float(title.split()[-1]) for title in drawn if title.startswith("Differences")]
    assert sizes[1] < sizes[0] / 20
    assert json.dumps(drawn["Spectra before"]) != json.dumps(drawn["Spectra after"])
    page, errors = browser.new_page(offline=True), []
    page.on("pageerror", lambda failure: errors.append(failure))
    page.goto((folder / "r.html").as_uri())
    assert page.locator(".plot > svg").count() == len(drawn)
    assert HOSTILE in page.inner_text("body")
    assert not errors
