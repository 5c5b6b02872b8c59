"""Ocean's protocols against bytes that our simulators did not make."""

import struct

import numpy as np
import pytest

from assayio.sources.serial.driver.link import BadFrame, InstrumentFault
from assayio.sources.serial.protocols.ocean_binary import (
    GET_SPECTRUM,
    HARDWARE_FAULT,
    NACK,
    RESPONSE,
    Message,
)
from benchmarks.serial_faults import Wire, flipped_bits, is_same, spectra

(SENT,) = spectra(1, 10)
# The data sheet's example, whose checksum is 2586.
PIXELS = [15, 23, 46, 98, 231, 509, 1023, 2432, 3245, 1984]
HEADER = "02 FFFF 0000 0001 0064 0000 0000 0000"


def answered(wire, *pieces):
    wire._transmit = lambda frame: list(pieces)
    (spectrum,) = wire.driver.acquire()
    return spectrum


def legacy_frame(header=HEADER, trailer="FFFD 2586", pixels=PIXELS):
    return bytes.fromhex(header) + struct.pack(">10H", *pixels) + bytes.fromhex(trailer)


@pytest.mark.parametrize("trailer", ["FFFD 2586", "2586 FFFD"])
def test_legacy_checksum_stands_on_either_side_of_the_end_marker(trailer):
    assert answered(Wire("ocean-legacy", SENT.x), legacy_frame(trailer=trailer)).y.tolist() == PIXELS


def test_legacy_set_up_sends_the_documented_bytes_and_never_writes_the_eeprom():
    requests = Wire("ocean-legacy", SENT.x, scans=5, lamp=True).requests
    assert requests[:2] == [b" ", b"bB"]
    assert {"490064", "410005", "6b0001", "4a0001", "3f780001"} <= {request.hex() for request in requests}
    assert not any(request.startswith(b"x") for request in requests)


def test_the_original_usb2000_is_known_by_its_header():
    wire = Wire("ocean-legacy", SENT.x)
    assert answered(wire, legacy_frame("02 FFFF 0000 0000 0000 0064 0000 0000")).y.tolist() == PIXELS
    assert wire.driver.full_scale == 4095


def test_legacy_pixels_may_equal_the_markers():
    pixels = [0xFFFF, 0xFFFD] * 5
    frame = legacy_frame(trailer="FFFD", pixels=pixels)
    assert answered(Wire("ocean-legacy", SENT.x, checksum=False), frame).y.tolist() == pixels


def test_summed_scans_come_back_as_their_mean():
    (received,) = Wire("ocean-legacy", SENT.x, scans=50).carry(SENT)
    assert is_same(received, SENT)


def test_a_legacy_unit_that_restarted_is_set_up_again():
    wire = Wire("ocean-legacy", SENT.x, checksum=False)
    wire.simulator = type(wire.simulator)(SENT.x)
    assert wire.carry(SENT) == []
    assert is_same(wire.carry(SENT)[0], SENT)


@pytest.mark.parametrize(
    ("frame", "cause"),
    [
        (b"\x03", "lower `scans`"),
        (legacy_frame(trailer="FFFD 2587"), "checksum is wrong"),
        (legacy_frame(trailer="0001 0002 FFFD 2589"), "check `pixels`"),
    ],
)
def test_a_bad_legacy_frame_is_explained(frame, cause):
    with pytest.raises(BadFrame, match=cause):
        answered(Wire("ocean-legacy", SENT.x), frame)


@pytest.mark.parametrize("protocol", ["ocean-legacy", "ocean-binary"])
def test_wavelengths_come_from_the_stored_polynomial(protocol):
    wire = Wire(protocol, SENT.x)
    wire.simulator.coefficients = (340.0, 0.38, -1.5e-2, 2e-4)
    wire.driver.set_up()
    np.testing.assert_allclose(wire.carry(SENT)[0].x[[0, 9]], [340, 340 + 3.42 - 1.215 + 0.1458])
    wire.simulator.coefficients = (0.0, 0.0, 0.0, 0.0)
    with pytest.raises(InstrumentFault, match="set `axis`"):
        wire.driver.set_up()


