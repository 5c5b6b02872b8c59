"""What every entry of the outputs table promises, seen from the control system's side."""

import importlib.util
import math
import socket
import subprocess
import sys
import threading
import tomllib
from contextlib import ExitStack, contextmanager
from datetime import datetime

import pytest

from assaycal.errors import AssayError
from assayio.outputs import OUTPUTS, OutputsSettings, check_outputs
from tests.adapters.outputs.peers import mosquitto, read_node, read_registers, subscribed
from tests.adapters.outputs.support import (
    MemoryResults,
    outputs_settings,
    started,
    wait_for_problem,
    wait_until_up,
)
from tests.support import ROOT, free_port, wait_for


@contextmanager
def opcua_peer(port, _folder):
    def read():
        data = read_node(port, "Channels.dryer.Values.protein")
        quality = ["good", "uncertain", "bad"][data.StatusCode.value >> 30]
        return quality, data.Value.Value, data.SourceTimestamp.timestamp()

    yield read


@contextmanager
def modbus_peer(port, _folder):
    def read():
        (value,) = read_registers(port, 100, kind=":float")
        (quality,) = read_registers(port, 102)
        high, low = read_registers(port, 108, 2)
        quality = {192: "good", 64: "uncertain", 0: "bad"}[quality]
        return quality, None if math.isnan(value) else value, high * 65536 + low

    yield read


@contextmanager
def mqtt_peer(port, folder):
    with mosquitto(folder, port), subscribed(port) as inbox:

        def read():
            live = inbox.wait("plant/dryer/live")[-1]
            protein = live["values"]["protein"]
            return (
                protein["quality"],
                protein["value"],
                datetime.fromisoformat(live["measured_at"]).timestamp(),
            )

        yield read


PEERS = {"opcua": opcua_peer, "modbus": modbus_peer, "mqtt": mqtt_peer}


def table_for(name, port):
    address = f"127.0.0.1:{port}"
    return {
        "opcua": {"listen": address},
        "modbus": {"listen": address, "addresses": {"dryer": {"protein": 100}}},
        "mqtt": {"broker": address, "topic": "plant", "live_every": "250ms"},
    }[name]


@pytest.mark.parametrize("name", OUTPUTS)
def test_life_of_an_output(name, tmp_path):
    """It starts against a taken port or no broker, recovers, tells quality and time, and leaves nothing."""
    published, port = MemoryResults(), free_port()
    measured_at = published.measure("dryer", {"protein": 8.5}, age=60)
    threads_before = set(threading.enumerate())
    with ExitStack() as stack:
        with socket.socket() as squatter:
            squatter.bind(("127.0.0.1", port))
            output = stack.enter_context(started(name, table_for(name, port), published))
            wait_for_problem(output, f"127.0.0.1:{port}")
        read = stack.enter_context(PEERS[name](port, tmp_path))
        wait_until_up(output)
        assert read() == ("good", 8.5, measured_at)

        measured_at = published.measure("dryer", {"protein": 12.25}, "uncertain", age=30, flags=("q",))
        wait_for(lambda: read() == ("uncertain", 12.25, measured_at), "the suspect value")

        published.wait = lambda seen, timeout: MemoryResults().wait(0, timeout)  # going stale wakes nobody
        published.show("dryer", {"protein": 12.25}, "bad", measured_at=measured_at)
        wait_for(lambda: read() == ("bad", None, measured_at), "the stale value")
        output.close()
    wait_for(lambda: set(threading.enumerate()) <= threads_before, "its threads to end")
    assert output.problem() == "closed"
    socket.create_server(("127.0.0.1", port)).close()


@pytest.mark.parametrize("name", OUTPUTS)
def test_it_is_off_by_default_and_then_on_loopback(name):
    assert OutputsSettings().enabled() == {}
    table = outputs_settings(**{name: {}}).enabled()[name]
    assert (getattr(table, "listen", None) or table.broker).host == "127.0.0.1"


@pytest.mark.parametrize("name", OUTPUTS)
def test_check_says_where_the_values_are(name):
    port = free_port()
    lines = check_outputs(outputs_settings(**{name: table_for(name, port)}), {"dryer": ["protein"]})
    assert f"127.0.0.1:{port}" in lines[0]
    assert any("dryer" in line for line in lines[1:])


@pytest.mark.parametrize("name", [name for name, output in OUTPUTS.items() if output.library])
def test_a_missing_extra_is_named(name, monkeypatch):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert project["optional-dependencies"][name][0].startswith(OUTPUTS[name].library)
    monkeypatch.setattr(importlib.util, "find_spec", lambda _: None)
    with pytest.raises(AssayError, match=rf"outputs\.{name}: .* missing.*\[{name}\]"):
        check_outputs(outputs_settings(**{name: table_for(name, free_port())}), {"dryer": ["protein"]})


def test_checking_a_config_imports_no_extra():
    tables = {name: table_for(name, free_port()) for name in OUTPUTS}
    script = f"""
import sys
from assayio.outputs import OUTPUTS, OutputsSettings, check_outputs
check_outputs(OutputsSettings.model_validate({tables}), {{"dryer": ["protein"]}})
print([output.library for output in OUTPUTS.values() if output.library in sys.modules])
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"
