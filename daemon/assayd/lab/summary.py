"""Keeping the summary and its lessons in the store, with an audit entry for each change of a lesson."""

import sqlite3
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from assaycal.monitoring.validation_tests import Adjustment, Verdict, Verdicts
from assayd.channel.lab_evidence import Agreement, LabSummary, Unmatched
from assayd.lab.study import Finding
from assayd.store import audit, lab_lessons, memories
from assayd.store.lab_lessons import StoredLesson

_TOPIC = "lab"


def stored_summary(connection: sqlite3.Connection, channel: str) -> LabSummary:
    if (saved := memories.recall(connection, channel).get(_TOPIC)) is None:
        return LabSummary()
    lessons: dict[str, dict[str, StoredLesson]] = {}
    for each in (lab_lessons.load(connection, number) for number in saved.get("lessons", ())):
        lessons.setdefault(each.product, {})[each.adjustment.property] = each
    return LabSummary(
        saved["problem"] or "",
        saved["unmatched_count"],
        tuple(Unmatched(**row) for row in saved["unmatched"]),
        saved.get("skipped_count", 0),
        tuple(Unmatched(**row) for row in saved.get("skipped", ())),
        {
            product: {name: _agreement(figures) for name, figures in properties.items()}
            for product, properties in (saved.get("products") or {"": saved["properties"]}).items()
            if properties
        },
        lessons,
    )


def _agreement(saved: Mapping[str, Any]) -> Agreement:
    tests, proposed = saved.get("tests", {}), saved.get("proposed_adjust")
    return Agreement(**saved)._replace(
        tests=Verdicts(**{name: test and Verdict(**test) for name, test in tests.items()}),
        left_out=tuple(saved.get("left_out", ())),
        proposed_adjust=proposed and Adjustment(proposed["bias"], proposed["slope"]),
    )


def save_summary(connection: sqlite3.Connection, channel: str, summary: LabSummary) -> None:
    lessons = [each.id for properties in summary.lessons.values() for each in properties.values()]
    memories.remember(connection, channel, _TOPIC, summary.as_json("") | {"lessons": lessons})


def with_findings(
    connection: sqlite3.Connection,
    channel: str,
    summary: LabSummary,
    findings: Mapping[str, Mapping[str, Finding]],
) -> LabSummary:
    """The summary with these findings, by product and property, for its own. New lessons are stored."""
    earlier = {(product, name): each for product, of in summary.lessons.items() for name, each in of.items()}
    products: dict[str, dict[str, Agreement]] = {}
    lessons: dict[str, dict[str, StoredLesson]] = {}
    for product, properties in findings.items():
        for name, (agreement, new) in properties.items():
            if new:
                stored = old = earlier.pop((product, name), None)
                if stored is None or stored.digest != new.digest:
                    stored = lab_lessons.add(connection, channel, new)
                    _audit(connection, channel, old, stored, agreement)
                lessons.setdefault(product, {})[name] = stored
            correction = (new and stored and stored.correction) or None
            products.setdefault(product, {})[name] = agreement._replace(correction=correction)
    for withdrawn in earlier.values():
        _audit(connection, channel, withdrawn, None, None)
    return replace(summary, products=products, lessons=lessons)


def _audit(
    connection: sqlite3.Connection,
    channel: str,
    old: StoredLesson | None,
    new: StoredLesson | None,
    agreement: Agreement | None,
) -> None:
    subject = new or old
    assert subject is not None
    detail: dict[str, object] = {
        "product": subject.product,
        "property": subject.adjustment.property,
        "calibration": subject.calibration,
        "lesson": new and new.id,
    }
    if new and agreement:
        shown = ("pairs", "left_out", "half_width", "uncorrected_bias", "t2_widened", "q_widened")
        detail |= {name: getattr(agreement, name) for name in shown} | {"digest": new.digest}
    names = {"correction": (new and new.correction) or None, "replaces": (old and old.correction) or None}
    if any(names.values()):
        audit.append(connection, "lab_correction", channel, **detail, **names)
    else:
        audit.append(connection, "lab_interval", channel, **detail)
