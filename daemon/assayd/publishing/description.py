"""A channel as the JSON API and `assayd status` tell it."""

from collections.abc import Iterator

from assaycal.monitoring.charts import BASELINE_CHECKS
from assayd.channel import marks
from assayd.channel.state import conditions, state_of
from assayd.channel.unstarted import UnstartedChannel
from assayd.channel.view import ChannelView, CheckView
from assayd.measurement import Measurement
from assayd.support.clock import iso, iso_or_none, span

_TOLERATED_CLOCK_OFFSET_SECONDS = 120
_OF_A_VALUE = (
    *("value", "low", "high", "model_value", "sample", "measured_at", "made_at"),
    *("limits", "adjust", "formula"),
)
_OF_A_STARTED_CHANNEL = (
    *("calibration", "configured_calibration", "product", "changeover_until", "idle_since", "clock_offset"),
    *("last_measurement", "last_process_id", "source", "background_at", "lab"),
    "recalibration",
)


def describe(view: ChannelView) -> dict[str, object]:
    setup, memory, found, source = view.setup, view.memory, conditions(view), view.source
    background = memory.references.background
    return {
        "state": state_of(found),
        "reasons": [condition.reason for condition in found],
        "conditions": [condition._asdict() for condition in found],
        "notes": list(_notes(view)),
        "calibration": setup.calibration.id,
        "configured_calibration": setup.configured,
        "stale": view.stale,
        "stale_after": setup.settings.stale_after,
        "product": view.choice.product or None,
        "products": {name: each.calibration.id for name, each in setup.products.items() if name},
        "changeover_until": iso_or_none(view.changeover_until),
        "idle": view.idle,
        "idle_since": iso_or_none(view.idle_since),
        "average": setup.settings.average,
        "clock_offset": memory.timeline.offset,
        "values": {name: _value(view, name) for name in setup.all_properties},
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
        "background_at": iso_or_none(background.measurement.measured_at if background else None),
        "outliers": {
            "count": view.outliers.outliers,
            "of": view.outliers.count,
            "model_unfit": view.outliers.unfit,
        },
        "check_standards": {check.name: _check(check) for check in view.checks},
        "lab": view.lab.as_json(setup.product) if setup.settings.lab else None,
        "recalibration": view.recalibration and view.recalibration.as_json(),
        "marks": [
            {"kind": mark.kind, "remaining": mark.remaining, "expires_at": iso(mark.expires_at)}
            for mark in marks.pending(memory.marks, view.now)
        ],
    }


def describe_unstarted(channel: UnstartedChannel) -> dict[str, object]:
    """With the keys of `describe`."""
    condition = channel.condition
    no_value = {
        "quality": "bad",
        "flags": (),
        "averaged": 0,
        "of_product": True,
        **dict.fromkeys(_OF_A_VALUE),
    }
    return {
        "state": condition.state,
        "reasons": [condition.reason],
        "conditions": [condition._asdict()],
        "notes": [],
        "stale": False,
        "stale_after": channel.settings.stale_after,
        "products": {},
        "idle": False,
        "average": channel.settings.average,
        "values": {name: {"unit": unit, **no_value} for name, unit in channel.units.items()},
        "outliers": {"count": 0, "of": 0, "model_unfit": False},
        "check_standards": {},
        "marks": [],
        "process_count": channel.process_count,
        **dict.fromkeys(_OF_A_STARTED_CHANNEL),
    }


def _value(view: ChannelView, name: str) -> dict[str, object]:
    setup, quality, valued = view.setup, view.quality(name), view.valued
    result = None if quality == "bad" else view.published(name)
    limits = None if view.choice.why_not else setup.limits.get(name)
    adjustment = next((each for each in setup.adjustments if each.property == name), None)
    formula = setup.settings.derived.get(name)
    return {
        "quality": quality,
        "unit": setup.unit(name),
        **{key: result and getattr(result, key) for key in ("value", "low", "high", "model_value")},
        "flags": result.flags if result else (),
        "sample": valued.sample if result and valued else None,
        "measured_at": iso(valued.measured_at) if result and valued else None,
        "made_at": iso(valued.made_at) if result and valued else None,
        "limits": limits and limits.model_dump(),
        "adjust": adjustment and {"bias": adjustment.bias, "slope": adjustment.slope},
        "formula": formula and formula.text,
        "averaged": view.averaged(name) if result else 0,
        "of_product": name in setup.properties,
    }


def _check(check: CheckView) -> dict[str, object]:
    state = check.state
    current = None if check.new_baseline else state
    return {
        "failed": check.failed,
        "failure": state.failure if state and state.failure else None,
        "in_doubt": state.in_doubt.as_json() if state and state.failure and state.in_doubt else None,
        "drifting": bool(check.warnings),
        "noisy": current is not None and any("moving_range" in p.signals for p in current.points.values()),
        "overdue": check.overdue,
        "due_at": iso_or_none(check.due_at),
        "measured_at": iso_or_none(state.last.measured_at if state else None),
        "baseline": {
            "checks": current.history.count if current else 0,
            "needed": BASELINE_CHECKS,
            "started_at": iso_or_none(current.baseline_from.measured_at if current else None),
            "cause": current and current.baseline_cause,
        },
        "properties": {name: point.as_json() for name, point in state.points.items()} if state else {},
        "spectrum": state and state.spectrum and state.spectrum._asdict(),
    }


def _lead(newest: Measurement) -> float:
    """A backlog shows no offset, but a time in the future is wrong for sure."""
    return max(newest.measured_at - newest.received_at, 0.0)


def _notes(view: ChannelView) -> Iterator[str]:
    """What is worth knowing but leaves the state as it is."""
    newest = view.memory.newest
    if newest is None:
        yield "No measurement yet."
    elif abs(offset := view.memory.timeline.offset or _lead(newest)) > _TOLERATED_CLOCK_OFFSET_SECONDS:
        side = "ahead of" if offset > 0 else "behind"
        advice = "check its clock and time zone"
        yield f"The instrument's time is {span(abs(offset))} {side} this machine's; {advice}."
    if view.idle:
        yield "There is no sample in the beam, so no value is published."
    elif view.value_is_fresh and view.values.newest is None and not view.choice.why_not:
        yield "The calibration, the product or an adjustment has changed; wait for the next value."
    for check in view.checks:
        if (state := check.state) is None:
            continue
        if check.new_baseline:
            yield f"Check standard {check.name} starts a new baseline with its next check."
        elif state.history.count < BASELINE_CHECKS and not all(
            point.limits for point in state.points.values()
        ):
            progress = f"{state.history.count} of {BASELINE_CHECKS} checks"
            yield f"Check standard {check.name} is still gathering its charts' baseline: {progress}."
        for name, point in state.points.items():
            if "moving_range" in point.signals and not (check.new_baseline or check.failed):
                yield f"Check standard {check.name} is noisy: {name} jumped by {point.moving_range:.3g}."
    if view.in_doubt and not any(check.failed for check in view.checks):
        yield "The latest value was made before a failed check was cleared; wait for the next one."
    for name, *_ in view.setup.spent_adjustments:
        yield (
            f"adjust.{name} is not applied, because a transfer has made that correction itself. Take it out "
            "of the config, or give it new values."
        )
