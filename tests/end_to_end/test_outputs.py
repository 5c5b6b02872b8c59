"""What the control system and the service manager see of the real daemon."""

import math
import os
import socket
from datetime import datetime

import pytest

from tests.adapters.outputs.peers import mosquitto, read_node, read_registers, subscribed
from tests.end_to_end.harness import CHECK_STANDARD, NEW_LAMP
from tests.support import free_port, wait_for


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
