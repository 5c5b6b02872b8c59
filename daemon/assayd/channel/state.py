"""One state a channel, in NAMUR NE 107's terms, with its reasons in plain words."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from assaycal.diagnostics.flags import STATUS_BY_FLAG
from assayd.channel import marks
from assayd.channel.view import ChannelView, CheckView
from assayd.support.clock import readable, span

# Least severe first, which is not the order of NE 107's codes.
STATES = ("normal", "maintenance_required", "out_of_specification", "function_check", "failure")

_SUSPECT = {
    "q": (
        "its spectrum has features that the calibration doesn't know",
        "Look for bubbles, fouling or a new material.",
    ),
    "t2": ("its spectrum is far from those of the calibration", "Confirm the value with a lab sample."),
    "extrapolated": ("it is outside the calibrated range", "Confirm the value with a lab sample."),
    "imprecise": ("its interval is too wide to be of use", "Transfer again with more standards."),
    "repeated": (
        "its spectrum is identical to the one before",
        "See whether the instrument or its export has frozen.",
    ),
    "saturated": (
        "the detector is saturated",
        "Shorten the integration time, then measure a new background.",
    ),
    "check_failed": ("it was made while a check stood failed", "Wait for the next measurement."),
}


class Condition(NamedTuple):
    state: str
    cause: str
    """A fixed word for programs; ``reason`` and ``advice`` are for people."""
    reason: str
    advice: str = ""


def conditions(view: ChannelView) -> list[Condition]:
    """Everything that keeps the channel from being normal, the most severe first."""
    found = [*_of_supply(view), *_of_newest(view), *_of_value(view), *_of_model(view)]
    found += [condition for check in view.checks for condition in _of_check(check, view)]
    return sorted(found, key=lambda condition: -STATES.index(condition.state))


def state_of(found: Sequence[Condition]) -> str:
    return found[0].state if found else "normal"


def _of_supply(view: ChannelView) -> Iterator[Condition]:
    if view.fault:
        yield Condition("failure", "storage", f"Nothing is being recorded: {view.fault}.")
    if view.source and not view.source.up:
        yield Condition("failure", "source_down", f"The source is down: {view.source.reason}.")
    if view.stale:
        valued, limit = view.memory.newest_valued, span(view.setup.settings.stale_after)
        last = f"the last is from {readable(valued.live_at)}" if valued else "there has been none yet"
        advice = "See whether the instrument is measuring, and whether its clock and time zone are right."
        yield Condition("failure", "stale", f"No process value within {limit}: {last}.", advice)


def _of_newest(view: ChannelView) -> Iterator[Condition]:
    newest, process = view.memory.newest, view.memory.newest_process
    rejected = next(
        (each for each in (newest, process) if each and each.reason and each.kind != "check"), None
    )
    if rejected:
        named = "" if rejected.source in rejected.reason else f" ({rejected.source})"
        what: str = "measurement" if rejected.kind == "process" else rejected.kind
        yield Condition("failure", "rejected", f"The latest {what}{named} was rejected: {rejected.reason}.")
    if newest and newest.kind != "process":
        what = f"check standard {newest.standard}" if newest.standard else f"a {newest.kind}"
        advice = "This ends with the next process spectrum."
        yield Condition(
            "function_check", "not_product", f"The latest measurement is {what}, not product.", advice
        )
    elif waiting := marks.pending(view.marks, view.now):
        reason = (
            f"The next measurement is marked as {waiting[0].kind}, until {readable(waiting[0].expires_at)}."
        )
        yield Condition("function_check", "marked", reason, "Measure it, or cancel with the mark `process`.")


def _of_value(view: ChannelView) -> Iterator[Condition]:
    results = [result for name in view.setup.calibration.properties if (result := view.published(name))]
    any_failed = any(check.failed for check in view.checks)
    for flag in dict.fromkeys(flag for result in results for flag in result.flags):
        names = ", ".join(result.property for result in results if flag in result.flags)
        if flag == "background_old":
            reason = "The background is too old, or the last attempt at one was rejected."
            yield Condition("maintenance_required", flag, reason, "Measure a new background.")
        elif STATUS_BY_FLAG.get(flag) != "ok" and not (flag == "check_failed" and any_failed):
            why, advice = _SUSPECT.get(flag, (f"it is flagged {flag}", ""))
            yield Condition("out_of_specification", flag, f"The latest {names} is suspect: {why}.", advice)


def _of_model(view: ChannelView) -> Iterator[Condition]:
    if (share := view.outliers).unfit:
        reason = f"The model no longer fits: {share.outliers} of the last {share.count} spectra are outliers."
        advice = "Measure a check standard. If it passes, the process has changed: refit with lab values."
        yield Condition("maintenance_required", "model_unfit", reason, advice)
    if view.setup.settings.lab is None:
        return
    if view.lab.problem:
        yield Condition(
            "maintenance_required", "lab_unreadable", f"The lab's table is unreadable: {view.lab.problem}."
        )
    for name, lab in view.lab.agreement.items():
        if lab.agrees is False:
            reason = (
                f"Only {lab.passes} of {lab.pairs} lab values of {name} agree; the bias is {lab.bias:+.3g}."
            )
            advice = "Check the sampling and the lab's method, then refit with the lab values."
            yield Condition("maintenance_required", "lab_disagreement", reason, advice)


def _of_check(check: CheckView, view: ChannelView) -> Iterator[Condition]:
    state, title = check.state, f"Check standard {check.name}"
    moved = ""
    if state and state.spectrum and (state.failure or state.spectrum["significant"]):
        moved = f" {state.spectrum['summary']}"
    if state and state.failure:
        advice = "Clean the window and measure it again. If it still fails, recalibrate."
        if check.new_baseline:
            advice = "Measure it again: the failure stands until it passes."
        reason = f"{title} failed: {state.failure}.{moved}{_doubt(check)}"
        yield Condition("failure", "check_failed", reason, advice)
    elif check.warnings:
        reason = f"{title} is drifting: {'; '.join(check.warnings)}.{moved}"
        yield Condition(
            "maintenance_required", "drifting", reason, "Plan to service the instrument or recalibrate."
        )
    if check.overdue and check.due_at is not None:
        reason = f"{title} has been due since {readable(check.due_at)}."
        yield Condition("maintenance_required", "check_overdue", reason, "Measure it.")


def _doubt(check: CheckView) -> str:
    state = check.state
    if not (state and state.in_doubt and state.in_doubt["count"]):
        return ""
    doubt = state.in_doubt
    since = (
        f"since its last pass at {readable(state.last_good.measured_at)}" if state.last_good else "before it"
    )
    if doubt["count"] == 1:
        return f" The one measurement {since} (id {doubt['first_id']}) is in doubt."
    ids = f"ids {doubt['first_id']} to {doubt['last_id']}"
    return f" The {doubt['count']} measurements {since} ({ids}) are in doubt."
