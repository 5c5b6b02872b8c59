"""Ocean Optics' legacy RS-232 commands in binary mode: USB2000, USB2000+, USB4000 and Flame."""

import struct
from collections.abc import Callable

import numpy as np

from assaycal.spectra.spectrum import Array, Spectrum
from assayio.sources.serial.driver.link import WRONG_BAUD, BadFrame, InstrumentFault
from assayio.sources.serial.driver.ocean import OCEAN_KEYS, OceanDriver, OceanSimulator
from assayio.sources.serial.driver.settings import DriverSettings

STX, ETX, ACK, NAK = b"\x02", b"\x03", b"\x06", b"\x15"
_START, _END = 0xFFFF, b"\xff\xfd"
_HEADER = struct.Struct(">7H")
_WORD = struct.Struct(">H")
_USUAL_PIXELS = 2048
_FULL_SCALE, _FULL_SCALE_OF_USB2000 = 65535, 4095
_COEFFICIENT_SLOTS = (1, 2, 3, 4)
# A command left half sent swallows spaces as its arguments.
_MOST_SPACES = 6


class LegacyDriver(OceanDriver):
    keys = (*OCEAN_KEYS, "scans", "checksum", "lamp")
    usual_pixels = _USUAL_PIXELS
    _configured = False

    @property
    def _milliseconds(self) -> int:
        return round(self.settings.integration_time * 1000)

    @classmethod
    def check(cls, settings: DriverSettings) -> None:
        milliseconds = round(settings.integration_time * 1000, 6)
        if not (milliseconds.is_integer() and milliseconds <= 65000):
            raise ValueError("this protocol's integration_time is whole milliseconds up to 65 s; round it")

    def synchronize(self) -> None:
        for _ in range(_MOST_SPACES):
            self.link.send(b" ")
            if self.link.drain().endswith(NAK):
                break
        self.link.send(b"bB")  # in ASCII mode, the echo comes before the ACK
        self.link.await_reply()
        if ACK not in self.link.drain():
            raise BadFrame(f"the instrument's answers make no sense; {WRONG_BAUD}")
        self._configure()

    def _configure(self) -> None:
        settings = self.settings
        commands = [
            (b"I", self._milliseconds, "`integration_time`"),
            (b"A", settings.scans, "`scans`"),
            (b"k", settings.checksum, "`checksum`"),
            (b"G", 0, "to switch compression off"),
            (b"B", 0, "to switch smoothing off"),
            (b"P", 0, "to send every pixel"),
            (b"T", 0, "to run without a trigger"),
        ]
        if settings.lamp is not None:
            commands.append((b"J", settings.lamp, "`lamp`"))
        for letter, value, meaning in commands:
            self._command(letter + _WORD.pack(value), f"{meaning}; check what this model allows")
        self._configured = True

    def _command(self, request: bytes, refusal: str) -> None:
        self.link.send(request)
        self.link.await_reply()
        reply = self.link.take(1)
        if reply == NAK:
            raise InstrumentFault(f"the instrument refused {refusal}")
        if reply != ACK:
            raise BadFrame(f"a command was answered with byte {reply.hex()}; if this goes on, {WRONG_BAUD}")

    def read_coefficients(self) -> tuple[float, ...]:
        return tuple(self._read_slot(slot) for slot in _COEFFICIENT_SLOTS)

    def _read_slot(self, slot: int) -> float:
        self._command(b"?x" + _WORD.pack(slot), "to tell its wavelength coefficients; set `axis`")
        self.link.await_reply()
        # The data sheets don't say how the text ends, so all up to a pause is taken.
        text = self.link.drain().partition(b"\0")[0]
        try:
            return float(text)
        except ValueError:
            raise InstrumentFault(
                f"the instrument's slot {slot} holds {text[:20]!r}, not a wavelength coefficient; "
                "set `axis` from its calibration sheet"
            ) from None

    def measure(self) -> Array:
        # A bad frame may come from a unit that has restarted with its default settings.
        if not self._configured:
            self._configure()
        self._configured = False
        self.link.send(b"S", busy_for=self.settings.integration_time * (self.settings.scans + 1))
        self.link.await_reply()
        first = self.link.take(1)
        if first == ETX:
            raise BadFrame("the instrument is short of memory for this measurement; lower `scans`")
        if first != STX:
            raise BadFrame(f"a frame starts with byte {first.hex()}; if this goes on, {WRONG_BAUD}")
        width, full_scale = self._read_header()
        sums = np.frombuffer(self.link.read(width * len(self.x)), f">u{width}")
        self._read_trailer(int(sums.sum(dtype=np.uint64)))
        if sums.max() > full_scale * self.settings.scans:
            raise BadFrame("a pixel lies beyond the detector's range")
        self.full_scale, self._configured = full_scale, True
        return np.asarray(sums / self.settings.scans)

    def _read_header(self) -> tuple[int, int]:
        """The bytes of a pixel and the detector's full scale, if the frame was measured as was asked."""
        start, wide, scans, milliseconds, fifth, _, pixel_mode = _HEADER.unpack(self.link.read(_HEADER.size))
        if (start, pixel_mode) == (_START, 0):
            if (scans, milliseconds) == (self.settings.scans, self._milliseconds) and wide in (0, 1):
                return 4 if wide else 2, _FULL_SCALE
            if (wide, scans, milliseconds, fifth) == (0, 0, 0, self._milliseconds):
                return 2, _FULL_SCALE_OF_USB2000  # whose header is laid out differently
        raise BadFrame("a frame's header is damaged, or shows other settings than were sent")

    def _read_trailer(self, total: int) -> None:
        checksum = _WORD.pack(total % 65536) if self.settings.checksum else b""
        trailer = self.link.read(len(_END) + len(checksum))
        if _END not in (trailer[:2], trailer[-2:]):
            raise BadFrame(f"a frame doesn't end after {len(self.x)} pixels; if none does, check `pixels`")
        # The data sheets don't say on which side of the end marker the checksum stands.
        if trailer not in (_END + checksum, checksum + _END):
            raise BadFrame("a frame's checksum is wrong; check the cable and its shield")


