"""A channel as the JSON API and `assayd status` tell it."""

from collections.abc import Iterator

from assaycal.monitoring.charts import BASELINE_CHECKS
from assayd.channel import marks
from assayd.channel.state import conditions, state_of
from assayd.channel.view import ChannelView, CheckView
from assayd.support.clock import iso, iso_or_none, span

_TOLERATED_CLOCK_LEAD_SECONDS = 120


def describe(view: ChannelView) -> dict[str, object]:
    setup, memory, found, source = view.setup, view.memory, conditions(view), view.source
    return {
        "state": state_of(found),
        "reasons": [condition.reason for condition in found],
        "conditions": [condition._asdict() for condition in found],
        "notes": list(_notes(view)),
        "calibration": setup.calibration.id,
        "configured_calibration": setup.configured,
        "stale": view.stale,
        "stale_after": setup.settings.stale_after,
        "values": {name: _value(view, name) for name in setup.calibration.properties},
        "last_measurement": memory.newest and memory.newest.as_json(),
        "last_process_id": memory.newest_process and memory.newest_process.id,
        "process_count": memory.process_count,
        "source": source
        and {
            "type": setup.settings.source.type,
            "up": source.up,
            "problem": source.reason or None,
            "backlog": source.backlog,
            "dropped_frames": source.dropped_frames,
        },
        "background_at": iso_or_none(
            memory.background.measurement.measured_at if memory.background else None
        ),
        "outliers": {
            "count": view.outliers.outliers,
            "of": view.outliers.count,
            "model_unfit": view.outliers.unfit,
        },
        "check_standards": {check.name: _check(check) for check in view.checks},
        "lab": view.lab.as_json() if setup.settings.lab else None,
        "recalibration": view.recalibration and view.recalibration.as_json(),
        "marks": [
            {"kind": mark.kind, "remaining": mark.remaining, "expires_at": iso(mark.expires_at)}
            for mark in marks.pending(view.marks, view.now)
        ],
    }


def _value(view: ChannelView, name: str) -> dict[str, object]:
    quality, valued, limits = (
        view.quality(name),
        view.memory.newest_valued,
        view.setup.settings.limits.get(name),
    )
    result = None if quality == "bad" else view.published(name)
    return {
        "quality": quality,
        "unit": view.setup.calibration.units.get(name, ""),
        **{key: result and getattr(result, key) for key in ("value", "low", "high")},
        "flags": result.flags if result else (),
        "sample": valued.sample if result and valued else None,
        "measured_at": iso(valued.measured_at) if result and valued else None,
        "limits": limits and limits.model_dump(),
    }


def _check(check: CheckView) -> dict[str, object]:
    state = check.state
    current = None if check.new_baseline else state
    return {
        "failed": check.failed,
        "failure": state.failure if state and state.failure else None,
        "in_doubt": state.in_doubt if state and state.failure else None,
        "drifting": bool(check.warnings),
        "noisy": current is not None and any("moving_range" in p["signals"] for p in current.points.values()),
        "overdue": check.overdue,
        "due_at": iso_or_none(check.due_at),
        "measured_at": iso_or_none(state.last.measured_at if state else None),
        "baseline": {
            "checks": current.history.count if current else 0,
            "needed": BASELINE_CHECKS,
            "started_at": iso_or_none(current.baseline_from.measured_at if current else None),
            "cause": current and current.baseline_cause,
        },
        "properties": state.points if state else {},
        "spectrum": state and state.spectrum,
    }


def _notes(view: ChannelView) -> Iterator[str]:
    """What is worth knowing but leaves the state as it is."""
    newest = view.memory.newest
    if newest is None:
        yield "No measurement yet."
    elif (lead := newest.measured_at - newest.received_at) > _TOLERATED_CLOCK_LEAD_SECONDS:
        yield f"The instrument's time is {span(lead)} ahead of this machine's; check its clock and time zone."
    for check in view.checks:
        if (state := check.state) is None:
            continue
        if check.new_baseline:
            yield f"Check standard {check.name} starts a new baseline with its next check."
        elif state.history.count < BASELINE_CHECKS and not all(
            point["limits"] for point in state.points.values()
        ):
            progress = f"{state.history.count} of {BASELINE_CHECKS} checks"
            yield f"Check standard {check.name} has a new baseline after {state.baseline_cause}: {progress}."
        for name, point in state.points.items():
            if "moving_range" in point["signals"] and not check.new_baseline:
                yield f"Check standard {check.name} is noisy: {name} jumped by {point['moving_range']:.3g}."
    if view.in_doubt and not any(check.failed for check in view.checks):
        yield "The latest value was made before a failed check was cleared; wait for the next one."
