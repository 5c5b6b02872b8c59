"""What the text protocols share: frames are streamed, or each answers a command."""

import re
from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

from assaycal.spectra.spectrum import Spectrum
from assayio.sources.serial.driver.base import Driver, Simulator
from assayio.sources.serial.driver.link import WRONG_BAUD, BadFrame

LINE_END = re.compile(rb"[\r\n]")
CONTROL = re.compile(rb"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f]")
NOT_TEXT = f"bytes that are not text arrived; if they keep coming, {WRONG_BAUD}"

TEXT_KEYS = ("command", "command_end", "interval")


def is_text(data: bytes | bytearray) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return not CONTROL.search(data)


class TextDriver(Driver):
    def set_up(self) -> None:
        if self.settings.command is not None:
            self.link.drain()

    def acquire(self) -> Sequence[Spectrum]:
        command = self.settings.command
        if command is None:
            return self.read_frame()
        end = "" if command.endswith(("\r", "\n")) else self.settings.command_end
        self.link.send((command + end).encode())
        try:
            return self.read_frame()
        except BadFrame:
            self.link.drain()  # or the rest of this answer would pass for the start of the next
            raise

    @abstractmethod
    def read_frame(self) -> Sequence[Spectrum]: ...


class TextSimulator(Simulator):
    @abstractmethod
    def frame(self, spectrum: Spectrum) -> bytes: ...

    def source_keys(self) -> dict[str, Any]:
        return {} if self.command is None else {"command": self.command}

    def respond(self, received: bytearray) -> bytes | Callable[[Spectrum], bytes] | None:
        end = LINE_END.search(received)
        if end is None:
            return None
        request = received[: end.start()]
        del received[: end.end()]
        return self.frame if self.command and request == self.command.encode() else b""

    def stream(self) -> Callable[[Spectrum], bytes] | None:
        return self.frame if self.command is None else None
