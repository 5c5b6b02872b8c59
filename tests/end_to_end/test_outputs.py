"""What the control system and the service manager see of the real daemon."""

import math
import os
import socket
from contextlib import ExitStack
from datetime import datetime

import pytest

from tests.adapters.outputs.peers import mosquitto, node_opcua, read_node, read_registers, subscribed
from tests.end_to_end.harness import CHECK_STANDARD, MIDDLE, NEW_LAMP, calibration
from tests.servers import run_tool
from tests.support import free_port, not_on_windows, wait_for


def test_modbus_and_opc_ua_never_show_a_doubtful_value_as_good(site):
    modbus, opcua = free_port(), free_port()
    outputs = (
        f'{CHECK_STANDARD}[outputs.modbus]\nlisten = "127.0.0.1:{modbus}"\naddresses.dryer.protein = 100\n'
        f'[outputs.opcua]\nlisten = "127.0.0.1:{opcua}"\n'
    )

    def shown(quality, status):
        wait_for(lambda: read_registers(modbus, 102) == [quality], f"Modbus quality {quality}")
        node = wait_for(
            lambda: (
                (data := read_node(opcua, "Channels.dryer.Values.protein")).StatusCode.name == status and data
            ),
            f"OPC UA status {status}",
        )
        return read_registers(modbus, 100, kind=":float")[0], node

    site.configure(outputs)
    site.start()
    wait_for(lambda: all(output["up"] for output in site.api("status")["outputs"].values()), "the outputs")
    row = site.measure("a")
    register, node = shown(192, "Good")
    assert [register, node.Value.Value] == pytest.approx([float(row["value"])] * 2, rel=1e-5)
    assert abs((node.SourceTimestamp - datetime.fromisoformat(row["measured_at"])).total_seconds()) < 1e-3

    site.measure("CHECK-1", NEW_LAMP)
    assert shown(64, "Uncertain")[0] == register

    site.configure(outputs, channel='stale_after = "1ms"')
    register, node = shown(0, "Bad")
    assert math.isnan(register)
    assert node.Value.Value is None


def test_mqtt_sends_what_was_measured_without_a_broker_in_order_also_after_a_restart(site):
    port = free_port()
    site.configure(f'{CHECK_STANDARD}[outputs.mqtt]\nbroker = "127.0.0.1:{port}"\ntopic = "plant"\n')
    site.start()
    for name in ("a", "CHECK-1", "b", "c"):
        site.measure(name)
    assert site.metric("output_up", output="mqtt") == 0
    site.stop()

    with mosquitto(site.folder, port), subscribed(port) as inbox:
        site.start().measure("d", NEW_LAMP)
        sent = [(each["result"]["sample"], each["quality"]) for each in inbox.wait("plant/dryer/results", 4)]
        assert sent == [("a", "good"), ("b", "good"), ("c", "good"), ("d", "uncertain")]
        site.process.kill()
        assert inbox.wait("plant/status", 2) == [{"online": True}, {"online": False}]


@not_on_windows("Windows has no systemd")
def test_systemd_hears_of_the_start_the_progress_and_the_stop(site):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        name = f"assayd-test-{site.port}"
        manager.bind(f"\0{name}")
        manager.settimeout(60)
        site.start(env=os.environ | {"NOTIFY_SOCKET": f"@{name}"})
        assert b"READY=1" in manager.recv(100)
        assert manager.recv(100) == b"WATCHDOG=1"
        site.process.terminate()
        wait_for(lambda: manager.recv(100) == b"STOPPING=1", "the notice of the stop")


LINE = """
product_from = "grade"
derived.protein_dry = "protein * 100 / (100 - moisture)"
idle = { input = "belt", equals = 0 }
"""
PRODUCTS = """
[channels.dryer.products.maize]
calibration = "both.assay"
code = 3
adjust.protein = { bias = 0.5 }

[channels.dryer.products.wheat]
code = 7
"""


