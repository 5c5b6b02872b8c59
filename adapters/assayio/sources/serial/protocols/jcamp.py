"""JCAMP-DX blocks on the wire, each from its ``##TITLE=`` to its ``##END=``."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from assaycal.errors import AssayError
from assaycal.spectra.spectrum import Spectrum
from assayio.sources.serial.driver.axis import axis_as_config
from assayio.sources.serial.driver.link import BadFrame, Link
from assayio.sources.serial.driver.settings import DriverSettings
from assayio.sources.serial.driver.text import (
    CONTROL,
    NOT_TEXT,
    TEXT_KEYS,
    TextDriver,
    TextSimulator,
    is_text,
)

_LONGEST_BLOCK = 8 << 20
_SHORTEST_FRAME = 1024
_MOST_SKIPPED = 1 << 17
_LONGEST_MARKER = 16
_MARKER = re.compile(rb"## {0,4}(?:(TITLE)|END) {0,4}=", re.IGNORECASE)
_LINK = re.compile(rb"^\s*##DATA[ _-]?TYPE *= *LINK", re.IGNORECASE | re.MULTILINE)
_LABEL = re.compile(rb"^[ \t]*##([ -<>-~]*)=", re.MULTILINE)
_COMMENT = re.compile(rb"\$\$.*")
# A reader that misses one of these goes on with a default, and so with other numbers.
_SCALING_LABELS = frozenset({b"XUNITS", b"YUNITS", b"XFACTOR", b"YFACTOR"})


class JcampDriver(TextDriver):
    keys = TEXT_KEYS

    def __init__(self, settings: DriverSettings, link: Link, discard: Callable[[str], None]) -> None:
        super().__init__(settings, link, discard)
        self._scaling_labels: frozenset[bytes] = frozenset()

    def set_up(self) -> None:
        super().set_up()
        self.link.listen()

    def read_frame(self) -> Sequence[Spectrum]:
        from assayio.formats import BadEntry, decode

        self._find_title()
        block = self._read_block()
        self._check_labels(block.replace(b"\r", b"\n"))
        try:
            entries = decode(block + b"\n", "block").entries
        except AssayError as error:
            raise BadFrame(str(error)) from None
        for entry in entries:
            if isinstance(entry, BadEntry):
                raise BadFrame(entry.reason)
        return [entry for entry in entries if isinstance(entry, Spectrum)]

    def _find_title(self) -> None:
        """Skip to a title, wherever in a line it stands. Text between blocks, like a prompt, is no loss."""
        link, skipped = self.link, 0
        while not (marker := _MARKER.search(link.buffer)):
            if len(link.buffer) > _SHORTEST_FRAME:
                junk = link.take(len(link.buffer) - _LONGEST_MARKER)
                skipped += len(junk)
                if not is_text(junk):
                    raise BadFrame(NOT_TEXT)
            quiet = skipped <= _MOST_SKIPPED and not link.fill()
            if skipped > (0 if quiet else _MOST_SKIPPED):
                raise BadFrame("much text came without a ##TITLE= record; check `protocol`")
            if quiet and not is_text(link.buffer) and b"#" not in link.buffer[-_LONGEST_MARKER:]:
                link.take()
                raise BadFrame(NOT_TEXT)
        if not marker[1]:
            link.take(marker.end())
            raise BadFrame("a block ended whose ##TITLE= record had not arrived")
        if not is_text(link.take(marker.start())):
            self.discard(NOT_TEXT)

    def _read_block(self) -> bytes:
        link, searched = self.link, 1
        compound, inside_child = False, False
        while True:
            marker = _MARKER.search(link.buffer, searched)
            if marker is None:
                if len(link.buffer) > _LONGEST_BLOCK:
                    link.take()
                    raise BadFrame(f"no ##END= record came within {_LONGEST_BLOCK >> 20} MiB")
                searched = max(searched, len(link.buffer) - _LONGEST_MARKER)
                if not link.fill() and CONTROL.search(link.buffer):
                    link.take()
                    raise BadFrame(NOT_TEXT)
                continue
            searched = marker.end()
            if marker[1]:
                compound = compound or bool(_LINK.search(link.buffer[: marker.start()].replace(b"\r", b"\n")))
                if inside_child or not compound:
                    link.take(marker.start())
                    raise BadFrame("a block broke off before its ##END= record")
            elif not inside_child:
                return link.take(searched)
            inside_child = not inside_child

    def _check_labels(self, block: bytes) -> None:
        """A file reader skips records that it doesn't know, but here those may be known ones, damaged."""
        if CONTROL.search(block):
            raise BadFrame(NOT_TEXT)
        labels = _LABEL.findall(block)
        lines = _COMMENT.sub(b"", block).split(b"\n")
        if len(labels) < sum(b"##" in line and b"=" in line for line in lines):
            raise BadFrame("a record's label is damaged")
        present = _SCALING_LABELS & {label.upper().translate(None, b" -_/") for label in labels}
        self._scaling_labels |= present
        if missing := self._scaling_labels - present:
            raise BadFrame(
                f"a block lacks the ##{min(missing).decode()}= record that earlier ones had; "
                "have the instrument send it in every block"
            )
        if any(not line.isascii() for line in lines if _holds_numbers(line)):
            raise BadFrame(NOT_TEXT)


def _holds_numbers(line: bytes) -> bool:
    """Only free text, such as a title, may go beyond ASCII."""
    return bool(re.match(rb"\s*(##[XY] ?(UNITS|FACTOR)|##(FIRST|LAST) ?X|[-+.\d])", line, re.IGNORECASE))


class JcampSimulator(TextSimulator):
    def frame(self, spectrum: Spectrum) -> bytes:
        x, y = self.x, spectrum.y
        x_units = {"nm": "NANOMETERS", "cm-1": "1/CM", "um": "MICROMETERS"}.get(spectrum.x_unit or "", "")
        records = {
            "TITLE": re.sub(r"[#$\x00-\x1f\x7f]", " ", spectrum.sample),
            "JCAMP-DX": "4.24",
            "DATA TYPE": "INFRARED SPECTRUM",
            "XUNITS": x_units,
            "YUNITS": (spectrum.y_kind or "").upper().replace("_", " "),
            "XFACTOR": 1,
            "YFACTOR": 1,
            "FIRSTX": x[0],
            "LASTX": x[-1],
            "NPOINTS": len(x),
        }
        values = [f"{value:.9g}" if np.isfinite(value) else "?" for value in y]
        if isinstance(axis_as_config(x), dict):
            records["XYDATA"] = "(X++(Y..Y))"
            table = [" ".join([f"{x[row]:.9g}", *values[row : row + 4]]) for row in range(0, len(x), 4)]
        else:
            records["XYPOINTS"] = "(XY..XY)"
            table = [f"{position}, {value}" for position, value in zip(x, values, strict=True)]
        header = [f"##{label}={value}" for label, value in records.items()]
        return "\r\n".join([*header, *table, "##END=", ""]).encode()
