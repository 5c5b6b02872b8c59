"""What the real daemon learns from lab values."""

import csv
import io
import json
from dataclasses import replace

import numpy as np
import pytest

import assaycal
from assaycal import SampleSet
from tests.end_to_end.harness import INSTRUMENT, LIBRARY, Site
from tests.support import cli, table, wait_for

LAB = 'lab.path = "lab.csv"\n'
CORRECT = LAB + "lab.correct = true\n"
REPRODUCED = ("value", "low", "high", "status", "flags", "model_value", "correction")


class Line:
    """Batches of known mixtures, and the lab's values for them."""

    def __init__(self, site):
        self.site, self.truth, self.header, self.rows = site, {}, "sample,protein\n", ""
        self.save(self.header)

    def save(self, text):
        self.site.replace(self.site.folder / "lab.csv", text)

    def run(self, batch, count=12, instrument=INSTRUMENT):
        """Returns the batch's rows of protein."""
        made = instrument.measure_set(instrument.library(count, self.site.rng), self.site.rng)
        names = [f"{batch}{number}" for number in range(count)]
        self.truth |= dict(zip(names, made.references["protein"], strict=True))
        spectra = tuple(replace(each, sample=name) for each, name in zip(made.spectra, names, strict=True))
        self.site.replace(self.site.exports / f"{batch}.csv", table(SampleSet(spectra, {})))
        self.site.result_of(names[-1])
        return [row for row in self.site.results() if row["sample"] in names and row["property"] == "protein"]

    def analyse(self, rows, bias):
        self.rows += "".join(f"{row['sample']},{self.truth[row['sample']] + bias:.3f}\n" for row in rows)
        self.save(self.header + self.rows)

    def errors(self, rows, bias):
        return column(rows, "value") - [self.truth[row["sample"]] + bias for row in rows]

    def agreement(self, settled=lambda figures: True, name="protein"):
        def found():
            figures = self.site.channel()["lab"]["properties"].get(name)
            return figures and settled(figures) and figures

        return wait_for(found, "the lab's values")


def column(rows, name):
    return np.array([float(row[name]) for row in rows])


def assert_replayed(site):
    printed = cli("replay", site.config, "--channel", "dryer", "--calibration", site.folder / "meal.assay")
    again, first = (
        [[row[name] for name in REPRODUCED] for row in rows]
        for rows in (csv.DictReader(io.StringIO(printed.stdout)), site.results())
    )
    assert again == first


def test_one_pair_is_no_agreement_and_unmatched_rows_leave_the_status_short(site):
    line = Line(site)
    line.rows = "".join(f"old{number},8\n" for number in range(60))
    site.configure(channel=LAB)
    site.start()
    line.analyse(line.run("a", count=1), bias=3)
    assert line.agreement()["agrees"] is None
    said = cli("status", site.config).stdout
    assert "match nothing: 60, of which the last 5 are" in said
    assert said.count("no measurement has this sample id") == 5


def test_a_bias_widens_the_interval_until_the_proposed_adjustment_removes_it(site):
    line = Line(site)
    site.configure(channel=LAB)
    site.start()
    before = line.run("a")
    line.analyse(before, bias=0.5)
    figures = line.agreement()
    assert (figures["tests"]["bias"]["alarm"], figures["agrees"], figures["correction"]) == (
        True,
        False,
        None,
    )
    assert figures["proposed_adjust"]["config"] in cli("status", site.config).stdout

    after = line.run("b")
    assert all(column(after, "value") == column(after, "model_value"))
    assert all(np.abs(line.errors(after, 0.5)) < column(after, "high") - column(after, "value"))
    assert all(column(before, "high") - column(before, "value") < 0.4)

    for unfinished in ("", line.header + line.rows[: line.rows.index("a5") + 4]):
        line.save(unfinished)
        wait_for(lambda: "lab_unreadable" in site.causes(), "the unfinished table to be noticed")
        assert site.metric("lab_disagreement") == 1
        line.save(line.header + line.rows)
        wait_for(lambda: "lab_unreadable" not in site.causes(), "the whole table")

    site.configure(channel=LAB + figures["proposed_adjust"]["config"])
    assert line.agreement(lambda figures: figures["agrees"])["proposed_adjust"] is None
    adjusted = line.run("c")
    assert abs(line.errors(adjusted, 0.5).mean()) < 0.1
    assert np.median(column(adjusted, "high") - column(adjusted, "value")) < 0.3
    assert_replayed(site)


