"""From a file in the folder to a stored, published and diagnosed result, through the real daemon."""

import csv
import io
import json
import os
import signal
import subprocess
import time

import numpy as np
import pytest

import assaycal
from assaycal.simulation import lcuv
from tests.end_to_end.harness import INSTRUMENT, MIDDLE, NEW_LAMP, Site, calibration, two_columns
from tests.servers import tool
from tests.support import cli, run_assayd, table, wait_for

LIMITS = "limits.protein = { low = 8.0, high = 10.0 }"


def test_a_file_gives_the_numbers_of_predict_in_the_store_and_the_metrics(site):
    site.start()
    assert site.metric("prediction") is None
    assert site.metric("prediction_valid") == 0

    row = site.measure("batch 7", protein=9.5)

    predicted = cli("predict", site.folder / "meal.assay", site.exports / "batch 7.csv").stdout
    (expected,) = csv.DictReader(io.StringIO(predicted))
    assert {key: row[key] for key in expected} == expected
    assert float(row["low"]) < 9.5 < float(row["high"])
    assert (row["kind"], row["source"], row["calibration"]) == ("process", "batch 7.csv", calibration().id)
    assert site.metric("prediction", channel="dryer", property="protein") == pytest.approx(
        float(row["value"])
    )
    assert site.metric("prediction_valid") == site.metric("channel_state", state="normal") == 1
    assert site.metric("measurements_total", status="ok") == 1
    assert 0 < site.metric("outlier_ratio", statistic="q") < 1
    assert site.get("/healthz") == (200, "ok\n")
    assert site.stop() == 0
    assert [json.loads(line)["event"] for line in site.log().splitlines()] == ["started", "ready", "stopped"]


def test_the_metrics_are_clean_under_promtool(site):
    site.configure(channel=LIMITS)
    site.start().measure("a")
    checked = subprocess.run(
        [tool("promtool"), "check", "metrics"], input=site.get("/metrics")[1], capture_output=True, text=True
    )
    assert (checked.returncode, checked.stdout + checked.stderr) == (0, "")


def test_each_flag_has_its_status_and_state(site):
    site.configure(channel=LIMITS)
    site.start()

    def outcome(row):
        return row["flags"], row["status"], site.channel()["state"], site.metric("prediction_valid")

    assert outcome(site.measure("rich", protein=10.8)) == ("above_limit", "ok", "normal", 1)
    assert site.metric("out_of_limits") == 1
    assert outcome(site.measure("lean", protein=7.2)) == ("below_limit", "ok", "normal", 1)

    site.replace(site.exports / "frozen.csv", (site.exports / "lean.csv").read_text())
    assert outcome(site.result_of("frozen")) == ("repeated;below_limit", "suspect", "out_of_specification", 0)

    flags, *rest = outcome(site.measure("strange", NEW_LAMP))
    assert "q" in flags.split(";")
    assert rest == ["suspect", "normal", 0]
    assert "extrapolated" in site.measure("beyond", protein=13.0)["flags"]
    # Only the third of five changes the state, and one good spectrum doesn't change it back.
    assert outcome(site.measure("stranger", NEW_LAMP))[1:] == ("suspect", "out_of_specification", 0)
    assert outcome(site.measure("usual")) == ("", "ok", "out_of_specification", 1)
    assert outcome(site.measure("usual 2")) == ("", "ok", "out_of_specification", 1)

    site.replace(site.exports / "short.csv", "1100,0.1\n1108,0.2\n1116,0.3\n")
    row = site.result_of("short")
    assert outcome(row) == ("", "rejected", "failure", 0)
    assert row["value"] == ""
    assert "2498" in row["reason"]
    assert outcome(site.measure("fine")) == ("", "ok", "normal", 1)


def test_an_unreadable_file_is_rejected_once_and_tried_again_when_it_changes(site):
    path = site.exports / "a.csv"
    path.write_text("not a spectrum\n")
    site.configure(source='settle = "50ms"')
    for _ in range(2):
        run_assayd("run", site.config, "--once")
    assert [row["status"] for row in site.results()] == ["rejected"]

    site.drop("a")
    run_assayd("run", site.config, "--once")
    assert [row["status"] for row in site.results()] == ["rejected", "ok"]


def test_a_restart_takes_what_came_meanwhile_and_nothing_twice(site):
    site.start().measure("before")
    site.kill()
    site.drop("meanwhile")
    os.utime(site.exports / "before.csv", (1e9, 1e9))

    site.start().result_of("meanwhile")
    site.measure("after")

    assert [row["sample"] for row in site.results()] == ["before", "meanwhile", "after"]
    assert site.stop(signal.SIGINT) == 0


