"""One measurement's way through a channel. It reads no clock and stores nothing, so it can be replayed.

To add a step, write a function from a `Draft` to a `Draft` in `steps`, and give it a line in `measure`.
"""

from typing import NamedTuple

import structlog

from assaycal.errors import AssayError
from assayd.channel import marks
from assayd.channel.memory import Memory
from assayd.channel.steps import idleness
from assayd.channel.steps.adjustment import adjust
from assayd.channel.steps.checks import Verdict, judge
from assayd.channel.steps.conversion import convert
from assayd.channel.steps.derivation import derive_and_check_limits
from assayd.channel.steps.draft import Arrival, Context, Draft
from assayd.channel.steps.lab import learn_from_lab, widen_derived
from assayd.channel.steps.prediction import predict
from assayd.channel.steps.products import choose_product
from assayd.channel.steps.recognition import recognise
from assayd.channel.timeline import Placement, Timeline, place
from assayd.measurement import Evidence

log = structlog.get_logger()


class Outcome(NamedTuple):
    evidence: Evidence
    verdict: Verdict | None


def measure(arrival: Arrival, memory: Memory, context: Context) -> tuple[Outcome, Memory]:
    """`Recorder` then stores both in one transaction, and only then is the new memory published."""
    placement, marked, timeline, waiting = _place_in_time(arrival, memory, context)
    draft = recognise(arrival, placement, marked, context.setup)
    try:
        draft = idleness.by_name_or_signal(draft, context.inputs)
        draft = convert(draft, memory.references)
        draft = idleness.by_level(draft)
        draft = choose_product(draft, memory.products, context.inputs)
        draft = predict(draft, memory.last_spectra, memory.checks)
        draft = adjust(draft)
        draft = learn_from_lab(draft, context.lab)
        draft = derive_and_check_limits(draft)
        draft = widen_derived(draft, context.lab)
        draft, verdict = judge(draft, memory.checks)
    except Exception as error:
        draft, verdict = judge(_rejected(draft, error), memory.checks)
    return Outcome(draft.evidence, verdict), memory.after(draft, arrival, verdict, timeline, waiting)


def _place_in_time(
    arrival: Arrival, memory: Memory, context: Context
) -> tuple[Placement, marks.Marked, Timeline, tuple[marks.Mark, ...]]:
    if first := arrival.original:
        # A copy was made when its original was. It says nothing of the clocks, and no mark is meant for it.
        at, rank = first.made_at, first.rank
        same = Placement(first.measured_at, at, at, rank, rank, age_known=True, came_at=at)
        marked = marks.Marked(first.standard or first.kind if first.kind not in ("process", "idle") else "")
        return same, marked, memory.timeline, memory.marks
    zone = context.setup.settings.instrument.time_zone
    placement, timeline = place(arrival.reading, zone, arrival.followed_for, memory.timeline)
    marked, waiting = marks.spend(memory.marks, arrival.reading, placement)
    return placement, marked, timeline, waiting


def _rejected(draft: Draft, error: Exception) -> Draft:
    if isinstance(error, AssayError):
        return draft.rejected(str(error))
    # One spectrum that trips a defect must not hold up those behind it.
    log.exception("internal error", channel=draft.setup.name, source=draft.measurement.source)
    return draft.rejected(f"internal error ({error!r}); please report it with this spectrum")
