"""Tables that a page and a terminal show alike."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Table:
    """Floats show four digits, and None and NaN a dash. Without a header, the first column names the rows."""

    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    caption: str = ""

    def as_text(self) -> str:
        """Aligned columns, with numbers to the right."""
        lines = [[shown(value) for value in row] for row in ([self.header] if self.header else [])]
        lines += [[shown(value) for value in row] for row in self.rows]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        first = self.rows[0] if self.rows and self.header else [""] * len(widths)
        sides = [">" if isinstance(value, int | float) else "<" for value in first]
        return "\n".join(
            "  ".join(
                f"{text:{side}{width}}" for text, side, width in zip(line, sides, widths, strict=True)
            ).rstrip()
            for line in lines
        )


def shown(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        if not math.isfinite(value):
            return "-"
        return f"{value:.0f}" if 1e4 <= abs(value) < 1e7 else f"{value:.4g}"
    return "-" if value is None else str(value)


def listed(settings: Mapping[str, object]) -> str:
    """As in ``window 5, rank 2``."""
    return ", ".join(f"{key.replace('_', ' ')} {shown(value)}" for key, value in settings.items())
