"""JCAMP-DX: labelled records in blocks that run from ``##TITLE=`` to ``##END=``, alone or linked."""

import re

import numpy as np

from assaycal.spectra.spectrum import Array, Spectrum
from assayio.formats.base import (
    MAX_LINES,
    MAX_POINTS,
    Decoded,
    FormatError,
    check_limit,
    check_size,
    cut_short,
    damaged,
)
from assayio.formats.dates import parse_moment
from assayio.formats.file import File
from assayio.formats.text import labels
from assayio.formats.text.numbers import quote
from assayio.formats.vendors import jcamp_data

MAX_TOTAL_POINTS = 4 * MAX_POINTS  # A few bytes of DUP can stand for a whole spectrum.
_MAX_CHARACTERS_A_POINT = 80
_START = re.compile(r"(?:\s*+\$\$.*+)*+\s*+##\s*(TITLE|JCAMP)[^=\n]*=", re.IGNORECASE)
# Shimadzu's FTIR software heads two plain columns with just these records.
_LOOKALIKE = re.compile(r"##TITLE=.*+\n##DATA TYPE=.*+\n##XUNITS=.*+\n##YUNITS=.*+\n *+\d")
_SPREAD = re.compile(r"variance|std ?dev|standard deviation")
_BLANK = re.compile(r"(.*: )?(dark|reference|background|baseline)( spectrum)?")


class _Block(dict[str, jcamp_data.Lines]):
    """The records of one block, by their labels."""

    def text(self, label: str) -> str:
        return self[label][0][1] if label in self else ""

    def number(self, label: str, default: float | None = None) -> float:
        text = self.text(label)
        if not text and default is not None:
            return default
        try:
            value = float(text.replace(",", "."))
        except ValueError:
            value = np.nan
        if not np.isfinite(value):
            raise damaged(f"{label} is {quote(text) if text else 'missing'}, where a number is needed")
        return value

    @property
    def table(self) -> jcamp_data.Lines:
        return self.get("XYDATA") or self.get("XYPOINTS") or []


def recognises(file: File) -> bool:
    return bool(_START.match(file.whole_text, 0, 4000)) and not _LOOKALIKE.match(file.whole_text)


def read(file: File) -> Decoded:
    blocks = _blocks(file.whole_text)
    measured = [b for b in blocks if b.table and not _SPREAD.search(labels.fold(b.text("YUNITS")))]
    if not measured:
        held = next(
            (label for b in blocks for label in ("NTUPLES", "PEAKTABLE") if label in b), "no spectrum"
        )
        raise FormatError(f"this JCAMP-DX file holds {held}; export each spectrum as XYDATA or XYPOINTS")
    wanted = [block for block in measured if not _is_blank(block)] or measured
    check_size(1, len(wanted))
    check_limit(
        sum(abs(b.number("NPOINTS", 0)) for b in wanted), MAX_TOTAL_POINTS, "points in a JCAMP-DX file"
    )
    spectra = []
    for index, block in enumerate(wanted):
        x, y = _points(block)
        title = block.text("TITLE")
        date = block.text("LONGDATE") or block.text("DATE")
        # SpectraSuite gives every spectrum the same title, and detector counts whatever YUNITS says.
        raw = any(b.text("TITLE").startswith("SPECTRASUITE EXPORTED") for b in (block, blocks[0]))
        spectra.append(
            Spectrum(
                x,
                y,
                file.sample("" if title.startswith("SPECTRASUITE EXPORTED") else title, index, len(wanted)),
                labels.declared_x_unit(block.text("XUNITS")),
                "counts" if raw else labels.declared_y_kind(block.text("YUNITS"), y),
                measured_at=parse_moment(f"{date} {block.text('TIME')}", "ymd"),
            )
        )
    return Decoded("jcamp", tuple(spectra), proves_complete=True)


def _blocks(text: str) -> list[_Block]:
    check_limit(text.count("\n"), MAX_LINES, "lines")
    blocks: list[_Block] = []
    unclosed: list[_Block] = []
    record: jcamp_data.Lines = []
    for number, raw in enumerate(text.split("\n"), 1):
        line = raw.partition("$$")[0].strip()
        if not line.startswith("##"):
            if line:
                record.append((number, line))
            continue
        label, _, value = line[2:].partition("=")
        label, record = re.sub(r"[\s\-_/]", "", label).upper(), [(number, value.strip())]
        if label == "END":
            del unclosed[-1:]
            continue
        if not unclosed or (label == "TITLE" and "TITLE" in unclosed[-1]):
            blocks.append(_Block())
            unclosed.append(blocks[-1])
        if label in ("XYDATA", "XYPOINTS") and label in unclosed[-1] and "NTUPLES" not in unclosed[-1]:
            raise damaged(f"a second table starts on line {number}, within one block")
        unclosed[-1][label] = record
    # Some writers leave a link block open; its count of blocks then shows that none is missing.
    if unclosed and not (len(unclosed) == 1 and unclosed[0].text("BLOCKS") == str(len(blocks) - 1) != "0"):
        raise cut_short("a block has no ##END=")
    return blocks


def _is_blank(block: _Block) -> bool:
    return any(_BLANK.fullmatch(labels.fold(block.text(label))) for label in ("TITLE", "SAMPLEDESCRIPTION"))


def _points(block: _Block) -> tuple[Array, Array]:
    (_, form), *lines = block.table
    form = form.replace(" ", "").upper()
    stated = min(int(block.number("NPOINTS", 0)) or MAX_POINTS, MAX_POINTS)
    if sum(len(text) for _, text in lines) > 1000 + _MAX_CHARACTERS_A_POINT * abs(stated):
        raise damaged("its table is far longer than NPOINTS allows")
    y_factor = block.number("YFACTOR", 1.0)
    if not y_factor:
        raise damaged("YFACTOR is 0")
    if form.startswith("(X++(Y..Y)"):
        points = int(block.number("NPOINTS"))
        check_size(points)
        y = np.array(jcamp_data.ordinates(lines, points))
        return np.linspace(block.number("FIRSTX"), block.number("LASTX"), points), y * y_factor
    if form not in ("(XY..XY)", "(XY)"):
        raise FormatError(f"tables of the form {quote(form)} can't be read; export (X++(Y..Y)) or (XY..XY)")
    values = np.array(jcamp_data.pairs(lines, int(block.number("NPOINTS", 0)) or None))
    check_size(values.size // 2)
    return values[::2] * block.number("XFACTOR", 1.0), values[1::2] * y_factor
