"""The daemon with a real Prometheus and Alertmanager, set up by the files in deploy/."""

import json
import re
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace
from urllib.parse import urlencode

import pytest

from tests.end_to_end.harness import CHECK_STANDARD, NEW_LAMP, Site, fetch
from tests.servers import server, tool
from tests.support import ROOT, free_port, wait_for

DEPLOY = ROOT / "deploy"


class Webhook(BaseHTTPRequestHandler):
    def do_POST(self):
        message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.server.alerts += [(self.path, alert) for alert in message["alerts"]]
        self.send_response(200)
        self.end_headers()


def localised(name, folder, ports):
    """A file of deploy/prometheus with the test's ports, and without its waits."""
    text = (DEPLOY / "prometheus" / name).read_text(encoding="utf-8")
    text = re.sub(r"127\.0\.0\.1:(\d+)", lambda found: f"127.0.0.1:{ports[int(found[1])]}", text)
    text = re.sub(r"(scrape_interval|evaluation_interval|group_wait): \w+", r"\1: 500ms", text)
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plant")
    prometheus, alertmanager = tool("prometheus"), tool("prometheus-alertmanager", "alertmanager")
    with Site(folder) as site, HTTPServer(("127.0.0.1", 0), Webhook) as webhook:
        webhook.alerts = []
        threading.Thread(target=webhook.serve_forever, daemon=True).start()
        ports = {9750: site.port, 9090: free_port(), 9093: free_port(), 5001: webhook.server_port}
        localised("assayd.rules.yml", folder, ports)
        alertmanager = [
            *(alertmanager, f"--config.file={localised('alertmanager.yml', folder, ports)}"),
            *(f"--storage.path={folder / 'alerts'}", f"--web.listen-address=127.0.0.1:{ports[9093]}"),
            "--cluster.listen-address=",
        ]
        prometheus = [
            *(prometheus, f"--config.file={localised('prometheus.yml', folder, ports)}"),
            *(f"--storage.tsdb.path={folder / 'series'}", f"--web.listen-address=127.0.0.1:{ports[9090]}"),
        ]

        def query(expression):
            code, body = fetch(
                f"http://127.0.0.1:{ports[9090]}/api/v1/query?{urlencode({'query': expression})}"
            )
            assert code in (200, 503), body
            return json.loads(body)["data"]["result"] if code == 200 else []

        (folder / "lab.csv").write_text("sample,protein\ngood,9.0\n")
        (folder / "grade.txt").write_text("maize\n")
        site.configure(
            '[inputs.grade]\ntype = "file"\npath = "grade.txt"\n'
            f'{CHECK_STANDARD}[outputs.modbus]\nlisten = "127.0.0.1:{free_port()}"\n'
            "addresses.dryer.protein = 0",
            channel='lab.path = "lab.csv"\nlimits.protein = { low = 8, high = 10 }\n'
            'product_from = "grade"\nchangeover = "1m"\nproducts.maize = {}',
        )
        with (
            server(alertmanager, ports[9093], folder / "a.log"),
            server(prometheus, ports[9090], folder / "p.log"),
        ):
            site.start()
            wait_for(lambda: query("assayd_build_info"), "the first scrape")
            site.measure("CHECK-1")
            site.measure("good")
            wait_for(lambda: query("assayd_prediction_valid == 1 and assayd_lab_bias"), "a trusted value")
            site.measure("CHECK-2", NEW_LAMP)
            wait_for(lambda: query("assayd_check_standard_failed == 1"), "the failed check")
            yield SimpleNamespace(site=site, query=query, alerts=webhook.alerts)
        webhook.shutdown()


def test_a_failed_check_reaches_the_control_rooms_webhook(plant):
    path, alert = wait_for(lambda: plant.alerts, "the alert")[0]
    assert (path, alert["status"]) == ("/control-room", "firing")
    expected = {"alertname": "AssaydCheckFailed", "channel": "dryer", "standard": "flour"}
    assert expected.items() <= alert["labels"].items()


def test_every_query_of_the_dashboard_finds_data(plant):
    dashboard = json.loads((DEPLOY / "grafana/dashboards/assayd.json").read_text(encoding="utf-8"))
    variables = {"instance": f"127.0.0.1:{plant.site.port}", "channel": "dryer", "property": "protein"}

    def values(expression):
        filled = re.sub(r"\$(\w+)", lambda name: variables.get(name[1], "5m"), expression)
        return [series for series in plant.query(f"({filled})[5m:200ms]") if _has_numbers(series)]

    for variable in dashboard["templating"]["list"]:
        if selector := re.fullmatch(r"label_values\((.*), (\w+)\)", variable["query"]):
            assert {series["metric"][selector[2]] for series in values(selector[1])} == {
                variables[selector[2]]
            }
    queries = [target["expr"] for panel in dashboard["panels"] for target in panel["targets"]]
    assert [expression for expression in queries if not values(expression)] == []


def _has_numbers(series):
    return any(value != "NaN" for _, value in series["values"])


def test_the_rules_and_the_docs_name_the_metrics_that_the_daemon_has(plant):
    exposed = set(re.findall(r"^# TYPE (assayd_\w+)", plant.site.get("/metrics")[1], re.MULTILINE))
    rules = (DEPLOY / "prometheus/assayd.rules.yml").read_text(encoding="utf-8")
    documented = re.findall(
        r"^\| `(assayd_\w+)`", (ROOT / "docs/monitoring.md").read_text("utf-8"), re.MULTILINE
    )
    assert set(re.findall(r"assayd_\w+", rules)) <= exposed == set(documented)
