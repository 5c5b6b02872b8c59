"""The other end of a `Job`: reads a task from stdin, and writes the finding to stdout."""

import os
import pickle
import signal
import sys
import traceback
from contextlib import closing

from assaycal.calibration import archive
from assaycal.errors import AssayError
from assayd.channel.setup import Running, Setup
from assayd.measurement import finite
from assayd.recalibration import gate
from assayd.recalibration import report as report
from assayd.recalibration.candidate import Candidate, build
from assayd.recalibration.job import Finding, Task
from assayd.store import calibrations
from assayd.store.database import Database
from assayd.support import parent


def work(task: Task) -> Finding:
    try:
        running = calibrations.load(task.state_dir, task.running)
        with closing(Database(task.state_dir)) as database:
            setup = Setup.of(task.channel, task.settings, {"": Running(running, running.id)})
            candidate = build(task.request, setup, database)
    except Exception as error:
        if not isinstance(error, AssayError):
            traceback.print_exc()
        reason = (
            str(error) if isinstance(error, AssayError) else f"internal error ({error!r}); please report it"
        )
        return Finding(False, reason, report=report.render(task, False, reason, None))
    errors = candidate.errors or gate.Errors("no data", {}, {})
    objections = gate.objections(errors, task.request.max_rmsep)
    objections += candidate.transfer.objections if candidate.transfer else ()
    reason = "; ".join(objections) or _why_it_passes(task, candidate)
    detail = {
        "candidate": candidate.calibration.id,
        "tested_on": errors.basis,
        "rmsep_running": {name: finite(error) for name, error in errors.running.items()},
        "rmsep_candidate": {name: finite(error) for name, error in errors.candidate.items()},
        "notices": candidate.notices,
    }
    page = report.render(task, not objections, reason, candidate)
    return Finding(not objections, reason, detail, archive.to_bytes(candidate.calibration), page)


def _why_it_passes(task: Task, candidate: Candidate) -> str:
    if task.request.method == "rollback":
        return "a rollback passes no gate"
    if (errors := candidate.errors) is None:
        return "too few standards to leave one out, so the fit is not cross-validated"
    changes = (
        f"{name} {error:.3g}"
        + (f" (was {was:.3g})" if (was := finite(errors.running[name])) is not None else "")
        for name, error in errors.candidate.items()
        if finite(error) is not None
    )
    return f"RMSEP on {errors.basis}: {', '.join(changes)}"


def main() -> None:
    # A stop reaches the whole service. Dying of it first would look like a failed fit, and use up the id.
    for stop in (signal.SIGINT, signal.SIGTERM, getattr(signal, "SIGBREAK", signal.SIGINT)):
        signal.signal(stop, signal.SIG_IGN)
    if hasattr(os, "nice"):
        os.nice(5)
    try:
        task = pickle.load(sys.stdin.buffer)
    except (EOFError, pickle.UnpicklingError):
        sys.exit(1)  # the daemon was killed before it had sent the task
    parent.when_stdin_ends(lambda: os._exit(1))
    reply, sys.stdout = sys.stdout.buffer, sys.stderr
    finding = work(task)
    try:
        pickle.dump(finding, reply)
        reply.flush()
    except BrokenPipeError:
        os._exit(1)


if __name__ == "__main__":
    main()