def test_products_stops_and_adjustments_reach_every_client_at_the_same_addresses(site):
    modbus, opcua, broker = free_port(), free_port(), free_port()
    addresses = {"protein": 100, "moisture": 120, "protein_dry": 140}
    tables = f"""{PRODUCTS}
        [inputs.grade]
        type = "mqtt"
        broker = "127.0.0.1:{broker}"
        topic = "grade"
        [inputs.belt]
        type = "file"
        path = "belt.txt"
        [outputs.opcua]
        listen = "127.0.0.1:{opcua}"
        [outputs.mqtt]
        broker = "127.0.0.1:{broker}"
        topic = "plant"
        [outputs.modbus]
        listen = "127.0.0.1:{modbus}"
    """ + "".join(f"addresses.dryer.{name} = {address}\n" for name, address in addresses.items())
    items = {name: {"node": f"Channels.dryer.Values.{name}", "deadband": 1e-9} for name in addresses}
    items |= {name: {"node": f"Channels.dryer.{name}"} for name in ("Product", "Idle")}

    def grade(code):
        run_tool("mosquitto_pub", "-p", broker, "-t", "grade", "-q", 1, "-r", "-m", code)
        wait_for(lambda: site.api("status")["inputs"]["grade"]["value"] == str(code), "the grade")

    def live():
        return inbox.wait("plant/dryer/live")[-1]

    def shown(name, quality):
        """Wait until all three clients have this quality and one value, and return that."""

        def agreed():
            message, (status, node) = live()["values"][name], (heard.of(name) or [("", None)])[-1]
            (register,) = read_registers(modbus, addresses[name], kind=":float")
            code = {192: "good", 64: "uncertain", 0: "bad"}[read_registers(modbus, addresses[name] + 2)[0]]
            if not (message["quality"] == code == quality and status.lower().startswith(quality)):
                return False
            if quality == "bad":
                return node is message["value"] is None and math.isnan(register)
            return node == message["value"] == pytest.approx(register, rel=1e-5)

        wait_for(agreed, f"{name} to be {quality} everywhere")
        return live()["values"][name]["value"]

    def in_force(product, code, idle=False):
        heard.wait("Product", "Good", product)
        heard.wait("Idle", "Good", idle)
        wait_for(lambda: (live()["product"] or "", live()["idle"]) == (product, idle), "the live message")
        assert read_registers(modbus, 118, 2) == [code, idle]

    def measure(sample, **amounts):
        site.measure(sample, **amounts)
        count = read_registers(modbus, 112, kind=":int")
        wait_for(lambda: [live()["result_count"]] == count, "the live message")
        return {row["property"]: row for row in site.results() if row["sample"] == sample}

    calibration("protein", "moisture").save(site.folder / "both.assay")
    belt = site.folder / "belt.txt"
    belt.write_text("1")
    site.configure(tables, channel=LINE)
    with ExitStack() as stack:
        stack.enter_context(mosquitto(site.folder, broker))
        inbox = stack.enter_context(subscribed(broker))
        site.start()
        heard = stack.enter_context(node_opcua(site.folder, opcua, **items))
        grade(3)
        in_force("maize", 3)
        rows = measure("a")
        values = {name: shown(name, "good") for name in addresses}
        assert values == pytest.approx({name: float(rows[name]["value"]) for name in addresses}, rel=1e-5)
        model_values = [
            live()["values"]["protein"]["model_value"],
            read_node(opcua, "Channels.dryer.Values.protein.ModelValue").Value.Value,
            *read_registers(modbus, 116, kind=":float"),
        ]
        assert model_values == pytest.approx([values["protein"] - 0.5] * 3, rel=1e-5)
        for name in addresses:
            span = read_node(opcua, f"Channels.dryer.Values.{name}.EURange").Value.Value
            assert span.Low < values[name] < span.High

        grade(7)  # the old product's values go at once, and those that the new one lacks don't come back
        in_force("wheat", 7)
        assert [shown(name, "bad") for name in addresses] == [None] * 3
        measure("b")
        assert shown("protein", "good") == pytest.approx(MIDDLE["protein"], abs=0.2)
        assert shown("moisture", "bad") is shown("protein_dry", "bad") is None

        site.replace(belt, "0")
        in_force("wheat", 7, idle=True)
        shown("protein", "bad")
        site.replace(belt, "1")
        in_force("wheat", 7)
        shown("protein", "bad")

        more = f'{tables}\n[channels.dryer.products.barley]\ncalibration = "both.assay"\ncode = 1\n'
        site.configure(more, channel=f'{LINE}average = "1h"\nderived.ash = "protein / 5"')
        wait_for(lambda: "ash" in live()["values"], "the reload")
        singles = [
            float(measure(name, protein=x)["protein"]["value"]) for name, x in [("c", 8.5), ("d", 9.5)]
        ]
        assert shown("protein", "good") == pytest.approx(sum(singles) / 2, rel=1e-5)
        in_force("wheat", 7)

        belt.unlink()
        shown("protein", "bad")
        site.replace(belt, "1")
        grade(99)
        in_force("", 0)
        shown("protein", "bad")

        running = site.api("status")["config"]["sha256"]
        site.configure(more, channel=f'{LINE}changeover = "1h"')
        wait_for(lambda: site.api("status")["config"]["sha256"] != running, "the reload")
        grade(1)
        measure("e")
        shown("protein_dry", "uncertain")
        assert read_registers(modbus, 154) == [1 << 11]
