"""Each kind of input against a real peer: a file, mosquitto, and the servers of asyncua and pymodbus."""

import asyncio
import os
import socket
import struct
import threading
import time
from contextlib import ExitStack, closing, contextmanager

import pytest
from asyncua import Server, ua
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from assayio.inputs.values import same_value
from tests.adapters.inputs.support import watching
from tests.adapters.outputs.peers import Cable, mosquitto
from tests.servers import run_tool
from tests.support import free_port


@contextmanager
def event_loop():
    """Yields a function that runs a coroutine on a thread of its own."""
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()
    try:
        yield lambda coroutine: asyncio.run_coroutine_threadsafe(coroutine, loop).result(120)
    finally:
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


@pytest.fixture(scope="module")
def plc():
    """An OPC UA server's port, and a function that sets its one variable."""
    port = free_port()

    async def start():
        server = Server()
        await server.init()
        server.set_endpoint(f"opc.tcp://127.0.0.1:{port}")
        server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
        await server.register_namespace("urn:plc")
        node = await server.nodes.objects.add_variable(
            "ns=2;s=Grade",
            "2:Grade",
            ua.Variant(),
            datatype=ua.ObjectIds.Number,  # it checks no such type
        )
        await server.start()
        return server, node

    with event_loop() as run:
        server, node = run(start())

        def write(value, kind=ua.VariantType.Int16, status=0):
            run(node.write_value(ua.DataValue(StatusCode=ua.StatusCode(ua.StatusCodes.Bad))))  # any type next
            run(node.write_value(ua.DataValue(ua.Variant(value, kind), ua.StatusCode(status))))

        yield port, write
        run(server.stop())


@pytest.fixture
def device():
    """A Modbus device's port, and its first ten registers."""
    port, held = free_port(), [0] * 10

    async def answer(_function, _start, _address, _count, registers, _written):
        registers[:10] = held

    async def start():
        space = SimData(0, count=10, datatype=DataType.REGISTERS)
        server = ModbusTcpServer(SimDevice(1, [space], action=answer), address=("127.0.0.1", port))
        await server.serve_forever(background=True)
        return server

    with event_loop() as run:
        server = run(start())
        yield port, held
        run(server.shutdown())


@pytest.fixture
def broker(tmp_path):
    """A broker's port, and a function that publishes a retained message."""
    port = free_port()
    with mosquitto(tmp_path, port):
        yield (
            port,
            lambda text: run_tool("mosquitto_pub", "-p", port, "-t", "grade", "-q", 1, "-r", "-m", text),
        )


def table_for(kind, port):
    return {
        "opcua": {"url": f"opc.tcp://127.0.0.1:{port}", "node": "nsu=urn:plc;s=Grade", "interval": "1h"},
        "modbus": {"server": f"127.0.0.1:{port}", "address": 0, "interval": "1h"},
        "mqtt": {"broker": f"127.0.0.1:{port}", "topic": "grade"},
    }[kind] | {"type": kind}


@pytest.fixture(params=["opcua", "modbus", "mqtt"])
def peer(request):
    """The kind, the port and a function that sets the value."""
    port, write = request.getfixturevalue(
        {"opcua": "plc", "modbus": "device", "mqtt": "broker"}[request.param]
    )
    if request.param == "modbus":
        return request.param, port, lambda value: write.__setitem__(0, value)
    return request.param, port, write


def test_a_change_just_before_a_measurement_counts_and_a_lost_peer_leaves_no_value(peer):
    kind, port, write = peer
    write(3)
    with closing(Cable(port)) as cable, watching(**table_for(kind, cable.port), timeout="1s") as grade:
        grade.wait("3")
        write(5)
        written = time.time()
        if kind == "mqtt":  # nobody can ask a broker, so its message takes its own time
            grade.wait("5")
        else:
            assert (grade.now().value, grade.now().at <= written) == ("5", True)
        for breakage in (cable.cut, lambda: setattr(cable, "swallowing", True)):
            breakage()
            grade.wait(None)
            assert str(cable.port) in grade.changes[-1].problem
            cable.plugged, cable.swallowing = True, False
            grade.wait("5")


@pytest.mark.parametrize("kind", ["opcua", "modbus", "mqtt"])
def test_a_peer_that_is_absent_or_mute_is_named(kind):
    with socket.socket() as peer:
        peer.bind(("127.0.0.1", 0))
        table = table_for(kind, peer.getsockname()[1])
        with watching(**table) as grade:
            grade.wait_for_problem("can't reach")
        peer.listen()
        with watching(**table, timeout="200ms") as grade:
            grade.wait_for_problem("answer")


