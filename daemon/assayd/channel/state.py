"""One state a channel, in NAMUR NE 107's terms, with its reasons in plain words."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from assaycal.diagnostics.flags import STATUS_BY_FLAG
from assayd.channel import marks
from assayd.channel.steps.publication import OF_THE_LAST, STATISTICAL_FLAGS
from assayd.channel.view import ChannelView, CheckView
from assayd.support.clock import readable, span

# Least severe first, which is not the order of NE 107's codes.
STATES = ("normal", "maintenance_required", "out_of_specification", "function_check", "failure")

_CHEAPEST_FIRST = (
    "See that there is a sample in the beam and that the window is clean, then measure a check standard "
    "or a known sample."
)
_SUSPECT = {
    "q": (
        "its spectrum has features that the calibration doesn't know",
        f"{_CHEAPEST_FIRST} If that passes, look for bubbles or a new material.",
    ),
    "t2": (
        "its spectrum is far from those of the calibration",
        f"{_CHEAPEST_FIRST} If that passes, confirm the value with a lab sample.",
    ),
    "extrapolated": (
        "it is outside the calibrated range",
        f"{_CHEAPEST_FIRST} If that passes, confirm the value with a lab sample.",
    ),
    "imprecise": (
        "its interval is too wide to be of use",
        f"{_CHEAPEST_FIRST} If it lasts, take lab samples; after a transfer, more standards may help.",
    ),
    "unresolved": (
        "its peak can't be told from a neighbour",
        "Inject it again, and run a standard. If it lasts, improve the separation or calibrate the "
        "neighbour too.",
    ),
    "cut_off": (
        "its peak is cut off by an end of the run",
        "Check the flow and run a standard. If it lasts, record a longer window.",
    ),
    "peak_shifted": (
        "its peak has another retention time or width",
        "Check the flow and the eluent, run a standard, and then look at the column.",
    ),
    "repeated": (
        "its spectrum is identical to the one before",
        "See whether the instrument or its export has frozen.",
    ),
    "saturated": (
        "the detector is saturated",
        "See that there is a sample in the beam. Then dilute it, or shorten the integration time and "
        "measure a new background.",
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
    found = [*_of_supply(view), *_of_line(view), *_of_newest(view), *_of_value(view), *_of_model(view)]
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
        valued, limit = view.memory.values.newest, span(view.setup.settings.stale_after)
        last = f"the last is from {readable(valued.made_at)}" if valued else "there has been none yet"
        advice = (
            "See whether the instrument is on and measuring, then whether its exports arrive, and then "
            "whether its clock and time zone are right."
        )
        yield Condition("failure", "stale", f"No process value within {limit}: {last}.", advice)


def _of_line(view: ChannelView) -> Iterator[Condition]:
    for name, problem in view.lost_inputs.items():
        yield Condition("failure", "input_lost", f"The input {name} has no value: {problem}.")
    settings, choice = view.setup.settings, view.choice
    # Names tell the product only with a measurement, and a stopped line makes none.
    by_name = not settings.product_from and any(each.match for each in settings.products.values())
    if choice.why_not and not (view.lost_inputs or by_name or view.idle):
        yield Condition("failure", "product_unknown", f"The product is unknown: {choice.why_not}.")
    if choice.by == "backup":
        reason = f"The product, {choice.product}, comes from a backup and may have been changed since."
        yield Condition("function_check", "product_unconfirmed", reason, "Confirm it with `assayd product`.")
    if (until := view.changeover_until) is not None:
        reason = f"The line is changing to {choice.product or 'another product'} until {readable(until)}."
        yield Condition("function_check", "changeover", reason, "Values of the mixed material are suspect.")
    if view.idle_too_long and view.idle_since is not None:
        reason = f"There has been no sample since {readable(view.idle_since)}."
        advice = "If the line is running, see whether the lamp is lit and the window is clear."
        yield Condition("maintenance_required", "idle_too_long", reason, advice)


def _of_newest(view: ChannelView) -> Iterator[Condition]:
    # The belt may have been emptying when the last process spectrum was rejected, and no other will follow.
    newest, process = view.memory.newest, None if view.memory.idle_since else view.memory.newest_process
    rejected = next(
        (each for each in (newest, process) if each and each.reason and each.kind != "check"), None
    )
    if rejected:
        named = "" if rejected.source in rejected.reason else f" ({rejected.source})"
        what: str = "measurement" if rejected.kind == "process" else rejected.kind
        yield Condition("failure", "rejected", f"The latest {what}{named} was rejected: {rejected.reason}.")
    if newest and newest.kind not in ("process", "idle"):
        what = f"check standard {newest.standard}" if newest.standard else f"a {newest.kind}"
        advice = "This ends with the next process spectrum."
        yield Condition(
            "function_check", "not_product", f"The latest measurement is {what}, not product.", advice
        )
    elif waiting := marks.pending(view.memory.marks, view.now):
        reason = (
            f"The next measurement is marked as {waiting[0].kind}, until {readable(waiting[0].expires_at)}."
        )
        yield Condition("function_check", "marked", reason, "Measure it, or cancel with the mark `process`.")


def _of_value(view: ChannelView) -> Iterator[Condition]:
    """These stay as they were while the line is idle."""
    if (newest := view.values.newest) is None or not (view.value_is_fresh or view.idle):
        return
    raised = dict.fromkeys(flag for result in newest.results for flag in result.flags)
    any_failed = any(check.failed for check in view.checks)
    for flag in view.values.persistent_flags:
        why, advice = _SUSPECT[flag]
        reason = f"Most of the last {OF_THE_LAST} values are suspect, for this reason: {why}."
        yield Condition("out_of_specification", flag, reason, advice)
    for flag in (each for each in raised if each not in (*STATISTICAL_FLAGS, "changeover")):
        names = ", ".join(result.property for result in newest.results if flag in result.flags)
        if flag == "background_old":
            reason = "The background is too old, or the last attempt at one was rejected."
            yield Condition("maintenance_required", flag, reason, "Measure a new background.")
        elif flag == "maybe_not_product":
            reason = "The latest measurement may be a marked one, or be of another product or of a stop."
            yield Condition("function_check", flag, reason, "Wait for the next measurement.")
        elif STATUS_BY_FLAG.get(flag) != "ok" and not (flag == "check_failed" and any_failed):
            why, advice = _SUSPECT.get(flag, (f"it is flagged {flag}", ""))
            yield Condition("out_of_specification", flag, f"The latest {names} is suspect: {why}.", advice)
    if missing := [name for name in view.setup.properties if newest.result(name) is None]:
        reason = f"The formula for {', '.join(missing)} has no value for the latest measurement."
        yield Condition("out_of_specification", "not_derived", reason, "Look for a division by zero.")


def _of_model(view: ChannelView) -> Iterator[Condition]:
    if (share := view.outliers).unfit:
        reason = f"The model no longer fits: {share.outliers} of the last {share.count} spectra are outliers."
        advice = f"{_CHEAPEST_FIRST} If that passes, the process has changed: refit with lab values."
        yield Condition("maintenance_required", "model_unfit", reason, advice)
    if view.setup.settings.lab is None:
        return
    if view.lab.problem:
        yield Condition(
            "maintenance_required", "lab_unreadable", f"The lab's table is unreadable: {view.lab.problem}."
        )
    for name, lab in view.lab.agreement(view.setup.product).items():
        if lab.agrees is False:
            advice = f"See that the window is clean, and measure a check standard. {lab.advice(name)}"
            yield Condition("maintenance_required", "lab_disagreement", lab.reason(name), advice)


def _of_check(check: CheckView, view: ChannelView) -> Iterator[Condition]:
    state, title = check.state, f"Check standard {check.name}"
    moved = ""
    if state and state.spectrum and (state.failure or state.spectrum.significant):
        moved = f" {state.spectrum.summary}"
    if state and state.failure:
        advice = (
            "See that it is the right standard, clean the window and measure it again. If it "
            "still fails, recalibrate."
        )
        if check.new_baseline:
            advice = "Measure it again: the failure stands until it passes."
        reason = f"{title} failed: {state.failure}.{moved}{_doubt(check)}"
        yield Condition("failure", "check_failed", reason, advice)
    elif check.warnings:
        reason = f"{title} is drifting: {'; '.join(check.warnings)}.{moved}"
        advice = (
            "Clean the window and the standard, and measure it again. If it still drifts, plan to service "
            "the instrument or recalibrate."
        )
        yield Condition("maintenance_required", "drifting", reason, advice)
    if check.after_swap:
        reason = f"{title} has not been measured since the calibration was swapped."
        yield Condition("maintenance_required", "check_overdue", reason, "Measure it.")
    elif check.overdue and check.due_at is not None:
        reason = f"{title} has been due since {readable(check.due_at)}."
        yield Condition("maintenance_required", "check_overdue", reason, "Measure it.")


def _doubt(check: CheckView) -> str:
    state = check.state
    if not (state and state.in_doubt and state.in_doubt.size):
        return ""
    doubt = state.in_doubt
    since = (
        f"since its last pass at {readable(state.last_good.measured_at)}" if state.last_good else "before it"
    )
    if doubt.size == 1:
        return f" The one measurement {since} (id {doubt.first_id}) is in doubt."
    ids = f"ids {doubt.first_id} to {doubt.last_id}"
    return f" The {doubt.size} measurements {since} ({ids}) are in doubt."