class LegacySimulator(OceanSimulator):
    """A USB2000+ without compression, pixel selection or ASCII mode."""

    driver = LegacyDriver
    full_scale = _FULL_SCALE

    def __init__(self, x: Array, command: str | None = None) -> None:
        super().__init__(x, command)
        self._state = {b"I": 10, b"A": 1, b"k": 0, b"J": 0, b"G": 0, b"B": 0, b"P": 0, b"T": 0}

    def respond(self, received: bytearray) -> bytes | Callable[[Spectrum], bytes] | None:
        letter = bytes(received[:1])
        length = 3 if letter in self._state else {b"b": 2, b"?": 4}.get(letter, 1)
        if len(received) < length:
            return None
        request = bytes(received[:length])
        del received[:length]
        value = int.from_bytes(request[-2:])
        if request == b"S":
            return self._frame
        if request[:2] == b"?x" and value in _COEFFICIENT_SLOTS:
            return ACK + f"{self.coefficients[value - 1]:.7e}\0".encode()
        allowed = {b"I": range(1, 65001), b"A": range(1, 5001), b"k": range(2), b"J": range(2)}
        if letter in self._state and value in allowed.get(letter, range(1)):
            self._state[letter] = value
            return ACK
        return ACK if request == b"bB" else NAK

    def _frame(self, spectrum: Spectrum) -> bytes:
        scans = self._state[b"A"]
        sums = (self.digitize(spectrum) * scans).astype(">u4" if scans > 1 else ">u2")
        header = _HEADER.pack(_START, scans > 1, scans, self._state[b"I"], 0, 0, 0)
        checksum = _WORD.pack(int(sums.sum(dtype=np.uint64)) % 65536) if self._state[b"k"] else b""
        return STX + header + sums.tobytes() + _END + checksum
