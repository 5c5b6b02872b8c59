import socket
import threading
import time
from contextlib import closing
from types import SimpleNamespace

import pytest
import serial
import serial.rfc2217

from assayio.sources.serial import source as serial_source
from assayio.sources.serial.endpoints import PseudoTerminal
from assayio.sources.serial.settings import SerialSettings
from assayio.sources.serial.simulation import Simulation
from benchmarks.serial_faults import spectra
from tests.adapters.sources.serial.support import await_fault, needs_pty, receive, running
from tests.support import wait_for

LINES = {"protocol": "lines", "axis": [1, 2, 3]}


@pytest.fixture
def terminal(tmp_path):
    with closing(PseudoTerminal(tmp_path / "port")) as terminal:
        yield terminal


@needs_pty
def test_a_port_may_appear_later_and_a_line_sent_once_it_is_up_is_kept(tmp_path):
    with running(url=str(tmp_path / "port"), **LINES) as source:
        await_fault(source, "there is no such port")
        assert source.alive()
        with closing(PseudoTerminal(tmp_path / "port")) as terminal:
            wait_for(lambda: source.health().up, "the port to open")
            terminal.send(b"a,1,2,3\n", 1)
            (delivery,) = source.poll(30)
            assert delivery.readings[0].sample == "a"
            assert source.health().backlog == 1
            source.acknowledge([delivery])
            assert source.health().backlog == 0


@needs_pty
def test_a_port_serves_one_channel_only(terminal):
    with running(url=terminal.url, **LINES) as first:
        wait_for(lambda: first.health().up, "the port to open")
        with running(url=terminal.url, **LINES) as second:
            await_fault(second, "another program or channel is using it")


@needs_pty
def test_when_the_channel_falls_behind_the_oldest_frames_are_dropped_and_counted(terminal, monkeypatch):
    monkeypatch.setattr(serial_source, "_MOST_QUEUED_BYTES", 11_000)
    with running(url=terminal.url, **LINES) as source:
        wait_for(lambda: source.health().up, "the port to open")
        terminal.send(b"".join(b"%d,0,0\n" % number for number in range(100)), 1)
        wait_for(lambda: source.health().dropped_frames == 90, "the overflow")
        assert [reading.spectrum.y[0] for reading in receive(source, 10)] == list(range(90, 100))


def test_attempts_to_open_slow_down_to_a_limit(tmp_path):
    source = serial_source.SerialSource(SerialSettings(type="serial", url=str(tmp_path / "none"), **LINES))
    waits = []
    source._stop.wait = lambda seconds: waits.append(seconds) or len(waits) == 8
    source.start()
    wait_for(lambda: not source.alive(), "eight attempts")
    assert waits == [0.1, 0.2, 0.4, 0.8, 1.6, 3.2, 5.0, 5.0]


@needs_pty
def test_closing_wakes_a_poll_and_frees_the_port(terminal):
    with running(url=terminal.url, **LINES) as source:
        wait_for(lambda: source.health().up, "the port to open")
        waiting = threading.Thread(target=source.poll, args=(600,), daemon=True)
        waiting.start()
    wait_for(lambda: not waiting.is_alive() and not source.alive(), "the threads to end")
    assert not terminal.accept(0)


class ResettingBoard(Simulation):
    """Opening the port resets it. It hears nothing while it starts, and then sends a banner."""

    def __init__(self, start_seconds, *arguments, **options):
        super().__init__(*arguments, **options)
        self.start_seconds, self.resets = start_seconds, 0

    def _serve(self):
        self.resets += 1
        ready = time.monotonic() + self.start_seconds
        while time.monotonic() < ready:
            self._endpoint.receive(0.02)
        self._send(b"spectrometer v1.2 ready\r\n")
        super()._serve()


@needs_pty
@pytest.mark.parametrize("protocol", ["lines", "jcamp"])
def test_a_board_that_resets_is_given_time_to_start(tmp_path, protocol):
    (sent,) = spectra(1, 3)
    board = ResettingBoard(1.0, protocol, sent.x, lambda: sent, command="READ", pty=tmp_path / "port")
    with board, running(**board.source_table()) as source:
        assert receive(source, 1)[0].sample == sent.sample
        assert (board.resets, source.health().dropped_frames) == (1, 0)


def test_a_board_that_starts_slowly_is_asked_again_and_not_reset_again():
    (sent,) = spectra(1, 3)
    board = ResettingBoard(1.5, "lines", sent.x, lambda: sent, interval=0.01, command="READ")
    with board, running(**board.source_table(), timeout="300ms") as source:
        await_fault(source, "silent for 0.3 s")
        assert receive(source, 1)[0].sample == sent.sample
        assert (board.resets, source.health().up) == (1, True)


def test_a_device_server_may_restart():
    (sent,) = spectra(1, 3)
    with Simulation("lines", sent.x, lambda: sent, interval=0.01) as first:
        table = first.source_table()
        with running(**table) as source:
            receive(source, 1)
            first.__exit__()
            await_fault(source, "can't be opened")
            source.acknowledge(source.poll(0))
            with Simulation("lines", sent.x, lambda: sent, port=int(table["url"].rpartition(":")[2])):
                wait_for(lambda: source.health().up, "the new connection")
                assert receive(source, 1)[0].sample == sent.sample


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_an_rfc2217_server_is_told_the_baud_rate():
    line = serial.serial_for_url("loop://")

    def serve(server):
        with server.accept()[0] as client:
            manager = serial.rfc2217.PortManager(line, SimpleNamespace(write=client.sendall))
            while received := client.recv(1024):
                if b"\n" in b"".join(manager.filter(received)):
                    client.sendall(b"4,5,6\n")

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=serve, args=(server,), daemon=True).start()
        url = f"rfc2217://127.0.0.1:{server.getsockname()[1]}"
        with running(url=url, baud=19200, framing="7e1", command="READ", **LINES) as source:
            assert receive(source, 1)[0].spectrum.y.tolist() == [4, 5, 6]
    assert (line.baudrate, line.bytesize, line.parity) == (19200, 7, "E")
