"""The daemon on real spectra. The protocols are those of benchmarks/protocols.py."""

import csv
import io
from dataclasses import replace
from itertools import pairwise

import numpy as np

import assaycal
from benchmarks import protocols
from tests.end_to_end.harness import two_columns
from tests.support import cli, table, wait_for


def test_a_fermentation_fed_as_files_gives_the_results_of_predict(shared, site):
    online, file = shared / "data/fermentation/online.csv", site.folder / "meal.assay"
    train = shared / "data/fermentation/train.csv"
    cli("calibrate", train, "--property", "glucose", "--range", "950:1550", "-o", file)
    expected = list(csv.DictReader(io.StringIO(cli("predict", file, online).stdout)))
    site.start()

    with online.open(newline="") as lines:
        (_, _, *axis), *rows = csv.reader(lines)
    for sample, _, *values in rows:
        text = "".join(f"{x},{y}\n" for x, y in zip(axis, values, strict=True))
        (site.exports / f"{sample}.csv").write_text(text)
    wait_for(lambda: site.channel()["process_count"] >= len(rows), "every spectrum", timeout=200)

    stored = sorted(site.results(), key=lambda row: row["sample"])
    assert len(expected) == 1629
    # Only a daemon knows that a spectrum is the same as the one before, as the last of this set are.
    for (earlier, later), row in zip(pairwise(rows), expected[1:], strict=True):
        row["flags"] += ";repeated" if earlier[2:] == later[2:] else ""
    assert [{key: row[key] for key in expected[0]} for row in stored] == expected


def test_corn_moves_to_another_instrument_by_a_config_edit(shared, site):
    def feed(prefix, data):
        for spectrum in data.spectra:
            site.replace(site.exports / f"{prefix}{spectrum.sample}.csv", two_columns(spectrum))
            sent.append(prefix + spectrum.sample)
        site.result_of(sent[-1])
        return [row for row in site.results() if row["sample"].startswith(prefix)]

    def rmsep(rows):
        return np.sqrt(np.mean(([float(row["value"]) for row in rows] - m5.test.references["protein"]) ** 2))

    def request(name, standards):
        (site.folder / f"{name}.csv").write_text(table(standards))
        keys = f'id = "{name}"\nsecondary = "{name}.csv"\nmax_rmsep.protein = 0.35'
        site.configure(f"{check}[channels.dryer.recalibrate]\n{keys}")
        return site.recalibration(name)

    m5, mp5, sent = protocols.corn("m5"), protocols.corn("mp5"), []
    first = assaycal.fit(m5.train, ["protein"])
    first.save(site.folder / "meal.assay")
    check = (
        '[channels.dryer.check_standards.corn]\nmatch = "CHECK*"\n'
        f"expected.protein = {m5.train.references['protein'][0]}\ntolerance.protein = 0.3\n"
    )
    site.configure(check)
    site.start()

    assert feed("CHECK1-", m5.train.take([0]))[0]["status"] == "ok"
    assert rmsep(feed("m5-", m5.test)) < 0.2
    assert "check_failed" in feed("CHECK2-", mp5.train.take([0]))[0]["flags"]
    assert all({"q", "check_failed"} <= set(row["flags"].split(";")) for row in feed("mp5-", mp5.test))

    standards = protocols.with_samples(mp5.train, assaycal.select_standards(first, 10))
    shuffled = zip(standards.spectra, np.roll(standards.samples, 3), strict=True)
    mixed_up = assaycal.SampleSet(tuple(replace(spectrum, sample=str(name)) for spectrum, name in shuffled))
    refusal = request("shuffled", mixed_up)
    assert (refusal["outcome"], site.channel()["calibration"]) == ("rejected", first.id)
    assert "above max_rmsep 0.35" in refusal["message"]

    accepted = request("new-instrument", standards)
    assert "check_failed" not in feed("CHECK3-", mp5.train.take([0]))[0]["flags"]
    after = feed("after-", mp5.test)
    print(f"protein RMSEP after the transfer: {rmsep(after):.3f}; shuffled: {refusal['rmsep_candidate']}")
    assert rmsep(after) <= 0.20

    results = site.results()
    assert [row["sample"] for row in results] == sent
    assert [row["calibration"] for row in results] == [first.id] * 42 + [accepted["candidate"]] * 21
