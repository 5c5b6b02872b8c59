"""The data tables of JCAMP-DX: plain (AFFN, PAC) and compressed (SQZ, DIF, DUP).

McDonald and Wilks, Applied Spectroscopy 42 (1988) 151.
"""

import math
import re

import numpy as np

from assayio.formats.base import FormatError, damaged

Lines = list[tuple[int, str]]
"""The text of a record, with each line's number in the file."""

_DECIMAL = re.compile(r"[-+]?(?:\d++\.?\d*+|\.\d++)")
_PLAIN = rf"{_DECIMAL.pattern}(?:[Ee][-+]?\d{{1,3}}(?!\d))?|\?"
_PLAIN_NUMBER = re.compile(_PLAIN)
_PLAIN_LINE = re.compile(rf"(?:[\s,;]*+(?>{_PLAIN})(?![.\d]))*+[\s,;]*+")
_TOKEN = re.compile(r"([@%A-Za-s?]|[-+]|(?=[\d.]))(\d*+\.?\d*+)|([^\s,;])")
# Each letter stands for a sign and a first digit.
_SQZ = dict(zip("ihgfedcba@ABCDEFGHI", map(str, range(-9, 10)), strict=True))
_DIF = dict(zip("rqponmlkj%JKLMNOPQR", map(str, range(-9, 10)), strict=True))
_DUP = dict(zip("STUVWXYZs", "123456789", strict=True))


def ordinates(lines: Lines, points: int) -> list[float]:
    """The Y values of an ``(X++(Y..Y))`` table, before YFACTOR.

    The text doesn't say whether E is an exponent or the digit 5, nor whether a comma parts numbers or
    decimals. The reading that gives the stated number of points is the right one.
    """
    found = None
    for reading in _readings(lines):
        if all(_PLAIN_LINE.fullmatch(text) for _, text in reading):
            rows = [(line, _plain_numbers(text)) for line, text in reading]
            values = [value for _, row in rows for value in row[1:]]
            if len(values) == points:
                _check_order([(line, row[0]) for line, row in rows if row])
                return values
            found = found or len(values)
    if found is None or any("e" in text.lower() for _, text in lines):
        values = _decompress(lines, points)
        if len(values) == points:
            _check_order([(line, float(x[0])) for line, text in lines if (x := _DECIMAL.match(text))])
            return values
        found = len(values)
    raise _wrong_count(found, points)


def pairs(lines: Lines, points: int | None) -> list[float]:
    """X and Y in turn, from an ``(XY..XY)`` table."""
    counts = []
    readings = _readings(lines)
    if points is None and any(re.search(r"\d,\d+,\s+[-\d]", text) for _, text in lines[:50]):
        readings.reverse()
    for reading in readings:
        if bad := next((line for line, text in reading if not _PLAIN_LINE.fullmatch(text)), None):
            raise damaged(f"line {bad} holds something other than numbers")
        values = [value for _, text in reading for value in _plain_numbers(text)]
        if len(values) % 2 == 0 and points in (None, len(values) // 2):
            return values
        counts.append(len(values) // 2)
    raise _wrong_count(counts[-1], points or 0)


def _readings(lines: Lines) -> list[Lines]:
    """The lines as they stand, and with decimal commas if they may have them."""
    if any("." in text for _, text in lines) or not any("," in text for _, text in lines):
        return [lines]
    return [lines, [(line, re.sub(r"(?<=\d),(?=\d)", ".", text)) for line, text in lines]]


def _check_order(starts: list[tuple[int, float]]) -> None:
    """The X that starts each line must run one way, or lines were swapped, or doubled in place of others.

    Its value isn't compared with the axis, since writers round it and disagree on XFACTOR.
    """
    steps = np.sign(np.diff([x for _, x in starts]))
    usual = np.sign(steps.sum())
    wrong = steps == -usual if (steps == 0).sum() > 1 + steps.size / 10 else steps[:-1] != usual
    if usual and (wrong.any() or steps[-1] == -usual):
        line = starts[1 + int(wrong.argmax()) if wrong.any() else -1][0]
        raise damaged(f"the X value on line {line} is out of order")


def _plain_numbers(text: str) -> list[float]:
    return [math.nan if number == "?" else float(number) for number in _PLAIN_NUMBER.findall(text)]


def _wrong_count(found: int, points: int) -> FormatError:
    return damaged(f"it holds {found} points, but NPOINTS is {points}")


def _decompress(lines: Lines, points: int) -> list[float]:
    values: list[float] = []
    check_due = False
    for position, (line, text) in enumerate(lines, 1):
        try:
            row, ends_in_difference = _decompress_line(text, room=points + 1 - len(values))
        except ValueError as error:
            raise damaged(f"line {line} can't be decompressed: {error}") from error
        if check_due and row:
            # Some writers end on a check line that holds 0 in place of the last value.
            placeholder = position == len(lines) and row == [0] and len(values) == points
            if not (abs(row[0] - values[-1]) < 1e-6 or placeholder):
                raise damaged(f"the Y check fails on line {line}: {row[0]:.12g} follows {values[-1]:.12g}")
        values += row[check_due:]
        check_due = ends_in_difference if row else check_due
    return values


def _decompress_line(text: str, room: int) -> tuple[list[float], bool]:
    """A line's Y values, and whether the last was a difference, which the next line must then repeat."""
    row: list[float] = []
    difference: float | None = None
    for lead, digits, stray in _TOKEN.findall(text)[1:]:
        if stray or (not row and (lead in _DIF or lead in _DUP)):
            raise ValueError(f"{stray or lead!r} is out of place")
        if lead in _DUP:
            repeats = int(_DUP[lead] + digits[:12]) - 1
            if repeats > room - len(row):
                raise ValueError("it repeats a value beyond NPOINTS")
            last, step = row[-1], difference or 0.0
            row += [last + step * count for count in range(1, repeats + 1)]
        elif lead in _DIF:
            difference = float(_DIF[lead] + digits)
            row.append(row[-1] + difference)
        else:
            difference = None
            row.append(math.nan if lead == "?" else float(_SQZ.get(lead, lead) + digits))
    return row, difference is not None
