"""How a channel's results agree with the lab."""

from __future__ import annotations

import sqlite3

from assaycal.calibration.calibration import Calibration
from assaycal.monitoring.lab_agreement import LabAgreement, allowed_difference
from assayd.channel.lab_evidence import Agreement, LabSummary, Unmatched
from assayd.measurement import finite
from assayd.store import lab_values, memories

TOPIC = "lab"
_LATEST_PAIRS = 40


def stored_summary(connection: sqlite3.Connection, channel: str) -> LabSummary:
    if (saved := memories.recall(connection, channel).get(TOPIC)) is None:
        return LabSummary()
    unmatched = tuple(Unmatched(**row) for row in saved["unmatched"])
    agreement = {name: Agreement(**figures) for name, figures in saved["properties"].items()}
    return LabSummary(saved["problem"] or "", saved["unmatched_count"], unmatched, agreement)


def compare(
    connection: sqlite3.Connection, matched: lab_values.Matched, calibration: Calibration
) -> dict[str, Agreement]:
    """Over the latest pairs that this calibration made: an earlier one's errors say nothing of it."""
    pairs: dict[str, list[tuple[float, float, float]]] = {name: [] for name in calibration.properties}
    for (number, name), lab in sorted(matched.items(), reverse=True):
        if name not in pairs or len(pairs[name]) == _LATEST_PAIRS:
            continue
        row = connection.execute(
            "SELECT value, leverage FROM results JOIN measurements ON id = measurement "
            "WHERE id = ? AND property = ? AND calibration = ? AND kind = 'process'",
            (number, name, calibration.id),
        ).fetchone()
        if row:
            pairs[name].append((row[0], lab, allowed_difference(calibration.model(name), row[1] or 0.0)))
    found = {name: LabAgreement.of(*zip(*rows, strict=True)) for name, rows in pairs.items() if rows}
    return {
        name: Agreement(
            *(lab.count, lab.bias, lab.rmsep, finite(lab.sep), lab.passes, lab.needed),
            agrees=not lab.disagrees if lab.tested else None,
        )
        for name, lab in found.items()
    }
