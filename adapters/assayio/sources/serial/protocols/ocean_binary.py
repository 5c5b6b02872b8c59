"""The Ocean Binary Protocol, as the STS speaks it."""

import hashlib
import struct
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from assaycal.spectra.spectrum import Array, Spectrum
from assayio.sources.serial.driver.axis import polynomial_axis
from assayio.sources.serial.driver.link import WRONG_BAUD, BadFrame, InstrumentFault
from assayio.sources.serial.driver.ocean import OCEAN_KEYS, OceanDriver, OceanSimulator

_START, _END = b"\xc1\xc0", b"\xc5\xc4\xc3\xc2"
_VERSION = 0x1100
# Start, version, flags, error, type, tag, checksum type, length of immediate data, that data, bytes to come.
_HEADER = struct.Struct("<2sHHHII6xBB16sI")
_IMMEDIATE_BYTES, _DIGEST_BYTES = 16, 16
_FOOTER_BYTES = _DIGEST_BYTES + len(_END)
_LONGEST_PAYLOAD = 1 << 19

RESPONSE, ACK, ACK_WANTED, NACK, HARDWARE_FAULT = 0x01, 0x02, 0x04, 0x08, 0x10
GET_SPECTRUM, SET_INTEGRATION_TIME = 0x00101000, 0x00110010
COUNT_COEFFICIENTS, GET_COEFFICIENT = 0x00180100, 0x00180101

_DEFERRED = 255
_ERRORS = {
    1: "unsupported protocol version",
    2: "unknown message type",
    3: "wrong checksum",
    4: "message too large",
    5: "wrong payload length",
    6: "value out of range",
    7: "not ready",
    8: "unknown checksum type; set checksum = false",
    9: "unexpected reset",
    10: "in use on another bus",
    11: "out of memory",
    12: "no such data",
    13: "internal error",
}
_USUAL_PIXELS = 1024
_BINNED_POINTS = (512, 256, 128)
_FULL_SCALE = 16383


class Message(NamedTuple):
    type: int
    tag: int
    data: bytes = b""
    flags: int = 0
    error: int = 0
    signed: bool = True
    """Whether it carries an MD5 digest."""

    def encode(self) -> bytes:
        immediate, payload = (self.data, b"") if len(self.data) <= _IMMEDIATE_BYTES else (b"", self.data)
        identity = (_START, _VERSION, self.flags, self.error, self.type, self.tag, self.signed)
        body = _HEADER.pack(*identity, len(immediate), immediate, len(payload) + _FOOTER_BYTES) + payload
        return body + _digest(body, self.signed) + _END


def _digest(body: bytes, signed: bool) -> bytes:
    return hashlib.md5(body, usedforsecurity=False).digest() if signed else bytes(_DIGEST_BYTES)


def _bytes_to_come(header: bytes) -> int:
    start, *_, count = _HEADER.unpack(header)
    if start != _START or not _FOOTER_BYTES <= count <= _LONGEST_PAYLOAD:
        raise BadFrame(f"a message's header is damaged; if this goes on, {WRONG_BAUD}")
    return int(count)


def _decode(header: bytes, rest: bytes) -> Message:
    _, _, flags, error, kind, tag, signed, length, immediate, _ = _HEADER.unpack(header)
    payload, footer = rest[:-_FOOTER_BYTES], rest[-_FOOTER_BYTES:]
    if footer != _digest(header + payload, signed) + _END:
        raise BadFrame("a message's checksum or end marker is wrong; check the cable and its shield")
    return Message(kind, tag, payload or immediate[:length], flags, error, bool(signed))


