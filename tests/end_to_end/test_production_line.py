"""A line with two grades and a stop, through the real daemon."""

import csv
import io
import json

import pytest

from tests.end_to_end.harness import INSTRUMENT, MIDDLE, calibration, two_columns
from tests.support import cli, wait_for

LINE = """
derived.double = "2 * protein"
idle.level_below = 0.05
products.maize = { code = 3, adjust.protein.bias = 0.5 }
products.wheat = { code = 4, calibration = "wheat.assay", limits.protein.high = 8.0 }
"""
GRADE = '[inputs.grade]\ntype = "file"\npath = "grade.txt"'


def test_grades_and_a_stop_reach_results_metrics_audit_and_replay(site):
    calibration("protein", "oil", seed=1).save(site.folder / "wheat.assay")
    site.replace(site.folder / "grade.txt", "3\n")
    site.configure(GRADE, channel=f'product_from = "grade"\n{LINE}')
    site.start()
    wait_for(lambda: site.metric("product_info", product="maize"), "the grade")
    maize = site.measure("a")
    assert float(maize["value"]) == pytest.approx(float(maize["model_value"]) + 0.5)
    assert site.metric("prediction", property="double") == pytest.approx(2 * float(maize["value"]))
    assert site.channel()["values"]["oil"]["quality"] == "bad"

    site.replace(site.folder / "grade.txt", "4\n")
    wait_for(lambda: site.metric("product_info", product="wheat"), "the next grade")
    assert site.metric("prediction", property="protein") is None
    wheat = site.measure("b")
    assert (wheat["product"], wheat["flags"]) == ("wheat", "above_limit")
    assert wheat["calibration"] != maize["calibration"]

    empty = INSTRUMENT.measure(MIDDLE, site.rng)
    site.replace(site.exports / "c.csv", two_columns(type(empty)(empty.x, empty.y / 100)))
    assert site.result_of("c")["kind"] == "idle"
    assert (site.metric("channel_idle"), site.metric("prediction", property="protein")) == (1, None)
    assert site.channel()["state"] == "normal"
    assert [row["sample"] for row in site.results("--kind", "idle")] == ["c"]
    assert {row["sample"] for row in site.results("--until", wheat["measured_at"])} == {"a"}

    told = [(entry["event"], entry["detail"].get("product")) for entry in site.audit()]
    assert {("adjustment_changed", "maize"), ("product_changed", "wheat")} <= set(told)
    options = ("--channel", "dryer", "--calibration", maize["calibration"], "--product", "maize")
    replayed = list(csv.DictReader(io.StringIO(cli("replay", site.config, *options).stdout)))
    assert [row["value"] for row in replayed] == [row["original_value"] for row in replayed]
    assert [row["property"] for row in replayed] == ["protein", "double"]
    assert "takes its product from" in cli("product", site.config, "dryer", "maize", exit_code=1).stderr

    site.stop()
    stored = json.loads(cli("status", site.config, "--json").stdout)["channels"]["dryer"]
    assert (stored["state"], stored["product"]) == ("normal", "wheat")


def test_the_operator_s_product_holds_across_a_restart(site):
    calibration("protein", seed=1).save(site.folder / "wheat.assay")
    site.configure(channel=LINE)
    site.start()
    assert site.causes() == ["product_unknown"]
    assert "wheat" in cli("product", site.config, "dryer", "weat", exit_code=1).stderr
    cli("product", site.config, "dryer", "wheat")
    wait_for(lambda: any(entry["event"] == "product_changed" for entry in site.audit()), "the audit entry")
    site.kill()
    assert "product: wheat" in cli("status", site.config).stdout
    assert site.start().measure("a")["product"] == "wheat"
