"""One bad part stops no other at the start, shows as failed, and starts by itself once it is mended."""

import json
import socket
import sqlite3
from contextlib import closing

import pytest

from tests.adapters.outputs.peers import read_registers
from tests.end_to_end.harness import calibration
from tests.support import cli, free_port, run_assayd, wait_for

MILL = """
[channels.mill]
calibration = "meal.assay"
source = { type = "folder", path = "mill", settle = "20ms" }
products.wheat = { match = "W*" }
products.rye = { match = "R*", calibration = "rye.assay" }
"""


@pytest.fixture
def mill(site):
    """A second channel, for which one file waits. Gives the calibration file of one of its products."""
    (site.folder / "mill").mkdir()
    site.drop("R1").rename(site.folder / "mill" / "R1.csv")
    calibration(seed=1).save(site.folder / "rye.assay")
    site.configure(MILL)
    return site.folder / "rye.assay"


def test_a_damaged_calibration_stops_only_its_channel(site, mill):
    port, whole = free_port(), mill.read_bytes()
    modbus = f'[outputs.modbus]\nlisten = "127.0.0.1:{port}"\naddresses.mill.protein = 100\n'
    run_assayd("run", site.config, "--once")
    site.configure(MILL + modbus)
    mill.write_bytes(whole[:-100])
    site.drop("R2").rename(site.folder / "mill" / "R2.csv")
    assert "rye.assay" in cli("check", site.config, exit_code=1).stderr
    assert "mill: failure" in cli("status", site.config).stdout

    assert site.start().measure("a")["status"] == "ok"
    failed, running = site.channel("mill"), site.channel()
    assert failed.keys() == running.keys()
    assert failed["values"]["protein"].keys() == running["values"]["protein"].keys()
    assert site.causes("mill") == ["not_started"] and "rye.assay" in failed["reasons"][0]
    assert site.metric("channel_state", channel="mill", state="failure") == 1
    assert site.metric("prediction_valid", channel="mill") == 0
    wait_for(lambda: site.metric("output_up") == 1, "the output")
    assert read_registers(port, 102, 2) == [0, 5]  # bad, and failure

    site.configure(MILL + modbus, channel='stale_after = "2h"')
    wait_for(lambda: site.channel()["stale_after"] == 7200, "an edit of the other channel")
    site.replace(site.config, "no longer TOML")
    mill.write_bytes(whole)
    wait_for(lambda: site.channel("mill")["process_count"] == 2, "the channel to start and catch up")
    assert [bool(e["detail"].get("failed")) for e in site.audit() if e["event"] == "config_changed"] == [
        True,
        False,
    ]


def test_a_single_run_does_the_rest_and_fails(site, mill):
    site.configure(MILL, source='settle = "20ms"')
    site.drop("a")
    mill.unlink()
    assert "channel mill: " in run_assayd("run", site.config, "--once", exit_code=1).stderr
    assert [row["sample"] for row in site.results()] == ["a"]


def test_damage_to_what_one_channel_has_stored_stops_no_other(site, mill):
    run_assayd("run", site.config, "--once")

    def change_checksums(step):
        with closing(sqlite3.connect(site.state / "assayd.db")) as connection, connection:
            connection.execute("UPDATE memories SET checksum = checksum + ? WHERE channel = 'mill'", (step,))

    change_checksums(1)
    assert site.start().measure("a")["status"] == "ok"
    assert "restore a backup" in site.channel("mill")["reasons"][0]
    change_checksums(-1)
    wait_for(lambda: "not_started" not in site.causes("mill"), "the channel to start")


@pytest.mark.parametrize("fault", ["port", "token"])
def test_a_page_that_cannot_be_served_stops_no_channel(site, fault):
    site.configure(http='token_file = "token"' if fault == "token" else "")
    with socket.create_server(("127.0.0.1", site.port if fault == "port" else 0)):
        site.launch()
        site.drop("a")
        wait_for((site.state / "daemon.json").exists, "the start")
        wait_for(
            lambda: "protein: 9" in (told := cli("status", site.config).stdout) or "protein: 8" in told,
            "a value",
        )
        status = json.loads(cli("status", site.config, "--json").stdout)
        assert status["running"] and ("listen" if fault == "port" else "token") in status["page_problem"]
        assert fault == "port" or site.get("/api/v1/status")[0] == 0
    site.replace(site.folder / "token", "sesame")
    wait_for(lambda: site.get("/readyz")[0] == 200, "the page")
    assert site.get("/api/v1/status")[0] == (200 if fault == "port" else 401)


def test_outputs_inputs_folders_and_lab_files_that_are_missing_stop_nothing(site, mill):
    broker = f'broker = "127.0.0.1:{free_port()}"\nusername = "u"\npassword_file = "password"\n'
    opcua = f'listen = "127.0.0.1:{free_port()}"\ncertificate = "a.pem"\nprivate_key = "a.key"\n'
    site.configure(
        MILL.replace('"mill"', '"nowhere"')
        + f'[outputs.mqtt]\n{broker}[inputs.grade]\ntype = "mqtt"\ntopic = "grade"\n{broker}'
        + f'[outputs.opcua]\n{opcua}trusted_clients = "clients"\n',
        channel='lab.path = "lab.csv"',
    )
    assert cli("check", site.config, exit_code=1).stderr.count("password") >= 2
    assert site.start().measure("a")["status"] == "ok"
    status = site.api("status")
    assert (
        "password" in status["outputs"]["mqtt"]["problem"]
        and "a.pem" in status["outputs"]["opcua"]["problem"]
    )
    wait_for(lambda: "password" in site.api("status")["inputs"]["grade"]["problem"], "the input's cause")
    assert "source_down" in site.causes("mill")
    site.replace(site.folder / "password", "sesame")
    wait_for(lambda: "password" not in (site.api("status")["outputs"]["mqtt"]["problem"] or ""), "a new try")
