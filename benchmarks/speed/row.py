"""One line of the report."""

from typing import NamedTuple


class Row(NamedTuple):
    work: str
    ours: str
    beside: str = ""
    target: str = ""
    met: bool = True


def ms(seconds):
    return f"{seconds * 1e3:.3g} ms" if seconds < 1 else f"{seconds:.3g} s"
