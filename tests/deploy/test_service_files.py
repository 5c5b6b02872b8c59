"""The service files. Only systemd has a checker here; the others are held to the files that they name."""

import re
import sys
import tomllib
from pathlib import Path

import yaml

from assayd.config.schema import HttpSettings
from tests.servers import run_tool
from tests.support import ROOT

DEPLOY = ROOT / "deploy"
UNIT = DEPLOY / "systemd/assayd.service"


def read(name):
    return (DEPLOY / name).read_text(encoding="utf-8")


def test_systemd_finds_nothing_wrong_with_the_unit(tmp_path):
    unit = tmp_path / UNIT.name
    unit.write_text(read(UNIT).replace("/opt/assayd/bin/assayd", sys.executable))  # the program must exist
    assert run_tool("systemd-analyze", "verify", "--recursive-errors=no", unit) == ""


def test_the_unit_is_hardened_but_leaves_ports_and_shares_in_reach():
    run_tool("systemd-analyze", "security", "--offline=true", "--threshold=25", UNIT)
    lines = set(read(UNIT).splitlines())
    assert {"Type=notify", "SupplementaryGroups=dialout", "DeviceAllow=char-ttyUSB rw"} <= lines
    assert any(line.startswith("WatchdogSec=") for line in lines)
    assert not any(line.startswith(("PrivateDevices", "PrivateNetwork", "PrivateUsers")) for line in lines)


def test_the_examples_keep_their_state_where_the_services_may_write():
    assert "StateDirectory=assayd" in read(UNIT).splitlines()
    assert "VOLUME /var/lib/assayd" in read("container/Dockerfile").splitlines()
    assert {tomllib.loads(read(path))["state_dir"] for path in DEPLOY.glob("examples/*.toml")} == {
        "/var/lib/assayd"
    }


def test_the_udev_rule_makes_the_port_that_the_example_opens():
    source = tomllib.loads(read("examples/diode-array-serial.toml"))["channels"]["bath"]["source"]
    assert f'SYMLINK+="{source["url"].removeprefix("/dev/")}"' in read("systemd/70-assayd.rules")


def test_the_image_copies_every_package_and_asks_for_extras_that_exist():
    project = tomllib.loads(read(ROOT / "pyproject.toml"))
    dockerfile = read("container/Dockerfile")
    copied = {name for line in re.findall(r"^COPY (\w.*) /source", dockerfile, re.M) for name in line.split()}
    packages = project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    assert copied >= {Path(package).parts[0] for package in packages} | {project["project"]["readme"]}
    assert copied == set(re.findall(r"^!(.*)", read("container/Dockerfile.dockerignore"), re.M))
    extras = set(re.search(r"EXTRAS=(.*)", dockerfile)[1].split(","))
    assert extras == project["project"]["optional-dependencies"].keys() - {"dev"}


def test_compose_mounts_what_exists_and_its_servers_find_each_other():
    services = yaml.safe_load(read("container/compose.yml"))["services"]
    mounts = dict(volume.split(":")[1::-1] for service in services.values() for volume in service["volumes"])
    for source in mounts.values():
        assert not source.startswith(".") or (DEPLOY / "container" / source).is_dir()
    (provider,) = yaml.safe_load(read("grafana/provisioning/dashboards/assayd.yml"))["providers"]
    assert mounts[provider["options"]["path"]] == "../grafana/dashboards"

    def listens(name):
        return re.search(r"--web.listen-address=(\S+)", " ".join(services[name]["command"]))[1]

    prometheus = yaml.safe_load(read("prometheus/prometheus.yml"))
    (source,) = yaml.safe_load(read("grafana/provisioning/datasources/assayd.yml"))["datasources"]
    assert source["url"] == f"http://{listens('prometheus')}"
    assert source["jsonData"]["timeInterval"] == prometheus["global"]["scrape_interval"]
    assert prometheus["alerting"]["alertmanagers"][0]["static_configs"] == [
        {"targets": [listens("alertmanager")]}
    ]
    assert prometheus["scrape_configs"][0]["static_configs"] == [{"targets": [str(HttpSettings().listen)]}]
