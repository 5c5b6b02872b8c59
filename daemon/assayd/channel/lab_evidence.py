"""What the lab's values say of a channel. `assayd.lab` works it out, and hands it over."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from assaycal.monitoring.validation_tests import Adjustment, Verdicts
from assayd.store.lab_lessons import StoredLesson
from assayd.support.toml_text import adjust_line


class Unmatched(NamedTuple):
    line: int
    sample: str
    reason: str


class Agreement(NamedTuple):
    """Of one property of one product, with the adjustment and the correction that are in force."""

    pairs: int
    bias: float
    rmsep: float
    sep: float | None
    passes: int
    needed: int
    agrees: bool | None
    """None while no test can be made."""
    tested: int = 0
    """The pairs that have an interval to pass."""
    tests: Verdicts = Verdicts()
    left_out: tuple[str, ...] = ()
    """The samples whose lab values look like typos or mix-ups."""
    proposed_adjust: Adjustment | None = None
    half_width: float | None = None
    correction: str | None = None
    uncorrected_bias: float | None = None
    t2_widened: float = 1.0
    q_widened: float = 1.0

    def reason(self, name: str) -> str:
        """Why it disagrees."""
        if self.passes < self.needed:
            share = f"{self.passes} of {self.tested}"
            bias = self.tests.bias.value if self.tests.bias else self.bias  # without the typos, if it can
            return f"Only {share} lab values of {name} agree; the bias is {bias:+.3g}."
        found = (
            f"{title} of {test.value:{form}}"
            for title, form, test in zip(
                ("a bias", "a slope", "a scatter"), ("+.3g", ".3g", ".3g"), self.tests, strict=True
            )
            if test and test.alarm
        )
        return f"The latest lab values of {name} show {' and '.join(found)}, beyond chance."

    def advice(self, name: str) -> str:
        proposed = self.proposed_adjust
        adjust = f"set {adjust_line(name, *proposed)} or " if proposed else ""
        return f"Check the sampling and the lab's method, then {adjust}refit with the lab values."

    def as_json(self, name: str) -> dict[str, Any]:
        proposed = self.proposed_adjust
        return self._asdict() | {
            "tests": self.tests.as_json(),
            "proposed_adjust": proposed and {**proposed._asdict(), "config": adjust_line(name, *proposed)},
        }


@dataclass(frozen=True)
class LabSummary:
    """``products`` and ``lessons`` go by product, and then by property."""

    problem: str = ""
    unmatched_count: int = 0
    unmatched: tuple[Unmatched, ...] = ()
    skipped_count: int = 0
    skipped: tuple[Unmatched, ...] = ()
    products: Mapping[str, Mapping[str, Agreement]] = field(default_factory=dict)
    lessons: Mapping[str, Mapping[str, StoredLesson]] = field(default_factory=dict)

    def agreement(self, product: str) -> Mapping[str, Agreement]:
        return self.products.get(product, {})

    def as_json(self, product: str) -> dict[str, Any]:
        """``product`` is the one in force."""
        products = {
            each: {name: figures.as_json(name) for name, figures in properties.items()}
            for each, properties in self.products.items()
        }
        return {
            "problem": self.problem or None,
            "unmatched_count": self.unmatched_count,
            "unmatched": [row._asdict() for row in self.unmatched],
            "skipped_count": self.skipped_count,
            "skipped": [row._asdict() for row in self.skipped],
            "properties": products.get(product, {}),
            "products": {each: properties for each, properties in products.items() if each},
        }
