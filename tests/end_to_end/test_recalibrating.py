"""Recalibration by a config edit, in the real daemon."""

import csv
import io
import json
from dataclasses import replace

import pytest

import assaycal
from tests.end_to_end.harness import CHECK_STANDARD, INSTRUMENT, LIBRARY, NEW_LAMP, calibration
from tests.support import cli, run_assayd, table, wait_for

STANDARDS = dict(list(LIBRARY.items())[:8])


def request(name, **keys):
    lines = (f"{key} = {value}" for key, value in keys.items())
    return f'[channels.dryer.recalibrate]\nid = "{name}"\n' + "\n".join(lines) + "\n"


def from_file(name, **keys):
    return request(name, secondary='"standards.csv"', method='"pds"', **keys)


def write(site, name, mixtures, instrument=NEW_LAMP):
    (site.folder / name).write_text(table(instrument.measure_set(mixtures, site.rng)))


def once(site, exit_code=0):
    """The channel's status after ``run --once``."""
    run_assayd("run", site.config, "--once", exit_code=exit_code)
    return json.loads(cli("status", site.config, "--json").stdout)["channels"]["dryer"]


def test_an_accepted_calibration_stays_until_a_rollback_and_all_is_on_record(site):
    write(site, "standards.csv", STANDARDS)
    site.configure(CHECK_STANDARD)
    site.start().measure("CHECK-1", NEW_LAMP)
    assert site.measure("before", NEW_LAMP)["status"] == "suspect"

    site.configure(CHECK_STANDARD + from_file("lamp", operator='"<b>night</b>"', reason='"lamp replaced"'))
    record = site.recalibration("lamp")

    assert (record["outcome"], site.metric("recalibrations_total", outcome="accepted")) == ("accepted", 1)
    report = (site.state / "reports" / record["report"]).read_text(encoding="utf-8")
    assert "&lt;b&gt;night&lt;/b&gt;" in report
    assert site.measure("latched", NEW_LAMP)["flags"] == "check_failed"
    site.measure("CHECK-2", NEW_LAMP)

    site.stop()
    site.configure(CHECK_STANDARD)
    row = site.start().measure("after", NEW_LAMP)
    assert (row["status"], row["calibration"]) == ("ok", record["candidate"])
    assert float(row["value"]) == pytest.approx(9.0, abs=0.2)
    assert site.channel()["configured_calibration"] == calibration().id

    stored = site.results()
    replayed = cli("replay", site.config, "--channel", "dryer", "--calibration", record["candidate"]).stdout
    again = {row["sample"]: row for row in csv.DictReader(io.StringIO(replayed))}
    assert again["after"]["value"] == again["after"]["original_value"] == row["value"]
    assert abs(float(again["before"]["value"]) - 9) < 0.2 < abs(float(again["before"]["original_value"]) - 9)
    assert site.results() == stored

    site.configure(request("undo", method='"rollback"', to='"previous"'))
    assert site.recalibration("undo")["outcome"] == "accepted"
    assert site.measure("back")["calibration"] == calibration().id

    ran = json.loads(cli("calibrations", site.config, "--channel", "dryer", "--json").stdout)
    assert [(each["calibration"], each["method"], each["running"]) for each in ran] == [
        (calibration().id, "", False),
        (record["candidate"], "pds", False),
        (calibration().id, "rollback", True),
    ]
    assert (
        "recalibration lamp (pds) by <b>night</b>: lamp replaced" in cli("calibrations", site.config).stdout
    )

    trail = site.audit()
    asked = next(entry["detail"] for entry in trail if entry["event"] == "recalibration_requested")
    assert (asked["operator"], asked["reason"]) == ("<b>night</b>", "lamp replaced")
    swaps = [entry["detail"]["calibration"] for entry in trail if entry["event"] == "calibration_swapped"]
    assert swaps == [calibration().id, record["candidate"], calibration().id]
    assert "intact" in cli("audit", site.config, "--verify").stdout


def test_only_an_accepted_request_uses_up_its_id(site):
    write(site, "standards.csv", STANDARDS)
    strict = {"max_rmsep": "{ protein = 0.001 }"}
    site.configure(request("lamp", secondary='"later.csv"', dry_run="true"))
    once(site, exit_code=1)
    write(site, "later.csv", STANDARDS)
    status = once(site)
    assert (status["recalibration"]["outcome"], status["calibration"]) == ("dry_run", calibration().id)

    site.configure(from_file("lamp", **strict))
    status = once(site, exit_code=1)
    assert (status["recalibration"]["outcome"], status["calibration"]) == ("rejected", calibration().id)
    assert "above max_rmsep 0.001" in status["recalibration"]["message"]
    assert len(list((site.state / "reports").iterdir())) == 3
    once(site)

    site.configure(from_file("lamp"))
    cli("check", site.config)
    assert once(site)["recalibration"]["outcome"] == "accepted"

    site.configure(from_file("lamp", reason='"again"'))
    assert "new id" in cli("check", site.config, exit_code=1).stderr
    assert once(site, exit_code=1)["recalibration"]["outcome"] == "refused"
    assert sum(entry["event"] == "recalibration_requested" for entry in site.audit()) == 4


