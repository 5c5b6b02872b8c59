"""One spectrum a line: an optional sample id, then one number for each point of the configured axis."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from assaycal.spectra.spectrum import Spectrum
from assayio.sources.serial.driver.axis import axis_as_config
from assayio.sources.serial.driver.link import BadFrame, Link
from assayio.sources.serial.driver.settings import DriverSettings
from assayio.sources.serial.driver.text import (
    LINE_END,
    NOT_TEXT,
    TEXT_KEYS,
    TextDriver,
    TextSimulator,
    is_text,
)

_BYTES_A_VALUE = 32
_BYTES_OF_ID = 256
_MOST_CHATTER = 20
_LINES_OF_A_HABIT = 3
_DIGIT = re.compile(rb"\d")


class LinesDriver(TextDriver):
    """A line that has lost the front of its first number still has the right count of numbers.

    So wherever a line's start is in doubt (after opening, a pause or a broken line), it is read both ways,
    and kept only if just one of them gives a spectrum.
    """

    keys = (*TEXT_KEYS, "axis", "sample_id")
    required_keys = ("axis",)

    def __init__(self, settings: DriverSettings, link: Link, discard: Callable[[str], None]) -> None:
        super().__init__(settings, link, discard)
        assert settings.axis is not None
        self._x = settings.axis.array()
        self._longest = _BYTES_OF_ID + _BYTES_A_VALUE * len(self._x)
        self._start_missed = False
        self._broken_line = b""
        self._closed_lines = 0

    def set_up(self) -> None:
        super().set_up()
        self._start_missed = self.settings.command is None and self.link.listen()

    def read_frame(self) -> Sequence[Spectrum]:
        for _ in range(_MOST_CHATTER):
            line, pause = self._read_line()
            start_missed, self._start_missed = self._start_missed, False
            if line.strip() and not self._is_chatter(line):
                spectrum = self._interpret(line, pause, start_missed)
                self._check_ending(line)
                return [spectrum]
        if self.settings.command is None:
            return []
        raise BadFrame("the answer held no spectrum; check `command`")

    def _read_line(self) -> tuple[bytes, int | None]:
        """The next line, and where in it the port was last quiet."""
        link, searched, pause = self.link, 0, None
        while not (end := LINE_END.search(link.buffer, searched)):
            searched = len(link.buffer)
            if searched > self._longest:
                self._start_missed = self.settings.command is None
                too_long = f"no line ended within {self._longest} bytes; check `axis` and `protocol`"
                raise BadFrame(too_long if is_text(link.take()) else NOT_TEXT)
            if link.fill():
                continue
            pause = searched
            if not link.buffer or not is_text(link.buffer):
                self._start_missed, self._broken_line = False, b""
                if link.take():
                    raise BadFrame(NOT_TEXT)
        return link.take(end.end())[:-1], pause

    def _is_chatter(self, line: bytes) -> bool:
        """An echo, a prompt or an "OK" on the way to the answer."""
        command = self.settings.command
        if command is None or not is_text(line):
            return False
        return not _DIGIT.search(line) or line.lstrip(b"> ").rstrip() == command.strip().encode()

    def _interpret(self, line: bytes, pause: int | None, start_missed: bool) -> Spectrum:
        broken_before, self._broken_line = self._broken_line, b"" if start_missed else line
        whole = self._try_parse(line)
        if pause and (after_pause := self._try_parse(line[pause:])) and line[:pause].strip():
            if whole:
                raise BadFrame("a pause in the line's first field leaves it unclear where the line began")
            self._broken_line = b""
            self.discard("a line broke off")
            return after_pause
        if start_missed:
            raise BadFrame("the line had begun before it could be read" if is_text(line) else NOT_TEXT)
        spectrum = whole or self._parse(line)
        self._broken_line = b""
        joined = self._try_parse(broken_before + line) if broken_before else None
        if joined and not np.array_equal(joined.y, spectrum.y, equal_nan=True):
            raise BadFrame("a line end seems to have cut the line's first number in two")
        return spectrum

    def _check_ending(self, line: bytes) -> None:
        """Where a separator always follows the last number, its absence shows that number to be cut."""
        expected = self._closed_lines >= _LINES_OF_A_HABIT
        self._closed_lines = self._closed_lines + 1 if line.rstrip(b" ").endswith((b",", b";", b"\t")) else 0
        if expected and not self._closed_lines:
            raise BadFrame("a line lacks the closing separator that those before it had")

    def _try_parse(self, line: bytes) -> Spectrum | None:
        try:
            return self._parse(line)
        except BadFrame:
            return None

    def _parse(self, line: bytes) -> Spectrum:
        if not is_text(line):
            raise BadFrame(NOT_TEXT)
        text = line.decode().strip()
        separator = next((mark for mark in ";\t," if mark in text), None)
        fields = text.removesuffix(separator or "").split(separator)
        named = self.settings.sample_id
        if named is None:
            # Were a number taken for an id, one stray separator would shift the whole spectrum.
            named = text[:1].isalpha() and fields[0].strip().lower() not in ("nan", "inf")
        sample = fields.pop(0).strip() if named and fields else ""
        if len(fields) != len(self._x):
            hint = (
                "set sample_id = true if the first is an id, or " if len(fields) == len(self._x) + 1 else ""
            )
            raise BadFrame(f"a line has {len(fields)} values for {len(self._x)} points; {hint}check `axis`")
        try:
            values = np.array([_number(field) for field in fields])
        except ValueError as error:
            raise BadFrame(f"a line holds a value that is no number ({str(error)[:80]})") from None
        return Spectrum(self._x, values, sample)


def _number(field: str) -> float:
    # Python would read "1_000" and the digits of other scripts, which here can only be noise.
    if "_" in field or not field.isascii():
        raise ValueError(repr(field))
    return float(field.replace(",", "."))


class LinesSimulator(TextSimulator):
    def source_keys(self) -> dict[str, Any]:
        return super().source_keys() | {"sample_id": True, "axis": axis_as_config(self.x)}

    def frame(self, spectrum: Spectrum) -> bytes:
        sample = re.sub(r"[,;\x00-\x1f\x7f]", " ", spectrum.sample)
        return ",".join([sample, *(f"{value:.9g}" for value in spectrum.y)]).encode() + b"\r\n"
