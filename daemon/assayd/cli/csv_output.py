"""CSV on stdout that a spreadsheet opens without running anything."""

import csv
import io
import math
import re
import sys
from collections.abc import Iterable, Sequence

# Where the list separator is a semicolon or a tab, a spreadsheet also starts a new cell after one of those.
_FORMULA_START = re.compile(r"""(^|[;\t\r\n])(?=[ "]*[=+@-])""")


def cell(value: object) -> str:
    """A number to ten digits, empty where there is none. Text that would run as a formula gets a ``'``."""
    if value is None:
        return ""
    if isinstance(value, float):
        return f"{value:.10g}" if math.isfinite(value) else ""
    return _FORMULA_START.sub(r"\1'", value) if isinstance(value, str) else str(value)


def write_csv(header: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    sys.stdout.write(_line(header))
    for row in rows:
        sys.stdout.write(_line(row))


def _line(row: Sequence[object]) -> str:
    # The writer quotes a carriage return only while that is part of its line ending.
    line = io.StringIO()
    csv.writer(line).writerow([cell(value) for value in row])
    return line.getvalue().removesuffix("\r\n") + "\n"
