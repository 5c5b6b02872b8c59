"""The report of a recalibration request, written whatever became of it."""

from assayd.recalibration.candidate import Candidate
from assayd.recalibration.job import Task
from assayd.reports import page, summary, transfer
from assayd.reports.page import Block, Notice, Section
from assayd.reports.tables import Table


def render(task: Task, passed: bool, reason: str, candidate: Candidate | None) -> str:
    """``candidate`` is None if none could be built."""
    request, outcome = task.request, "accepted" if passed else "rejected"
    verdict = f"A dry run: nothing was changed. It would be {outcome}" if request.dry_run else outcome.title()
    asked = [
        ("Channel", task.channel),
        ("Request", request.id),
        ("Operator, as declared", request.operator or None),
        ("Reason", request.reason or None),
        ("Method", request.method),
        ("Calibration running before", task.running),
    ]
    blocks: list[Block] = [Notice(f"{verdict}: {reason}."), Table((), asked)]
    if not passed:
        blocks.append("The running calibration stays. To try again, mend the cause and use a new id.")
    sections = [Section("Decision", blocks), *(_of_candidate(task, candidate) if candidate else ())]
    return page.render(f"Recalibration {request.id}", sections, f"channel {task.channel}")


def _of_candidate(task: Task, candidate: Candidate) -> list[Section]:
    told = candidate.transfer.notices if candidate.transfer else ()
    gate: list[Block] = [Notice(notice) for notice in candidate.notices if notice not in told]
    if errors := candidate.errors:
        rows = [
            (name, errors.running.get(name), error, task.request.max_rmsep.get(name))
            for name, error in errors.candidate.items()
        ]
        gate.append(Table(("RMSEP", "Running", "Candidate", "max_rmsep"), rows, f"On {errors.basis}."))
    calibration = candidate.calibration
    return [
        *([Section("Gate", gate)] if gate else ()),
        *(transfer.sections(candidate.transfer) if candidate.transfer else ()),
        Section("The candidate", [summary.identity_table(calibration), summary.settings_table(calibration)]),
    ]