@pytest.mark.parametrize("binned", [2, 4, 8])
def test_a_binned_sts_spans_the_whole_detector(binned):
    (sent,) = spectra(1, 1024 // binned)
    wire = Wire("ocean-binary", sent.x)
    wire.simulator.coefficients = (340.0, 0.5, -2e-5, 0.0)
    wire.driver.set_up()
    middles = binned * np.arange(len(sent.x)) + (binned - 1) / 2
    np.testing.assert_allclose(wire.carry(sent)[0].x, 340 + 0.5 * middles - 2e-5 * middles**2, atol=1e-3)


def test_binning_that_the_config_does_not_expect_is_named():
    with pytest.raises(BadFrame, match="`pixels`, which is 256 with the binning that is set"):
        answered(Wire("ocean-binary", spectra(1, 1024)[0].x), Message(GET_SPECTRUM, 0, bytes(512)).encode())


def test_a_coefficient_changed_on_the_wire_is_noticed():
    wire = Wire("ocean-legacy", SENT.x)
    respond, changes = wire.simulator.respond, [b"4.0"]

    def garble(received):
        reply = respond(received)
        return reply.replace(b"3.0", changes.pop()) if reply and b"3.0" in reply and changes else reply

    wire.simulator.respond = garble
    with pytest.raises(BadFrame, match="differed between two readings"):
        wire.driver.set_up()


@pytest.mark.parametrize("protocol", ["ocean-legacy", "ocean-binary"])
def test_with_the_checksum_no_flipped_bit_goes_unnoticed(protocol):
    assert flipped_bits(protocol, 10)[1] == 0
    assert flipped_bits(protocol, 10, checksum=False)[1] == 160


def test_a_binary_request_has_the_documented_layout():
    start = "C1C0 0011 0400 0000 10001100 01000000 000000000000 00 04 A0860100"
    expected = bytes.fromhex(start + "00" * 12 + "14000000" + "00" * 16 + "C5C4C3C2")
    assert Wire("ocean-binary", SENT.x, checksum=False).requests[0] == expected


def test_a_binary_reply_may_be_old_unsigned_untagged_and_deferred():
    header = bytes.fromhex("C1C0 0010 0100 0000 00101000" + "00" * 28 + "28000000")
    reply = header + struct.pack("<10H", *PIXELS) + bytes(16) + bytes.fromhex("C5C4C3C2")
    deferred = Message(GET_SPECTRUM, 0, flags=RESPONSE, error=255).encode()
    assert answered(Wire("ocean-binary", SENT.x), deferred, reply).y.tolist() == PIXELS


def test_the_binary_integration_time_is_set_before_each_spectrum():
    wire = Wire("ocean-binary", SENT.x)
    wire.carry(SENT), wire.carry(SENT)
    assert [request[8:12].hex() for request in wire.requests[-4:]] == ["10001100", "00101000"] * 2


@pytest.mark.parametrize(
    ("reply", "error", "cause"),
    [
        (Message(GET_SPECTRUM, 0, flags=NACK, error=7), InstrumentFault, "refused to measure: not ready"),
        (Message(GET_SPECTRUM, 0, bytes(20), HARDWARE_FAULT), InstrumentFault, "hardware fault"),
        (Message(GET_SPECTRUM, 1, bytes(20)), BadFrame, "no answer to the request"),
        (Message(GET_SPECTRUM, 0, bytes(22)), BadFrame, "check `pixels`"),
    ],
)
def test_a_bad_binary_reply_is_explained(reply, error, cause):
    with pytest.raises(error, match=cause):
        answered(Wire("ocean-binary", SENT.x), reply.encode())
