"""A validation's tests of bias, slope and scatter, and the `adjust` line that they support."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from assaycal.calibration.calibration import Calibration
from assaycal.fitting.validation import Validation
from assaycal.monitoring.gross_errors import doubtful
from assaycal.monitoring.lab_agreement import freedom_of, standard_error
from assaycal.monitoring.validation_tests import Adjustment, Verdicts, judge, propose
from assayd.reports.tables import Table
from assayd.support.toml_text import adjust_line


class Findings(NamedTuple):
    tests: Verdicts
    proposed: Adjustment | None
    left_out: list[str]
    """The samples whose reference values look like typos or mix-ups."""

    def as_json(self) -> dict[str, object]:
        proposed = self.proposed and self.proposed._asdict()
        return {"tests": self.tests.as_json(), "proposed_adjust": proposed, "left_out": self.left_out}


def findings(calibration: Calibration, validation: Validation) -> dict[str, Findings]:
    return {name: _of_property(calibration, validation, name) for name in validation.statistics}


def _of_property(calibration: Calibration, validation: Validation, name: str) -> Findings:
    """Replicates count as one sample, or three scans of each would make a trifle significant."""
    references, model = validation.data.references[name], calibration.model(name)
    rows = defaultdict(list)
    for row in np.flatnonzero(np.isfinite(references)):
        rows[validation.data.spectra[row].sample or f"row {row + 1}", references[row]].append(row)
    value = np.array([validation.predictions[name][each].mean() for each in rows.values()])
    lab, expected = np.array([reference for _, reference in rows]), standard_error(model)
    # In the order of their values, samples that share a wrong slope bear each other out.
    order, sound = np.argsort(value), np.ones(len(value), bool)
    sound[order] = ~doubtful(value[order], lab[order], expected)
    if 2 * sound.sum() <= len(sound):
        sound[:] = True
    return Findings(
        judge(value[sound], lab[sound], expected, freedom_of(model)),
        propose(value[sound], lab[sound], expected, Adjustment()),
        [sample for (sample, _), kept in zip(rows, sound, strict=True) if not kept],
    )


# The table of figures has the other slope, that of the predictions on the reference values.
_TESTS = ("bias", "slope of lab on predicted", "scatter (SEP)")


def table(found: Mapping[str, Findings]) -> Table | None:
    rows = [
        (
            name,
            title,
            test.value,
            test.low,
            test.high,
            _in_words(test.alarm, test.low <= test.value <= test.high),
        )
        for name, each in found.items()
        for title, test in zip(_TESTS, each.tests, strict=True)
        if test
    ]
    caption = "Tests after ISO 12099 practice: chance explains a figure in the given range, at 95%."
    return Table(("Property", "Test", "Found", "From", "To", "Verdict"), rows, caption) if rows else None


def _in_words(alarm: bool, within: bool) -> str:
    return "fails" if alarm else "passes" if within else "significant, no alarm"


def advice(found: Mapping[str, Findings]) -> Iterator[str]:
    for name, each in found.items():
        if each.left_out and any(each.tests):
            more = f" and {len(each.left_out) - 10} more" if len(each.left_out) > 10 else ""
            samples = ", ".join(each.left_out[:10]) + more
            yield f"The tests of {name} leave out {samples} as gross errors; check the reference values."
        if each.proposed:
            line = adjust_line(name, *each.proposed)
            yield f"These samples support this line in the config, in place of any that {name} has: {line}"
