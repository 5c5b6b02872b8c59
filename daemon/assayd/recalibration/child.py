"""The other end of a `Job`: reads a task from stdin, and writes the finding to stdout."""

import os
import pickle
import signal
import sys
import traceback
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace

from assaycal.calibration import archive
from assaycal.errors import AssayError
from assayd.channel.setup import Running, Setup
from assayd.measurement import finite
from assayd.recalibration import candidates, gate, report
from assayd.recalibration.candidates.base import Candidate, about
from assayd.recalibration.job import Finding, Task
from assayd.store import calibrations
from assayd.store.database import Database
from assayd.support import parent

_UNTESTED = gate.Errors("no data", {}, {})


def work(task: Task) -> Finding:
    try:
        products = {
            product: Running(calibrations.load(task.state_dir, ids.running), ids.configured)
            for product, ids in task.products.items()
        }
        setup = Setup.of(task.channel, task.settings, products)
        with closing(Database(task.state_dir)) as database:
            built = candidates.build(task.request, setup, database)
        built = [_gated(task, each, built) for each in built]
    except Exception as error:
        if not isinstance(error, AssayError):
            traceback.print_exc()
        reason = (
            str(error) if isinstance(error, AssayError) else f"internal error ({error!r}); please report it"
        )
        return Finding(False, reason, report=report.render(task, False, [reason], [], []))
    objections = [about(each.product, text) for each in built for text in each.objections]
    reasons = objections or [about(each.product, _why_it_passes(task, each)) for each in built]
    warnings = [about(each.product, text) for each in built for text in each.warnings]
    by_product = {each.product: _detail(each) for each in built}
    return Finding(
        not objections,
        "; ".join([*reasons, *warnings]),
        by_product[built[0].product] | ({} if "" in by_product else {"products": by_product}),
        {each.product: archive.to_bytes(each.calibration) for each in built},
        report.render(task, not objections, reasons, warnings, built),
    )


def _gated(task: Task, candidate: Candidate, built: Sequence[Candidate]) -> Candidate:
    if task.request.method == "rollback":
        return candidate
    new, errors = candidate.calibration, candidate.errors or _UNTESTED
    limits = {name: limit for name, limit in task.request.max_rmsep.items() if name in new.properties}
    others = [each.errors for each in built if each.errors and each is not candidate]
    configured = calibrations.load(task.state_dir, task.products[candidate.product].configured)
    objections, warnings = gate.growth(errors, new, configured, limits)
    return replace(
        candidate,
        objections=(*candidate.objections, *gate.objections(errors, limits, others), *objections),
        warnings=(*warnings, *candidate.warnings),
    )


def _detail(candidate: Candidate) -> dict[str, object]:
    errors = candidate.errors or _UNTESTED
    return {
        "candidate": candidate.calibration.id,
        "tested_on": errors.basis,
        "rmsep_running": {name: finite(error) for name, error in errors.running.items()},
        "rmsep_candidate": {name: finite(error) for name, error in errors.candidate.items()},
        "notices": list(dict.fromkeys((*candidate.warnings, *candidate.notices))),
    }


def _why_it_passes(task: Task, candidate: Candidate) -> str:
    if task.request.method == "rollback":
        return f"back to {candidate.calibration.id}; a rollback is not tested"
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
    # A stop reaches the whole service. Dying of it first would look like a failed fit.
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