def test_a_candidate_that_is_worse_on_the_validation_set_is_rejected(site):
    write(site, "standards.csv", STANDARDS)
    write(site, "holdout.csv", dict(list(LIBRARY.items())[30:]), INSTRUMENT)
    site.configure(from_file("wrong instrument", validation='"holdout.csv"'))
    assert "worse than the running" in once(site, exit_code=1)["recalibration"]["message"]


def test_swapped_standards_are_rejected_even_if_they_beat_the_running_calibration(site):
    ids = list(STANDARDS)
    write(site, "standards.csv", dict(zip([*ids[1:], ids[0]], STANDARDS.values(), strict=True)))
    write(site, "holdout.csv", dict(list(LIBRARY.items())[30:]), replace(NEW_LAMP, gain=2.0))
    site.configure(from_file("mixed up", validation='"holdout.csv"'))
    assert "swapped" in once(site, exit_code=1)["recalibration"]["message"]


def test_missing_standards_are_a_rejection_until_they_are_there(site):
    site.configure(from_file("lamp"))
    site.start()
    record = site.recalibration("lamp")
    assert "standards.csv" in record["message"]
    assert (site.state / "reports" / record["report"]).is_file()
    assert (
        site.metric("recalibration_rejected") == site.metric("recalibrations_total", outcome="rejected") == 1
    )
    assert site.measure("a")["status"] == "ok"

    site.replace(site.folder / "standards.csv", table(NEW_LAMP.measure_set(STANDARDS, site.rng)))
    wait_for(lambda: site.channel()["recalibration"]["outcome"] == "accepted", "the corrected request")


def test_marked_measurements_serve_as_standards_and_a_new_file_then_takes_over(site):
    site.start()
    cli("mark", site.config, "dryer", "standard", "-n", len(STANDARDS))
    for number, amounts in enumerate(STANDARDS.values()):
        assert site.measure(f"scan{number}", NEW_LAMP, **amounts)["kind"] == "standard"
    assert site.metric("prediction") is None

    site.configure(request("lamp", secondary=f"{{ samples = {json.dumps(list(STANDARDS))} }}"))
    assert site.recalibration("lamp")["outcome"] == "accepted"
    assert float(site.measure("product", NEW_LAMP)["value"]) == pytest.approx(9.0, abs=0.2)

    calibration(seed=1).save(site.folder / "meal.assay")
    wait_for(lambda: site.channel()["calibration"] == calibration(seed=1).id, "the configured file")


def test_the_standards_of_an_earlier_lamp_are_not_mixed_with_those_that_wait(site):
    def change_lamp(name, lamp):
        write(
            site, f"exports/{name}.csv", {f"STD-{each}": amounts for each, amounts in STANDARDS.items()}, lamp
        )

    picked = {"secondary": '{ match = "STD*" }', "method": '"pds"'}
    change_lamp("second", NEW_LAMP)
    site.configure(request("second", **picked))
    assert once(site)["recalibration"]["outcome"] == "accepted"

    change_lamp("third", third := replace(INSTRUMENT, gain=0.8))
    site.configure(request("third", **picked))
    assert once(site)["recalibration"]["outcome"] == "accepted"

    site.drop("product", third)
    site.configure(request("again", **picked))
    status = once(site)
    assert site.results()[-1]["calibration"] == status["calibration"] == status["recalibration"]["candidate"]
    assert status["values"]["protein"]["value"] == pytest.approx(9.0, abs=0.2)


def test_a_refit_learns_from_lab_values(site):
    mixtures = {f"lot{number}": NEW_LAMP.draw(site.rng) for number in range(15)}
    write(site, "exports/lots.csv", mixtures)
    lab = "".join(f"{sample},{amounts['protein']}\n" for sample, amounts in mixtures.items())
    (site.folder / "lab.csv").write_text(f"sample,protein\n{lab}fouled,9.0\n")
    site.configure(CHECK_STANDARD)
    site.start().result_of("lot14")
    for name, instrument in [
        ("CHECK-1", INSTRUMENT),
        ("fouled", NEW_LAMP),
        ("CHECK-2", NEW_LAMP),
        ("CHECK-3", INSTRUMENT),
    ]:
        site.measure(name, instrument)

    site.configure(request("learn", method='"refit"'), channel='lab.path = "lab.csv"')
    record = site.recalibration("learn")

    assert (record["outcome"], record["tested_on"]) == ("accepted", "left-out new samples")
    assert record["rmsep_candidate"]["protein"] < record["rmsep_running"]["protein"]
    assert "for the configured calibration" in record["message"]
    learnt = assaycal.load(
        site.state / "calibrations" / f"{record['candidate']}.assay"
    ).calibration_set.samples
    assert [sample.partition("#")[0] for sample in learnt[len(LIBRARY) :]] == list(mixtures)
