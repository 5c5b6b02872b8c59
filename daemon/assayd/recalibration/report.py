"""The report of a recalibration request, written whatever became of it."""

from collections.abc import Sequence
from dataclasses import replace

from assayd.recalibration.candidates.base import Candidate
from assayd.recalibration.job import Task
from assayd.reports import page, summary, transfer
from assayd.reports.page import Block, Notice, Section, Verdict
from assayd.reports.tables import Table
from assayd.reports.transfer_verdict import sentence


def render(
    task: Task, passed: bool, reasons: Sequence[str], warnings: Sequence[str], candidates: Sequence[Candidate]
) -> str:
    """``candidates`` is empty if they could not be built."""
    request = task.request
    asked = [
        ("Channel", task.channel),
        ("Request", request.id),
        ("Operator, as declared", request.operator or None),
        ("Reason", request.reason or None),
        ("Method", request.method),
        *((f"Calibration running before{_of(name)}", each.running) for name, each in task.products.items()),
    ]
    sections = [Section("The request", [Table((), asked)])]
    for each in candidates:
        own = _of_candidate(task, each)
        sections += [replace(section, title=section.title + _of(each.product)) for section in own]
    verdict = Verdict(
        ("caution" if warnings else "good") if passed else "bad",
        _headline(passed, request.dry_run),
        [sentence(text) for text in (*reasons, *warnings)],
        _next_steps(passed, request.dry_run),
    )
    return page.render(f"Recalibration {request.id}", sections, f"channel {task.channel}", verdict)


def _of(product: str) -> str:
    return f" ({product})" if product else ""


def _headline(passed: bool, dry_run: bool) -> str:
    if dry_run:
        return f"A dry run: nothing was changed. It would be {'accepted' if passed else 'rejected'}."
    return (
        "Accepted: the new calibration is running." if passed else "Rejected: the running calibration stays."
    )


def _next_steps(passed: bool, dry_run: bool) -> list[str]:
    if not passed:
        return ["Mend the cause in the request or in its files. It then runs again, under the same id."]
    if dry_run:
        return ["Take dry_run out of the request to put the new calibration to work."]
    return [
        "Measure the channel's check standards now, and compare the next lab values with the results.",
        'To undo this, make a request with a new id, method = "rollback" and to = "previous".',
    ]


def _of_candidate(task: Task, candidate: Candidate) -> list[Section]:
    told = candidate.transfer.notices if candidate.transfer else ()
    test: list[Block] = [Notice(notice) for notice in candidate.notices if notice not in told]
    if errors := candidate.errors:
        rows = [
            (name, errors.running.get(name), error, task.request.max_rmsep.get(name))
            for name, error in errors.candidate.items()
        ]
        header = ("Typical error (RMSEP)", "Running calibration", "New calibration", "Allowed by max_rmsep")
        test.append(Table(header, rows, f"On {errors.basis}, which the new calibration was not fitted to."))
    calibration = candidate.calibration
    described = [summary.identity_table(calibration), summary.settings_table(calibration)]
    return [
        *([Section("The test", test)] if test else ()),
        *(transfer.sections(candidate.transfer) if candidate.transfer else ()),
        Section("The new calibration", described),
    ]