def test_a_backlog_does_not_look_live_and_a_value_goes_stale(site):
    yesterday = time.time() - 86400
    os.utime(site.drop("old"), (yesterday, yesterday))
    site.start().result_of("old")
    assert site.metric("prediction") is None
    assert site.causes() == ["stale"]

    fresh = site.measure("fresh", protein=10.0)
    late = site.folder / "late.csv"
    late.write_text(two_columns(INSTRUMENT.measure(MIDDLE, site.rng)))
    os.utime(late, (yesterday, yesterday))
    late.rename(site.exports / "late.csv")
    wait_for(lambda: site.metric("measurements_total", status="ok") == 3, "the late file")
    assert site.metric("prediction") == pytest.approx(float(fresh["value"]))
    assert [row["sample"] for row in site.results("--since", fresh["measured_at"][:19])] == ["fresh"]

    site.configure(channel='stale_after = "100ms"')
    wait_for(lambda: site.metric("prediction") is None, "the value to go stale")
    assert site.metric("prediction_valid") == 0
    assert site.channel()["values"]["protein"]["value"] is None


def test_a_second_daemon_on_the_same_state_is_refused(site):
    site.start()
    assert "another assayd is already running" in run_assayd("run", site.config, exit_code=1).stderr
    assert site.measure("a")["status"] == "ok"


def test_channels_are_independent_and_a_missing_folder_may_return(site):
    site.configure(
        '[channels.silo]\ncalibration = "meal.assay"\nsource = { type = "folder", path = "share" }\n'
    )
    site.start()
    assert site.measure("a")["channel"] == "dryer"
    assert site.metric("source_up", channel="silo") == 0
    assert site.causes("silo") == ["source_down"]

    (site.folder / "share").mkdir()
    site.replace(site.folder / "share/b.csv", two_columns(INSTRUMENT.measure(MIDDLE, site.rng)))
    wait_for(lambda: site.metric("prediction_valid", channel="silo") == 1, "the other channel")
    assert [row["sample"] for row in site.results("--channel", "silo")] == ["b"]


def test_users_text_stays_text(tmp_path):
    names = ["=1+1", "<script>", "'); DROP TABLE results --", 'a"b\\c', "小麦"]
    with Site(tmp_path, ("protein", "oil")) as site:
        data = INSTRUMENT.measure_set(dict.fromkeys(names, MIDDLE), site.rng)
        site.start().replace(site.exports / "table.csv", table(data))
        wait_for(lambda: site.metric("measurements_total", status="ok") == len(names), "the table")
        rows = [
            json.loads(line) for line in cli("results", site.config, "--format", "jsonl").stdout.splitlines()
        ]
        assert [row["sample"] for row in rows[::2]] == names
        assert [row["sample"] for row in site.results()[::2]] == ["'=1+1", *names[1:]]
        assert not any(name in site.get("/metrics")[1] for name in names)


def test_counts_are_ratioed_against_the_marked_references_also_after_a_restart(site):
    def export(name, counts):
        site.replace(site.exports / f"{name}.csv", two_columns(assaycal.Spectrum(INSTRUMENT.x, counts)))
        return site.result_of(name)

    def sample(name):
        return export(name, dark + lamp * 10 ** -INSTRUMENT.measure(MIDDLE, site.rng).y)

    dark, lamp = np.full(176, 500.0), np.linspace(30_000.0, 50_000.0, 176)
    counts = 'instrument = { y_kind = "counts", full_scale = 65535 }'
    site.configure(channel=counts)
    site.start()
    assert "no background" in sample("early")["reason"]

    assert export("dark", dark)["kind"] == "dark"
    assert not cli("mark", site.config, "dryer", "background").stderr
    assert "marked" in site.causes() or "not_product" in site.causes()
    assert export("empty cell", dark + lamp)["kind"] == "background"
    site.stop()

    row = site.start() and sample("product")
    assert (row["kind"], row["status"]) == ("process", "ok")
    assert float(row["value"]) == pytest.approx(9.0, abs=0.15)
    assert "saturated" in export("bright", np.minimum(3 * lamp, 65535))["flags"]

    site.configure(channel=counts.replace("}", ', background_max_age = "1ms" }'))
    wait_for(lambda: "config changed" in site.log(), "the reload")
    row = sample("later")
    assert (row["flags"], row["status"], site.channel()["state"]) == (
        "background_old",
        "ok",
        "maintenance_required",
    )


def test_a_mark_made_while_no_daemon_reads_the_folder_warns_of_unread_rows(site):
    assert "the first that is still unread" in cli("mark", site.config, "dryer", "standard").stderr


def test_a_run_from_another_chromatograph_is_standardized(site):
    mixtures = lcuv.draw_concentrations(12, site.rng)
    primary = assaycal.fit(lcuv.PRIMARY.measure_set(mixtures, site.rng), ["red"], factors=4)
    standard = lcuv.SECONDARY.measure_set(mixtures[:1], site.rng)
    assaycal.fit_transfer(primary, standard, method="second-order").calibration.save(
        site.folder / "meal.assay"
    )
    run = lcuv.SECONDARY.measure([5.0, 6.0, 7.0, 4.0], site.rng)
    header = ",".join(["time", *map(str, run.x)])
    np.savetxt(site.exports / "run.csv", np.c_[run.times, run.y], delimiter=",", header=header, comments="")

    run_assayd("run", site.config, "--once")

    (row,) = site.results()
    assert float(row["value"]) == pytest.approx(7.0, abs=0.1)
    assert abs(primary.predict(run)["red"][0] - 7.0) > 0.5
