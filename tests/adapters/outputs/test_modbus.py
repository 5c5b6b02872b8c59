import math
import re
import socket
import time
import tomllib

import pytest
from pydantic import ValidationError

from assaycal.errors import AssayError
from assayio.outputs import check_outputs
from assayio.outputs.modbus.registers import FLAG_BITS, STATE_CODES, block_of, layout
from tests.adapters.outputs.peers import mbpoll, read_registers
from tests.adapters.outputs.support import MemoryResults, outputs_settings, running
from tests.support import ROOT, free_port, wait_for

ADDRESSES = {"dryer": {"protein": 100, "moisture": 120}, "mill": {"oil": 160}}


@pytest.fixture
def published():
    published = MemoryResults()
    published.measure("dryer", {"protein": 8.7, "moisture": 10.1})
    return published


@pytest.fixture
def port(published):
    port = free_port()
    with running("modbus", {"listen": f"127.0.0.1:{port}", "addresses": ADDRESSES}, published):
        yield port


def is_bad(port, address):
    return math.isnan(*read_registers(port, address, kind=":float")) and read_registers(
        port, address + 2
    ) == [0]


@pytest.mark.parametrize("word_order", ["high_first", "low_first"])
def test_mbpoll_reads_every_field(published, word_order):
    port = free_port()
    measured_at = published.measure(
        "dryer", {"protein": 11.3}, "uncertain", age=120, flags=("above_limit", "q")
    )
    table = {"listen": f"127.0.0.1:{port}", "addresses": ADDRESSES, "word_order": word_order}
    with running("modbus", table, published):
        order = {"high_first": word_order == "high_first"}
        assert read_registers(port, 100, kind=":float", **order) == [11.3]
        assert read_registers(port, 102, 2) == [64, 3]
        assert read_registers(port, 104, 2, ":float", **order) == [11.05, 11.55]
        stamp, age, counter = read_registers(port, 108, 3, ":int", **order)
        assert (stamp, counter) == (measured_at, 2)
        assert 120 <= age <= time.time() - measured_at
        assert read_registers(port, 114) == [0b10001]


def test_the_heartbeat_runs_without_results_and_the_counter_with_them(published, port):
    before = read_registers(port, 115)
    wait_for(lambda: read_registers(port, 115) > before, "a heartbeat")
    assert read_registers(port, 112, kind=":int") == [1]
    published.measure("dryer", {"protein": 0, "moisture": 0}, "bad")
    assert read_registers(port, 112, kind=":int") == [2]


def test_addresses_stay_when_channels_and_properties_come_and_go(published, port):
    published.measure("aaa", {"first": 1.0})
    published.measure("mill", {"oil": 3.5})
    published.measure("dryer", {"ash": 0.5, "moisture": 10.2})
    assert read_registers(port, 120, kind=":float") == [10.2]
    assert is_bad(port, 100)
    published.remove("dryer")
    assert is_bad(port, 120)
    assert read_registers(port, 160, kind=":float") == [3.5]


def test_an_address_without_a_value_is_bad_and_spares_its_neighbours(published, port):
    published.show("mill", {"oil": 0}, "bad")
    assert all(is_bad(port, address) for address in (0, 140, 160, 65500))
    assert read_registers(port, 102, 125)[::20] == [192, 192, 0, 0, 0, 0, 0]
    assert read_registers(port, 170, 2) == [65535, 65535], "never measured must not look young"


@pytest.mark.parametrize("unit", [1, 17, 255])
def test_any_unit_id_is_answered(port, unit):
    assert read_registers(port, 102, unit=unit) == [192]


@pytest.mark.parametrize(("table", "values"), [("4", [1]), ("4", [1, 2]), ("0", [1]), ("0", [1, 0])])
def test_clients_cannot_write(port, table, values):
    result = mbpoll(port, "-t", table, "-r", 100, write=values)
    assert "Illegal function" in result.stderr
    assert read_registers(port, 100, kind=":float") == [8.7]


def test_a_successor_takes_the_port_while_a_controller_is_still_connected(published):
    port = free_port()
    table = {"listen": f"127.0.0.1:{port}", "addresses": ADDRESSES}
    with running("modbus", table, published):
        controller = socket.create_connection(("127.0.0.1", port), timeout=60)
        assert read_registers(port, 102) == [192]
    with controller, running("modbus", table | {"word_order": "low_first"}, published):
        assert controller.recv(1) == b"", "the controller must learn that it has to connect again"
        assert read_registers(port, 100, kind=":float", high_first=False) == [8.7]


def test_failing_results_give_an_exception_and_not_the_last_value(published, port):
    assert read_registers(port, 102) == [192]
    published.channels_error = RuntimeError("broken")
    assert "failure" in mbpoll(port, "-t", "3", "-r", 100).stderr


@pytest.mark.parametrize("value", [1e39, -math.inf, math.nan])
def test_a_value_that_float32_cannot_hold_is_bad(published, value):
    published.measure("dryer", {"protein": value})
    block = block_of(published.live["dryer"], "protein", time.time())
    assert math.isnan(block.value)
    assert block.quality == 0


def test_a_flag_without_a_bit_of_its_own_still_shows(published):
    published.measure("dryer", {"protein": 1.0}, flags=("new", "newer"))
    assert block_of(published.live["dryer"], "protein", time.time()).flags == 1 << 15


def test_check_proposes_lines_that_can_be_pasted():
    values = {"dryer": ["protein", 'Öl "roh".%']}
    with pytest.raises(AssayError, match="no value has an address") as refusal:
        check_outputs(outputs_settings(modbus={}), values)
    table = tomllib.loads(str(refusal.value).split("\n", 1)[1])
    printed = "\n".join(check_outputs(outputs_settings(modbus=table), {**values, "mill": ["oil"]}))
    assert re.search(r'100-119 +dryer protein\n +120-139 +dryer Öl "roh"\.%', printed)
    assert "not served, until these lines are added:\n    addresses.mill.oil = 140" in printed


def test_an_address_for_an_unknown_value_is_refused():
    settings = outputs_settings(modbus={"addresses": {"dryer": {"protien": 100}}})
    with pytest.raises(AssayError, match=r"addresses.dryer.protien names no value.*addresses.dryer.protein"):
        check_outputs(settings, {"dryer": ["protein"]})


@pytest.mark.parametrize(
    ("addresses", "message"),
    [
        ({"a": 100, "b": 100}, "are both 100"),
        ({"a": 110}, "multiple of 20"),
        ({"a": -20}, "from 0 to 65500"),
        ({"a": 65520}, "from 0 to 65500"),
        ({"a": False}, "integer"),
    ],
)
def test_blocks_must_lie_apart(addresses, message):
    with pytest.raises(ValidationError, match=message):
        outputs_settings(modbus={"addresses": {"dryer": addresses}})


def test_the_manual_gives_the_layout_and_the_codes():
    manual = " ".join((ROOT / "docs/outputs.md").read_text(encoding="utf-8").split())
    for offset, name, kind in layout():
        assert f"| +{offset} | {kind} | `{name}` |" in manual
    for name, code in {**STATE_CODES, **FLAG_BITS}.items():
        assert f"{code} `{name}`" in manual