def test_a_node_has_a_value_only_while_it_is_good(plc):
    port, write = plc
    with watching(**table_for("opcua", port)) as grade:
        for value, kind, text in [(True, "Boolean", "true"), (3.1, "Float", "3.1"), ("A\0", "String", "A")]:
            write(value, ua.VariantType[kind])
            grade.wait(text)
        write(3, status=ua.StatusCodes.UncertainLastUsableValue)
        grade.wait_for_problem("has the status UncertainLastUsableValue")
    for node, problem in [("ns=2;s=Grad", "check `node`"), ("nsu=urn:other;i=1", "has no namespace")]:
        with watching(**table_for("opcua", port) | {"node": node}) as grade:
            grade.wait_for_problem(problem)


@pytest.mark.parametrize(
    ("keys", "registers", "value"),
    [
        ({"format": "int16"}, [0xFFFE, 0], "-2"),
        ({"format": "uint32", "word_order": "low_first"}, [2, 1], "65538"),
        ({"format": "float32", "table": "input"}, struct.unpack(">2H", struct.pack(">f", 3.1)), "3.1"),
        ({"bit": 2}, [0b0100, 0], "1"),
        ({"table": "coil"}, [1, 0], "1"),
        ({"table": "discrete"}, [2, 0], "0"),
    ],
)
def test_registers_are_decoded(device, keys, registers, value):
    port, held = device
    held[:2] = registers
    with watching(**table_for("modbus", port), **keys) as grade:
        assert grade.now().value == value


def test_a_device_that_hangs_up_between_readings_is_not_lost(device):
    with closing(Cable(device[0])) as cable, watching(**table_for("modbus", cable.port)) as grade:
        for _ in range(3):
            assert grade.now().value == "0"
            cable.cut()
            cable.plugged = True
        assert len(grade.changes) == 1


def test_a_register_that_is_not_there_is_named(device):
    with watching(**table_for("modbus", device[0]) | {"address": 500}) as grade:
        grade.wait_for_problem("exception 2: it has no such address")


def test_a_topic_goes_stale_and_a_reconnection_does_not_freshen_it(broker):
    port, publish = broker
    table = {"field": "line.code", "stale_after": "1s"}
    with closing(Cable(port)) as cable, watching(**table_for("mqtt", cable.port), **table) as grade:
        grade.wait_for_problem("no message yet")
        publish('{"line": {"code": 3}}')
        grade.wait("3")
        grade.wait_for_problem("has not been written for 1 s")
        known = len(grade.changes)
        cable.cut()
        grade.wait_for_problem("the broker at")
        cable.plugged = True
        grade.wait_for_problem("has not been written for 1 s")
        assert not any(change.value for change in grade.changes[known:])
        publish("3")
        grade.wait_for_problem("carries no JSON object")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_is_read_as_programs_save_it(tmp_path, encoding):
    path = tmp_path / "grade.txt"
    path.write_bytes('"Maïs"\r\n\r\n'.encode(encoding))
    with watching(type="file", path=path) as grade:
        assert grade.now().value == "Maïs"


def test_a_file_that_is_being_saved_has_not_changed_but_one_left_empty_or_unwritten_is_lost(tmp_path):
    path = tmp_path / "grade.txt"
    path.write_text("3")
    with ExitStack() as stack:
        patient = stack.enter_context(watching(type="file", path=path, timeout="1h", stale_after="1h"))
        hasty = stack.enter_context(watching(type="file", path=path, timeout="500ms"))
        assert patient.now().value == hasty.now().value == "3"
        path.write_text("")
        hasty.wait_for_problem("is empty")
        path.write_text("3.0")
        hasty.wait("3.0")
        assert [patient.now()] == patient.changes
    os.utime(path, (0, time.time() - 7200))
    with watching(type="file", path=path, stale_after="1h") as grade:
        grade.wait_for_problem("has not been written")


def test_values_are_compared_by_their_meaning():
    assert all(same_value(*pair) for pair in [("03", 3.0), ("3,0", "3"), (True, "1"), ("Maize ", "maize")])
    assert not any(same_value(*pair) for pair in [("1E3", 1000), ("1,000", 1), (None, None), ("3", "3a")])