class BinaryDriver(OceanDriver):
    keys = (*OCEAN_KEYS, "checksum")
    usual_pixels = _USUAL_PIXELS
    full_scale = _FULL_SCALE
    _tag = 0

    @staticmethod
    def wavelengths(coefficients: tuple[float, ...], points: int) -> Array:
        """The polynomial counts the detector's pixels, and a bin lies at the mean of its own."""
        pixels = _USUAL_PIXELS if points in _BINNED_POINTS else points
        return np.asarray(polynomial_axis(coefficients, pixels).reshape(points, -1).mean(axis=1))

    def synchronize(self) -> None:
        self.link.drain()
        self._set_integration_time()

    def _set_integration_time(self) -> None:
        microseconds = struct.pack("<I", round(self.settings.integration_time * 1e6))
        self._ask(SET_INTEGRATION_TIME, "`integration_time`", 0, microseconds)

    def read_coefficients(self) -> tuple[float, ...]:
        what = "to tell its wavelength coefficients, which `axis` can replace"
        (count,) = self._ask(COUNT_COEFFICIENTS, what, 1)
        replies = [self._ask(GET_COEFFICIENT, what, 4, bytes([index])) for index in range(count)]
        return struct.unpack(f"<{count}f", b"".join(replies))

    def measure(self) -> Array:
        # No reply tells the integration time, so a unit that had restarted would go on with its default.
        self._set_integration_time()
        pixels = self._ask(GET_SPECTRUM, "to measure", 2 * len(self.x))
        return np.frombuffer(pixels, "<u2").astype(np.float64)

    def _ask(self, kind: int, what: str, reply_bytes: int, data: bytes = b"") -> bytes:
        self._tag = self._tag % 0xFFFFFFFF + 1
        flags = 0 if reply_bytes else ACK_WANTED
        request = Message(kind, self._tag, data, flags, signed=self.settings.checksum)
        self.link.send(request.encode(), busy_for=2 * self.settings.integration_time)
        reply = self._read_message()
        if reply.error == _DEFERRED:
            reply = self._read_message()
        if reply.flags & HARDWARE_FAULT:
            raise InstrumentFault("the instrument reports a hardware fault; restart it or have it serviced")
        if reply.flags & NACK or reply.error:
            cause = _ERRORS.get(reply.error, f"error {reply.error}")
            raise InstrumentFault(f"the instrument refused {what}: {cause}")
        # That a unit echoes the tag is not documented, so none is accepted too.
        if reply.type != kind or reply.tag not in (request.tag, 0) or not (reply_bytes or reply.flags & ACK):
            raise BadFrame("a message is no answer to the request that was sent")
        if reply_bytes and len(reply.data) != reply_bytes:
            points = len(reply.data) // 2
            binned = f", which is {points} with the binning that is set" if points in _BINNED_POINTS else ""
            raise BadFrame(
                f"an answer has {len(reply.data)} bytes in place of {reply_bytes}; check `pixels`{binned}"
            )
        return reply.data

    def _read_message(self) -> Message:
        self.link.await_reply()
        if self.link.buffer[0] != _START[0]:
            raise BadFrame(f"bytes that start no message arrived; if they keep coming, {WRONG_BAUD}")
        header = self.link.read(_HEADER.size)
        return _decode(header, self.link.read(_bytes_to_come(header)))


class BinarySimulator(OceanSimulator):
    """An STS that knows the messages which the driver sends."""

    driver = BinaryDriver
    full_scale = _FULL_SCALE

    def respond(self, received: bytearray) -> bytes | Callable[[Spectrum], bytes] | None:
        if len(received) < _HEADER.size:
            return None
        header = bytes(received[: _HEADER.size])
        try:
            length = _HEADER.size + _bytes_to_come(header)
            if len(received) < length:
                return None
            request = _decode(header, bytes(received[_HEADER.size : length]))
        except BadFrame:
            del received[:1]
            return b""
        del received[:length]
        return self._answer(request)

    def _answer(self, request: Message) -> bytes | Callable[[Spectrum], bytes]:
        def reply(data: bytes = b"", flags: int = 0, error: int = 0) -> bytes:
            return request._replace(data=data, flags=RESPONSE | flags, error=error).encode()

        value = int.from_bytes(request.data, "little")
        if request.type == GET_SPECTRUM:
            return lambda spectrum: reply(self.digitize(spectrum).astype("<u2").tobytes())
        if request.type == COUNT_COEFFICIENTS:
            return reply(bytes([len(self.coefficients)]))
        if request.type == GET_COEFFICIENT and value < len(self.coefficients):
            return reply(struct.pack("<f", self.coefficients[value]))
        if request.type == SET_INTEGRATION_TIME and 10 <= value <= 85_000_000:
            return reply(flags=ACK) if request.flags & ACK_WANTED else b""
        return reply(flags=NACK, error=6 if request.type in (GET_COEFFICIENT, SET_INTEGRATION_TIME) else 2)
