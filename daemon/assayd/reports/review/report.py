"""The review as a page: the verdict, and then a section for each channel."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from assayd.config.line import Limits
from assayd.reports import page
from assayd.reports.charts import BLUE, RED, Chart
from assayd.reports.page import Block, Notice, Section, Verdict
from assayd.reports.review.account import ProductTime, Use, limits_of
from assayd.reports.review.findings import Findings
from assayd.reports.review.verdict import has_limits, total_time, verdict_on
from assayd.reports.review.wording import counted, hours, moment, of_product, share
from assayd.reports.tables import Table
from assayd.store.periods import Event

_USES = {
    Use.VALID: "Valid",
    Use.SUSPECT: "Suspect",
    Use.CHANGEOVER: "Changeover",
    Use.IN_DOUBT: "Put in doubt by a later check",
    Use.CHECK_FAILED: "While a check stood failed",
    Use.REJECTED: "Rejected",
    Use.NO_RESULT: "No result",
    Use.STOPPED: "Line stopped",
}
_SPREAD = ("Mean", "Least", "Most")
_METHOD = (
    "Percentages are of the running time, without stops. A result counts until the next one, a stop or a "
    "change of product, and for at most stale_after. Single results count, also where they are averaged."
)


def write_review(path: Path, found: Sequence[Findings], notes: Sequence[str], until: float) -> Verdict:
    since, verdict = min(each.account.since for each in found), verdict_on(found, notes)
    sections = [Section(f"Channel {each.channel}", list(_blocks(each, since))) for each in found]
    period = f"From {moment(since)} up to {moment(until)}. All times are in UTC."
    page.write(path, "Period review", sections, period, verdict, dense=True)
    return verdict


def _blocks(found: Findings, since: float) -> Iterator[Block]:
    if found.account.since > since:
        yield f"This channel began on {moment(found.account.since)}."
    yield _time(found)
    yield from _properties(found)
    yield from _spells(found)
    yield from _chart(found)
    yield from _checks(found)
    yield from _lab(found)
    yield from _changes(found)


def _time(found: Findings) -> Table:
    total = total_time(found)
    columns = {"All products": total}
    if any(found.account.products):
        running = {name: each for name, each in found.account.products.items() if each.seconds[:-1].any()}
        columns |= {
            name or "Product unknown": running[name] for name in sorted(running, key=lambda x: (not x, x))
        }

    def cell(time: ProductTime, use: Use) -> str | None:
        seconds = time.seconds[use]
        if use == Use.STOPPED:
            return hours(seconds) if time is total else None
        return f"{hours(seconds)} ({share(seconds, time.seconds[:-1].sum())})" if seconds else None

    rows: list[Sequence[object]] = [
        (title, int(total.measurements[use]), *(cell(each, use) for each in columns.values()))
        for use, title in _USES.items()
        if use == Use.VALID or total.seconds[use] or total.measurements[use]
    ]
    names = list(columns) if len(columns) > 1 else ["Time"]
    return Table(("Time valid", "Spectra", *names), rows, _METHOD)


def _properties(found: Findings) -> Iterator[Block]:
    rows, changed = [], []
    for (product, name), each in sorted(found.account.properties.items(), key=lambda item: item[0][0]):
        limited, title = has_limits(found, product, name), of_product(name, product)
        values = (each.total / each.count, each.least, each.most) if each.count else (math.nan,) * 3
        within = share(each.seconds - each.outside_seconds, each.seconds) if limited else None
        outside = (each.below, each.above, each.doubtful_outside) if limited else (math.nan,) * 3
        if limited or each.count:
            rows.append((title, _limits(limits_of(found.settings, product, name)), within, *outside, *values))
        if each.judged_otherwise:
            changed.append(f"{each.outside_today} of {each.count} for {title}")
    if not rows:
        return
    yield Table(
        ("Product quality", "Limits", "Within limits", "Below", "Above", "Doubtful outside", *_SPREAD),
        rows,
        "Each result was judged by the limits of its time; today's are shown. Within limits is a share of "
        "the property's valid time. Below and above count valid results; doubtful outside counts the "
        "others, apart from changeovers.",
    )
    if changed:
        yield Notice(
            "The limits have changed since some results were made. The valid results outside today's limits "
            f"are {'; '.join(changed)}."
        )


def _limits(limits: Limits) -> str:
    if limits.low is None:
        return "none" if limits.high is None else f"at most {limits.high:g}"
    return f"at least {limits.low:g}" if limits.high is None else f"{limits.low:g} to {limits.high:g}"


def _spells(found: Findings) -> Iterator[Table]:
    account = found.account
    kinds = {"Not valid": account.not_valid, "Outside limits": account.outside, "Stops": account.stops}
    rows = [
        (title, "; ".join(f"{hours(each.seconds)} from {moment(each.begins)}" for each in longest))
        for title, spells in kinds.items()
        if (longest := spells.longest())
    ]
    if rows:
        yield Table(("Longest times", ""), rows)


def _chart(found: Findings) -> Iterator[Chart]:
    account = found.account
    running, valid, outside = account.steps
    if len(running) < 3:
        return
    steps, step, amounts, amount = (
        ("Hours", 3600, "Minutes", 60) if account.step < 86400 else ("Days", 86400, "Hours", 3600)
    )
    at, few = np.arange(len(running)) * account.step / step, len(running) <= 100
    title = f"Time that was not valid, or outside limits, in each {hours(account.step)}"
    chart = Chart(title, f"{steps} from {moment(account.since)}", amounts, wide=True)
    chart.line(at, (running - valid) / amount, "not valid", BLUE, markers=few)
    if any(has_limits(found, *key) for key in account.properties):
        chart.line(at, outside / amount, "outside limits", RED, markers=few)
    yield chart.level(0)


def _checks(found: Findings) -> Iterator[Block]:
    if not found.standards:
        yield "Checks: the channel has no check standard, so none shows whether the instrument drifted."
        return
    yield Table(
        ("Check standard", "Checks", "Failed", "Drifting", "Longest without one", "Due every"),
        [
            (
                name,
                len(each.checks),
                sum(bool(check.failure) for check in each.checks),
                sum(check.drifting and not check.failure for check in each.checks),
                hours(each.longest_gap),
                each.due_every and hours(each.due_every),
            )
            for name, each in found.standards.items()
        ],
    )
    rows = [
        (
            moment(check.at),
            f"{check.standard}: {check.failure}",
            moment(before) if before else "the start",
            moment(again) if again else "not yet",
        )
        for check, before, again in sorted(
            (failure for each in found.standards.values() for failure in each.failures),
            key=lambda failure: failure.check,
        )
    ]
    if rows:
        yield Table(("Failed check", "Why", "Results in doubt since", "Passed again"), rows)


def _lab(found: Findings) -> Iterator[Block]:
    if not found.lab:
        yield "Lab agreement: no lab value belongs to a result of this period."
        return
    rows = []
    for (product, name), each in found.lab.items():
        pairs, tested = each.agreement, each.agreement.needed or each.tests.bias
        rows.append(
            (
                *(of_product(name, product), pairs.count, each.not_valid, each.gross),
                *(float(f"{figure:.3g}") for figure in (pairs.bias, pairs.rmsep)),
                f"{pairs.passes} of {pairs.tested}" if pairs.tested else None,
                "disagrees" if each.faults else "agrees" if tested else "not tested",
            )
        )
    yield Table(
        ("Lab agreement", "Pairs", "Not valid", "Gross errors", "Bias", "RMSEP", "In interval", "Verdict"),
        rows,
        "The valid results as published, less the lab's values. They disagree if the bias, the slope or the "
        "count in their 95% interval is beyond chance. Gross errors, such as typos, count too.",
    )


def _changes(found: Findings) -> Iterator[Block]:
    rows = [(moment(each.at), told) for each in found.changes if (told := _change(each))]
    if rows:
        yield Table(("Changes", "Adjustments and recalibrations"), rows)
    else:
        yield "Adjustments and recalibrations: there were none."
    if corrected := _corrected(found.changes):
        yield f"Lab values changed the automatic correction of {corrected}."


def _change(change: Event) -> str | None:
    detail, product = change.detail, change.detail.get("product", "")
    if change.event == "adjustment_changed":
        name = of_product(detail["property"], product)
        return f"Adjusted {name} to {_adjustment(detail)}, from {_adjustment(detail['replaced'])}."
    if change.event == "calibration_swapped":
        what = f"Calibration {detail['calibration']}{f' for {product}' if product else ''}"
        done = f"replaced {detail['replaced']}" if detail["replaced"] else "went into use"
        return f"{what} {done} ({detail['cause']})."
    if change.event.startswith("recalibration_"):
        told = ", ".join(filter(None, (detail.get(key) for key in ("method", "operator", "reason"))))
        why = f": {detail['message']}" if detail["message"] else ""
        return f"Recalibration {detail['id']} ({told}) was {detail['outcome']}{why}".rstrip(".") + "."
    return None


def _adjustment(told: Mapping[str, float]) -> str:
    return f"bias {told['bias']:g} and slope {told['slope']:g}"


def _corrected(changes: Iterable[Event]) -> str:
    """They come with every lab value, so they are only counted."""
    names = [
        of_product(each.detail["property"], each.detail["product"])
        for each in changes
        if each.event == "lab_correction" and each.detail["correction"] != each.detail["replaces"]
    ]
    return ", ".join(f"{name} {counted(names.count(name), 'time')}" for name in dict.fromkeys(names))
