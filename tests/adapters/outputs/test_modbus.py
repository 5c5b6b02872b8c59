import math
import re
import socket
import struct
import time
import tomllib
from contextlib import ExitStack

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
        "dryer",
        {"protein": 11.3},
        "uncertain",
        age=120,
        flags=("above_limit", "q"),
        product_code="03",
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
        assert read_registers(port, 116, kind=":float", **order) == [10.3]
        assert read_registers(port, 118, 2) == [3, 0]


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


def connect(port):
    return socket.create_connection(("127.0.0.1", port), timeout=60)


def framed(request, transaction=1):
    request = bytes.fromhex(request)
    return struct.pack(">HHHB", transaction, 0, len(request) + 1, 1) + request


def answers(link, request, expected):
    link.sendall(framed(request))
    return link.recv(300) == framed(expected)


QUALITY = ("04 0066 0001", "04 02 00C0")


def test_every_other_function_is_illegal(port):
    file_record = "07 06 0004 0001 0002"
    known = {8: "0001 0000", 20: file_record, 21: "09 06 0004 0007 0001 06AF", 24: "04DE", 43: "0E 01 00"}
    with connect(port) as link:
        for function in set(range(128)) - {4}:
            request = f"{function:02X}" + known.get(function, "0064 0001")
            assert answers(link, request, f"{function + 128:02X} 01"), function
        assert answers(link, *QUALITY)


@pytest.mark.parametrize(
    ("request_", "code"), [("0064 0000", 3), ("0064 007E", 3), ("0064", 3), ("FFEF 0002", 2)]
)
def test_a_read_that_cannot_be_answered_gets_its_exception(port, request_, code):
    with connect(port) as link:
        assert answers(link, "04" + request_, f"84 0{code}")


def test_requests_may_come_together_or_in_pieces_and_other_protocols_are_hung_up_on(port):
    with connect(port) as link, link.makefile("rb") as replies:
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        link.sendall(framed(QUALITY[0], 1) + framed(QUALITY[0], 2))
        for byte in framed(QUALITY[0], 3):
            link.sendall(bytes([byte]))
        assert replies.read(33) == b"".join(framed(QUALITY[1], number) for number in (1, 2, 3))
        link.sendall(b"GET / H")
        assert replies.read() == b""


def test_at_the_limit_the_silent_give_way_first_and_then_the_longest_idle(published):
    port = free_port()
    table = {"listen": f"127.0.0.1:{port}", "addresses": ADDRESSES, "max_connections": 3}
    with running("modbus", table, published), ExitStack() as stack:
        controller = stack.enter_context(connect(port))
        assert answers(controller, *QUALITY)
        silent = [stack.enter_context(connect(port)) for _ in range(20)]
        assert all(link.recv(1) == b"" for link in silent[:-2])
        assert all(answers(link, *QUALITY) for link in (*silent[-2:], controller))
        assert read_registers(port, 102) == [192]
        assert silent[-2].recv(1) == b""
        assert answers(controller, *QUALITY)


def test_an_idle_connection_is_closed_even_within_a_request(published):
    port = free_port()
    table = {"listen": f"127.0.0.1:{port}", "addresses": ADDRESSES, "idle_timeout": "300ms"}
    with running("modbus", table, published), connect(port) as silent, connect(port) as stalled:
        stalled.sendall(framed(QUALITY[0])[:-1])
        assert silent.recv(1) == stalled.recv(1) == b""


def test_an_idle_line_has_no_number_and_says_so(published, port):
    published.measure("dryer", {"protein": 0}, "bad", idle=True, product_code="maize")
    assert is_bad(port, 100)
    assert math.isnan(*read_registers(port, 116, kind=":float"))
    assert read_registers(port, 118, 2) == [0, 1]


def test_a_successor_takes_the_port_while_a_controller_is_still_connected(published, caplog):
    port = free_port()
    table = {"listen": f"127.0.0.1:{port}", "addresses": ADDRESSES}
    with running("modbus", table, published):
        controller = socket.create_connection(("127.0.0.1", port), timeout=60)
        assert read_registers(port, 102) == [192]
    with controller, running("modbus", table | {"word_order": "low_first"}, published):
        assert controller.recv(1) == b"", "the controller must learn that it has to connect again"
        assert read_registers(port, 100, kind=":float", high_first=False) == [8.7]
    assert not caplog.records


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