def test_a_correction_is_named_audited_kept_and_never_doubled_by_an_adjustment(site):
    known = INSTRUMENT.measure_set(LIBRARY, np.random.default_rng(0))
    assaycal.fit(known, ["protein"], method="kernel").save(site.folder / "meal.assay")
    line = Line(site)
    site.configure(channel=CORRECT)
    site.start()
    first = line.run("a")
    line.truth["a5"] *= 10
    line.analyse(first, bias=0.5)
    figures = line.agreement()
    assert (figures["left_out"], figures["tests"]["bias"]["alarm"]) == (["a5"], False)
    assert figures["uncorrected_bias"] == pytest.approx(-0.5, abs=0.1)

    site.kill()
    (site.folder / "lab.csv").unlink()
    site.start()
    corrected = line.run("b")
    assert {row["correction"] for row in corrected} == {figures["correction"]}
    assert np.abs(line.errors(corrected, 0.5)).mean() < 0.1
    assert np.mean(column(corrected, "value") - column(corrected, "model_value")) == pytest.approx(
        0.5, abs=0.1
    )

    site.configure(channel=CORRECT + "adjust.protein = { bias = 0.5 }")
    line.agreement(lambda now: now["correction"] != figures["correction"])
    assert np.abs(line.errors(line.run("c"), 0.5)).mean() < 0.1

    site.configure(channel=LAB)
    line.agreement(lambda now: now["agrees"] is False and now["correction"] is None)
    assert {row["correction"] for row in line.run("d")} == {""}
    changes = [entry["detail"] for entry in site.audit() if entry["event"] == "lab_correction"]
    assert (changes[0]["correction"], changes[-1]["correction"]) == (figures["correction"], None)
    assert_replayed(site)


def test_the_lab_widens_the_q_limit_only_where_it_confirms_the_values(site):
    noisier, line = replace(INSTRUMENT, noise_au=1.6 * INSTRUMENT.noise_au), Line(site)
    site.configure(channel=LAB)
    site.start()
    flagged = line.run("a", instrument=noisier)
    assert all("q" in row["flags"] for row in flagged)
    line.analyse(flagged, bias=1.0)
    assert line.agreement()["q_widened"] == 1
    line.rows = ""
    line.analyse(flagged, bias=0.0)
    line.agreement(lambda figures: figures["q_widened"] > 1)
    assert not any("q" in row["flags"] for row in line.run("b", instrument=noisier))
    assert all("q" in row["flags"] for row in line.run("c", instrument=replace(INSTRUMENT, noise_au=0.01)))
    assert_replayed(site)


def test_the_outlier_level_moves_the_limits(site):
    limits = []
    for level in (0.5, 0.99, 0.9999):
        site.configure(channel=f"outlier_level = {level}")
        Line(site)
        for number in range(8):
            site.drop(f"{level} {number}")
        cli("run", site.config, "--once")
        limits.append(
            sum(row["flags"] != "" for row in site.results() if row["sample"].startswith(f"{level} "))
        )
    assert limits[0] > limits[2] == 0


def test_each_product_and_derived_property_has_its_own_agreement(tmp_path):
    products = "".join(
        f'[channels.dryer.products.{name}]\nmatch = "{name}*"\n' for name in ("maize", "wheat")
    )
    with Site(tmp_path) as site:
        line = Line(site)
        site.configure(products, channel=CORRECT + 'derived.nitrogen = "protein / 6.25"')
        site.start()
        line.analyse(line.run("maize"), bias=0.5)
        wheat = line.run("wheat")
        line.header = "sample,protein,nitrogen\n"
        line.rows += "".join(
            f"{row['sample']},,{line.truth[row['sample']] / 6.25 + 0.2:.4f}\n" for row in wheat
        )
        line.analyse([], 0.0)
        assert line.agreement(name="nitrogen")["bias"] == pytest.approx(-0.2, abs=0.02)
        assert {name: list(each) for name, each in site.channel()["lab"]["products"].items()} == {
            "maize": ["protein"],
            "wheat": ["nitrogen"],
        }
        assert np.abs(line.errors(line.run("wheat b"), 0.0)).mean() < 0.1
        nitrogen = site.results()[-1]
        assert float(nitrogen["high"]) - float(nitrogen["value"]) > 0.2
        assert "lab_disagreement" in site.causes()
        assert np.abs(line.errors(line.run("maize b"), 0.5)).mean() < 0.1
        assert_replayed(site)


def test_a_renamed_channel_keeps_its_pairs_and_matches_its_old_measurements(site):
    def pairs(name):
        cli("run", site.config, "--once")
        status = json.loads(cli("status", site.config, "--json").stdout)
        return status["channels"][name]["lab"]["properties"]["protein"]["pairs"]

    line = Line(site)
    site.configure(channel=LAB)
    for name in "abc":
        site.drop(name)
    line.save("sample,protein\na,9.0\nb,9.0\n")
    assert pairs("dryer") == 2
    for export in site.exports.iterdir():
        export.unlink()
    site.replace(site.config, site.config.read_text().replace("dryer", "kiln"))
    line.save("sample,protein\na,9.0\nb,9.0\nc,9.0\n")
    assert pairs("kiln") == 3
