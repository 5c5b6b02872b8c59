"""What the lab's values say of a channel. `assayd.lab` works it out, and hands it over."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple


class Unmatched(NamedTuple):
    line: int
    sample: str
    reason: str


class Agreement(NamedTuple):
    pairs: int
    bias: float
    rmsep: float
    sep: float | None
    passes: int
    needed: int
    agrees: bool | None
    """None for a calibration that doesn't know its own error."""


@dataclass(frozen=True)
class LabSummary:
    problem: str = ""
    unmatched_count: int = 0
    unmatched: tuple[Unmatched, ...] = ()
    agreement: Mapping[str, Agreement] = field(default_factory=dict)

    def as_json(self) -> dict[str, Any]:
        return {
            "problem": self.problem or None,
            "unmatched_count": self.unmatched_count,
            "unmatched": [row._asdict() for row in self.unmatched],
            "properties": {name: figures._asdict() for name, figures in self.agreement.items()},
        }
