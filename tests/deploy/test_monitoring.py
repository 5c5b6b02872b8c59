"""The Prometheus, Alertmanager and Grafana files, as far as they can be checked without a daemon."""

import json
import re

import pytest
import yaml

from tests.servers import run_tool
from tests.support import ROOT

PROMETHEUS, GRAFANA = ROOT / "deploy/prometheus", ROOT / "deploy/grafana"


def load(path):
    return yaml.safe_load(path.read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def rules():
    return {
        rule["alert"]: rule
        for group in load(PROMETHEUS / "assayd.rules.yml")["groups"]
        for rule in group["rules"]
    }


def test_promtool_accepts_the_config_and_the_rules_pass_their_cases(rules):
    assert f"{len(rules)} rules found" in run_tool(
        "promtool", "check", "config", "prometheus.yml", cwd=PROMETHEUS
    )
    assert "SUCCESS" in run_tool("promtool", "test", "rules", "assayd.rules.test.yml", cwd=PROMETHEUS)


def test_every_rule_has_a_case_that_fires_and_one_that_does_not(rules):
    cases = {
        (case["alertname"], bool(case["exp_alerts"]))
        for test in load(PROMETHEUS / "assayd.rules.test.yml")["tests"]
        for case in test["alert_rule_test"]
    }
    assert cases == {(name, fires) for name in rules for fires in (True, False)}


def test_the_runbook_has_each_rule_with_its_severity_and_delay_and_no_other(rules):
    runbook = (ROOT / "docs/runbook.md").read_text(encoding="utf-8")
    entries = re.findall(
        r"^## (\w+)\n\n\*\*(critical|warning)\*\*, (?:at once|after (\w+))\.", runbook, re.MULTILINE
    )
    assert entries == [
        (name, rule["labels"]["severity"], rule.get("for", "")) for name, rule in rules.items()
    ]
    assert runbook.count("\n## ") == len(rules)
    for name, rule in rules.items():
        assert rule["annotations"]["runbook"] == f"docs/runbook.md#{name.lower()}"


@pytest.mark.parametrize(("severity", "receiver"), [("critical", "control-room"), ("warning", "day-staff")])
def test_alertmanager_routes_by_severity(severity, receiver):
    config = f"--config.file={PROMETHEUS / 'alertmanager.yml'}"
    assert (
        run_tool("amtool", "config", "routes", "test", config, f"severity={severity}").split()[0] == receiver
    )


def test_inhibitions_name_rules_that_exist(rules):
    named = set(re.findall(r"Assayd\w+", (PROMETHEUS / "alertmanager.yml").read_text(encoding="utf-8")))
    assert named
    assert named <= rules.keys()


def test_the_dashboards_panels_lie_apart_and_follow_the_selectors():
    dashboard = json.loads((GRAFANA / "dashboards/assayd.json").read_text(encoding="utf-8"))
    variables = {variable["name"] for variable in dashboard["templating"]["list"]}
    assert set(re.findall(r"\$\{?([a-z]+)", json.dumps(dashboard))) == variables
    cells = []
    for panel in dashboard["panels"]:
        box = panel["gridPos"]
        cells += [(box["x"] + x, box["y"] + y) for x in range(box["w"]) for y in range(box["h"])]
        for target in panel["targets"]:
            assert 'instance="$instance"' in target["expr"]
            # Over a range, a stat panel would show the last value that it finds as if it were current.
            assert panel["type"] != "stat" or target["instant"]
    assert len(set(cells)) == len(cells)
    assert max(x for x, _ in cells) == 23
    assert len({panel["id"] for panel in dashboard["panels"]}) == len(dashboard["panels"])
