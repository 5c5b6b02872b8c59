"""Check standards, drift and lab values in the real daemon."""

import os
from dataclasses import replace
from datetime import datetime

import pytest

from tests.end_to_end.harness import CHECK_STANDARD, INSTRUMENT, MIDDLE, NEW_LAMP
from tests.support import cli, table, wait_for


def export_table(site, name, samples, instrument=INSTRUMENT):
    site.replace(site.exports / name, table(instrument.measure_set(dict.fromkeys(samples, MIDDLE), site.rng)))
    site.result_of(samples[-1])


def test_a_failed_check_names_the_doubtful_results_and_latches_until_it_passes(site):
    site.configure(CHECK_STANDARD)
    site.start()
    trusted = site.measure("trusted", protein=10.0)
    assert site.measure("CHECK-1")["kind"] == "check"
    assert site.metric("prediction") == pytest.approx(float(trusted["value"]))
    assert site.channel()["state"] == "function_check"
    site.measure("doubtful")

    site.measure("CHECK-2", protein=9.6)

    check = site.channel()["check_standards"]["flour"]
    assert [each["sample"] for each in check["in_doubt"]["latest"]] == ["doubtful"]
    assert site.metric("check_standard_bias", standard="flour") == pytest.approx(0.6, abs=0.15)
    assert (site.metric("check_standard_failed"), site.metric("prediction_valid")) == (1, 0)
    assert "in doubt: doubtful" in cli("status", site.config).stdout

    site.stop()
    assert "dryer: failure" in cli("status", site.config).stdout
    row = site.start().measure("after restart")
    assert (row["status"], row["flags"], site.channel()["state"]) == ("suspect", "check_failed", "failure")

    site.measure("check-3")
    assert site.metric("prediction_valid") == 0
    assert site.measure("recovered")["status"] == "ok"
    assert site.channel()["state"] == "normal"
    events = [entry["event"] for entry in site.audit() if entry["event"].startswith("check")]
    assert events == ["check_failed", "check_passed_again"]


def test_results_and_the_api_name_the_checks_that_put_a_measurement_in_doubt(site):
    site.configure(CHECK_STANDARD + CHECK_STANDARD.replace("flour", "bran").replace("CHECK", "BRAN"))
    site.start()
    story = [
        ("before any check", "flour"),
        ("BRAN-1", ""),
        ("CHECK-1 fails", ""),
        ("flagged at the time", ""),
        ("CHECK-2", ""),
        ("between passes", ""),
        ("BRAN-2", ""),
        ("after bran", "bran"),
        ("CHECK-3", ""),
        ("after both", "flour;bran"),
        ("CHECK-4 fails", ""),
        ("BRAN-3 fails", ""),
        ("BRAN-4", ""),
        ("CHECK-5", ""),
        ("recovered", ""),
    ]
    for sample, _ in story:
        assert site.measure(sample, protein=9.6 if "fails" in sample else 9.0)["doubted_by"] == ""

    assert [(row["sample"], row["doubted_by"]) for row in site.results()] == story
    served = site.api("results")["results"]
    assert [(each["sample"], ";".join(each["doubted_by"])) for each in served] == story
    assert site.api("spectra/1")["measurement"] == served[0]


def test_a_rejected_check_has_failed_and_only_the_same_standard_clears_it(site):
    site.configure(CHECK_STANDARD + CHECK_STANDARD.replace("flour", "bran").replace("CHECK", "BRAN"))
    site.start().replace(site.exports / "CHECK-1.csv", "garbled\n")
    site.result_of("CHECK-1")
    site.measure("BRAN-1")
    assert site.measure("product")["flags"] == "check_failed"

    cli("mark", site.config, "dryer", "flour")
    assert site.measure("nameless")["kind"] == "check"
    site.replace(site.exports / "frozen.csv", (site.exports / "nameless.csv").read_text())
    assert site.result_of("frozen")["flags"] == "repeated"

    (site.exports / "Checkweigher").mkdir()
    site.drop("Checkweigher/more product")
    row = site.result_of("more product")
    assert (row["kind"], row["status"]) == ("process", "ok")


