"""`select` fails with a descriptor past 1,023, and the libraries for ports and brokers wait with it."""

import os

import pytest

from assayio.sources.serial.simulation import Simulation
from benchmarks.serial_faults import spectra
from tests.adapters.inputs.support import watching
from tests.adapters.outputs.peers import mosquitto
from tests.adapters.outputs.support import MemoryResults, running
from tests.adapters.sources.serial import support as serial
from tests.support import free_port, wait_for

resource = pytest.importorskip("resource")


@pytest.fixture(autouse=True)
def _low_descriptors_are_taken():
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= limits[1] < 2048:
        pytest.skip("this process may not open enough files")
    resource.setrlimit(resource.RLIMIT_NOFILE, (2048, limits[1]))
    taken = [os.open(os.devnull, os.O_RDONLY) for _ in range(1024)]
    yield
    for descriptor in taken:
        os.close(descriptor)
    resource.setrlimit(resource.RLIMIT_NOFILE, limits)


@pytest.mark.parametrize("pty", [False, True])
def test_a_serial_instrument_is_read(tmp_path, pty):
    (sent,) = spectra(1, 3)
    instrument = Simulation("ocean-binary", sent.x, lambda: sent, pty=tmp_path / "port" if pty else None)
    with instrument, serial.running(**instrument.source_table()) as source:
        assert serial.receive(source, 1)[0].spectrum.y.tolist() == sent.y.tolist()


def test_results_reach_the_broker(tmp_path):
    published, port = MemoryResults(), free_port()
    with mosquitto(tmp_path, port), running("mqtt", {"broker": f"127.0.0.1:{port}"}, published):
        published.measure("dryer", {"protein": 8.5})
        wait_for(lambda: published.cursors["mqtt"] == 1, "the result to be delivered")


def test_a_register_is_served_and_read():
    published, address = MemoryResults(), f"127.0.0.1:{free_port()}"
    published.measure("dryer", {"protein": 8.5})
    with (
        running("modbus", {"listen": address, "addresses": {"dryer": {"protein": 0}}}, published),
        watching(type="modbus", server=address, table="input", address=0, format="float32") as protein,
    ):
        protein.wait("8.5")
