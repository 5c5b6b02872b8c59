"""What holds for every protocol of the table."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from assaycal.spectra.spectrum import Spectrum
from assayio.sources.serial.protocols import PROTOCOLS
from assayio.sources.serial.settings import SerialSettings
from assayio.sources.serial.simulation import Simulation
from benchmarks.serial_faults import DAMAGE, Wire, damaged, is_same, soak, spectra
from tests.adapters.sources.serial.support import await_fault, needs_pty, receive, running

SENT = spectra(3, 40)
X = SENT[0].x
MODES = [(name, None) for name in PROTOCOLS]
MODES += [(name, "READ 1") for name, protocol in PROTOCOLS.items() if "command" in protocol.driver.keys]
every_protocol = pytest.mark.parametrize("protocol", PROTOCOLS)
every_mode = pytest.mark.parametrize(("protocol", "command"), MODES)


@every_protocol
def test_its_keys_exist(protocol):
    driver = PROTOCOLS[protocol].driver
    assert set(driver.required_keys) <= set(driver.keys) <= SerialSettings.model_fields.keys()


@every_mode
def test_spectra_arrive_through_a_device_server_from_the_first_on(protocol, command):
    frames = iter(SENT)
    simulation = Simulation(protocol, X, lambda: next(frames, None), interval=0.01, command=command)
    with simulation, running(**simulation.source_table()) as source:
        readings = receive(source, len(SENT))
        assert source.health().up
        assert source.health().dropped_frames == 0
    for reading, sent in zip(readings, SENT, strict=True):
        assert is_same(reading.spectrum, sent)
        assert reading.origin.startswith("socket://127.0.0.1:")
        assert reading.full_scale == PROTOCOLS[protocol].simulator.full_scale
        assert reading.sample == ("" if reading.full_scale else sent.sample)


@every_protocol
def test_an_uneven_axis_is_carried(protocol):
    sent = Spectrum(X + np.sin(X) / 10, SENT[0].y, "a", "nm", "counts")
    (received,) = Wire(protocol, sent.x).carry(sent)
    assert is_same(received, sent)


@every_mode
def test_a_frame_may_arrive_byte_by_byte(protocol, command):
    wire = Wire(protocol, X, command)
    for sent in SENT:
        (received,) = wire.carry(sent, lambda frame: [bytes([byte]) for byte in frame])
        assert is_same(received, sent)


@every_mode
@given(how=st.sampled_from(DAMAGE), seed=st.integers(0, 2**32))
def test_damage_gives_no_wrong_spectrum_and_the_next_frame_is_read(protocol, command, how, seed):
    wire = Wire(protocol, X, command)
    received = wire.carry(SENT[0], lambda frame: [damaged(frame, how, np.random.default_rng(seed))])
    assert all(is_same(spectrum, SENT[0]) for spectrum in received)
    (following,) = wire.carry(SENT[1])
    assert is_same(following, SENT[1])


@every_mode
@given(
    pieces=st.lists(st.binary(max_size=60) | st.sampled_from([b"\n", b"##TITLE=", b"##END=", b"\xc1\xc0"]))
)
def test_arbitrary_bytes_give_no_spectrum_and_no_other_error(protocol, command, pieces):
    assert Wire(protocol, X, command).carry(SENT[0], lambda frame: list(pieces)) == []


@every_protocol
def test_silence_is_noticed_and_the_stream_resumes(protocol):
    frames = []
    simulation = Simulation(protocol, X, lambda: frames[0] if frames else None, interval=0.01)
    with simulation, running(**simulation.source_table(), timeout="1s") as source:
        await_fault(source, "silent for 1 s")
        frames.append(SENT[0])
        assert is_same(receive(source, 1)[0].spectrum, SENT[0])
        assert source.health().up


class WrongBaudRate(Simulation):
    """A receiver that runs too fast sees each bit as several, and so a few bytes over and over."""

    def _send(self, data):
        super()._send(bytes(b"\x00\x80\xf8\x78\xfe\x1e"[byte % 6] for byte in data for _ in range(3)))


@every_mode
def test_a_wrong_baud_rate_is_named(protocol, command):
    simulation = WrongBaudRate(protocol, X, lambda: SENT[0], interval=0.01, command=command)
    with simulation, running(**simulation.source_table()) as source:
        await_fault(source, "a wrong baud rate is a likely cause")
        assert source.poll(0) == []


@needs_pty
@every_protocol
def test_a_thousand_frames_with_noise_splits_and_an_unplugging(protocol, tmp_path):
    outcome = soak(protocol, tmp_path / "port", points=48, damage=0.025)
    harmed = sum(outcome.faults[how] for how in DAMAGE)
    assert all(outcome.faults[how] for how in (*DAMAGE, "split"))
    assert (outcome.wrong, outcome.out_of_order) == (0, 0)
    assert outcome.intact_lost <= harmed
    assert outcome.after_unplugging > 450
    assert outcome.dropped >= 0.9 * harmed