def test_charts_freeze_a_baseline_warn_within_tolerance_and_start_again_with_a_new_lot(site):
    site.configure(CHECK_STANDARD)
    site.start()
    export_table(site, "baseline.csv", [f"CHECK-{number}" for number in range(20)])
    site.stop()

    site.start().measure("CHECK-aged", replace(INSTRUMENT, gain=1.022))
    assert site.measure("product")["status"] == "ok"

    channel = site.channel()
    assert (channel["state"], site.causes()) == ("maintenance_required", ["drifting"])
    assert "gain" in channel["reasons"][0]
    assert channel["check_standards"]["flour"]["spectrum"]["gain"] == pytest.approx(0.022, rel=0.2)
    assert (site.metric("check_standard_drifting"), site.metric("check_standard_failed")) == (1, 0)

    site.configure(CHECK_STANDARD + 'lot = "B"')
    wait_for(lambda: site.causes() == [], "the new lot")
    assert "new baseline" in site.channel()["notes"][0]
    site.measure("CHECK-new")
    assert site.channel()["check_standards"]["flour"]["baseline"]["checks"] == 1
    assert site.audit()[-1]["detail"]["cause"] == "a new lot"


def test_a_standard_without_expected_values_is_watched_by_its_spectrum_and_can_be_overdue(site):
    glass = '[channels.dryer.check_standards.glass]\nmatch = "GLASS*"\n'
    site.configure(glass)
    site.start()
    export_table(site, "baseline.csv", [f"GLASS-{number}" for number in range(21)], NEW_LAMP)
    site.measure("product")
    assert site.causes() == []

    site.measure("GLASS-moved", replace(NEW_LAMP, shift_nm=NEW_LAMP.shift_nm + 2.0))
    site.measure("more product")
    assert site.causes() == ["drifting"]
    assert site.channel()["check_standards"]["glass"]["spectrum"]["shift"] == pytest.approx(2.0, rel=0.25)

    site.configure(glass + 'due_every = "1ms"')
    wait_for(lambda: site.metric("check_standard_overdue") == 1, "the check to be overdue")
    assert "check_overdue" in site.causes()


def test_many_outliers_are_reported_as_a_model_that_no_longer_fits(site):
    site.start()
    export_table(site, "old.csv", [f"a{number}" for number in range(30)])
    assert site.metric("model_unfit") == 0
    export_table(site, "new.csv", [f"b{number}" for number in range(30)], NEW_LAMP)
    assert site.metric("model_unfit") == 1
    assert "model_unfit" in site.causes()


def test_lab_values_are_matched_by_id_or_time_and_can_be_corrected(site):
    def lab_says(text, settled):
        site.replace(site.folder / "lab.csv", text)
        return wait_for(lambda: settled(lab := site.channel()["lab"]) and lab, "the lab's table")

    measured = datetime.fromisoformat("2026-03-01T10:00:00Z").timestamp()
    os.utime(site.drop("by time", protein=8.0), (measured, measured))
    site.configure(channel='lab.path = "lab.csv"\ninstrument.time_zone = "Europe/Berlin"')
    site.start().result_of("by time")
    wait_for(lambda: "lab_unreadable" in site.causes(), "the missing table to be noticed")
    export_table(site, "product.csv", [f"s{number}" for number in range(20)])
    values = {row["sample"]: float(row["value"]) for row in site.results()}

    rows = "".join(f"S{number};;{values[f's{number}'] - 0.5:.4f}\n" for number in range(20))
    lab = lab_says(f"Sample;Time;Protein\n{rows}typo;;9\n".replace(".", ","), lambda lab: lab["properties"])
    assert lab["properties"]["protein"]["bias"] == pytest.approx(0.5, abs=1e-3)
    assert [(row["line"], row["sample"]) for row in lab["unmatched"]] == [(22, "typo")]
    assert (site.metric("lab_disagreement"), site.causes()) == (1, ["lab_disagreement"])

    rows = "".join(f"s{number},,9.0\n" for number in range(20))
    lab = lab_says(f"sample,time,protein\n{rows},2026-03-01 11:04,8.0\n", lambda lab: not lab["unmatched"])
    assert (lab["properties"]["protein"]["pairs"], lab["properties"]["protein"]["agrees"]) == (21, True)
    assert site.metric("lab_rmsep") < 0.1
    assert site.causes() == []

    site.replace(site.exports / "garbled.csv", "?\n")
    now = site.result_of("garbled")["measured_at"]
    lab = lab_says(
        f"sample,time,protein\n{rows}garbled,{now},5\nother,{now},5\n", lambda lab: lab["unmatched"]
    )
    assert [row["sample"] for row in lab["unmatched"]] == ["garbled", "other"]
    assert lab["properties"]["protein"]["rmsep"] < 0.1
