"""What the review's reader must know first, and what to do about it."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from assayd.config.line import Limits
from assayd.reports.page import Verdict
from assayd.reports.review.account import ProductTime, Use, limits_of
from assayd.reports.review.findings import Findings
from assayd.reports.review.wording import counted, hours, moment, of_product, share

# A sound analyser flags about one spectrum in fifty, since Q and T2 each have a 99% limit.
_LEAST_VALID_SHARE = 0.95


class _Concern(NamedTuple):
    level: Literal["caution", "bad"]
    reason: str
    step: str


def verdict_on(found: Sequence[Findings], notes: Sequence[str]) -> Verdict:
    concerns = [(each.channel, concern) for each in found for concern in _concerns(each)]
    concerns.sort(key=lambda pair: pair[1].level != "bad")
    level: Literal["good", "caution", "bad"] = concerns[0][1].level if concerns else "good"
    steps = list(dict.fromkeys(concern.step for _, concern in concerns))
    if len(found) == 1:
        reasons = [concern.reason for _, concern in concerns]
        return Verdict(level, _summary(found[0]), [*reasons, *notes], steps)
    troubled = list(dict.fromkeys(channel for channel, _ in concerns))
    headline = f"Look into {', '.join(troubled)}." if troubled else "No channel needs looking into."
    reasons = [f"{each.channel}: {_summary(each)}" for each in found]
    reasons += [f"{channel}: {concern.reason}" for channel, concern in concerns]
    return Verdict(level, headline, [*reasons, *notes], steps)


def total_time(found: Findings) -> ProductTime:
    total = ProductTime()
    for each in found.account.products.values():
        total.seconds += each.seconds
        total.measurements += each.measurements
        total.outside_seconds += each.outside_seconds
    return total


def has_limits(found: Findings, product: str, name: str) -> bool:
    """Today, or when some of the period's results were made."""
    each = found.account.properties[product, name]
    flagged = each.outside_seconds or each.below or each.above or each.doubtful_outside
    return bool(flagged) or limits_of(found.settings, product, name) != Limits()


def _summary(found: Findings) -> str:
    total = total_time(found)
    running, valid = total.seconds[:-1].sum(), total.seconds[Use.VALID]
    if not running:
        return "The line stood still for the whole period."
    told = f"The results were valid for {share(valid, running)} of the running time ({hours(running)})."
    # A product without limits can't be within them.
    limited = {product for product, name in found.account.properties if has_limits(found, product, name)}
    judged = sum(found.account.products[product].seconds[Use.VALID] for product in limited)
    if not judged:
        return told if limited or not valid else f"{told} No limits are set for the product."
    within = share(judged - total.outside_seconds, judged)
    which = "The product was" if valid - judged < 1e-6 else "The products that have limits were"
    return f"{told} {which} within limits for {within} of the valid time."


def _concerns(found: Findings) -> Iterator[_Concern]:
    yield from _of_time(found)
    yield from _of_product(found)
    for name, each in found.standards.items():
        if failed := sum(bool(check.failure) for check in each.checks):
            reason = f"Check standard {name} failed {failed} of {counted(len(each.checks), 'check')}."
            yield _Concern("bad", reason, "See that the cause of each failed check was found.")
        elif each.checks and each.checks[-1].drifting:
            reason = f"Check standard {name} was drifting at its last check."
            yield _Concern("caution", reason, "Have the window cleaned and the standard measured again.")
        if each.overdue or not each.checks:
            reason = f"Check standard {name} went unmeasured for {hours(each.longest_gap)}."
            yield _Concern("caution", reason, "Have the check standards measured when they are due.")
    for (product, name), lab in found.lab.items():
        if lab.faults:
            reason = f"The lab values of {of_product(name, product)} show {' and '.join(lab.faults)}."
            step = "Have the window, the sampling and the lab's method checked before any adjustment."
            yield _Concern("bad", reason, step)


def _of_time(found: Findings) -> Iterator[_Concern]:
    total, idle = total_time(found), found.settings.idle
    running, valid = total.seconds[:-1].sum(), total.seconds[Use.VALID]
    if doubted := int(total.measurements[Use.IN_DOUBT]):
        reason = (
            f"A later check put {counted(doubted, 'measurement')} ({hours(total.seconds[Use.IN_DOUBT])}) "
            "in doubt, with no warning at the time."
        )
        step = "Review what was released on the results in doubt; `assayd results` marks them in doubted_by."
        yield _Concern("bad", reason, step)
    if valid < _LEAST_VALID_SHARE * running:
        reason = f"For {hours(running - valid)} the line ran, or may have run, without a valid result."
        step = "Find the causes of the longest times that were not valid."
        yield _Concern("caution" if valid else "bad", reason, step)
    if idle and (stops := found.account.stops.longest()) and stops[0].seconds > idle.max:
        reason = f"The stop from {moment(stops[0].begins)} lasted {hours(stops[0].seconds)}, beyond idle.max."
        yield _Concern("caution", reason, "Confirm that the line stood still: a dead lamp looks the same.")


def _of_product(found: Findings) -> Iterator[_Concern]:
    step = "Trace the product that was made outside its limits."
    for (product, name), each in found.account.properties.items():
        title = of_product(name, product)
        if each.below or each.above or each.outside_seconds:
            results = counted(each.below + each.above, "valid result")
            reason = f"Outside limits: {title}, for {hours(each.outside_seconds)} ({results})."
            yield _Concern("bad", reason, step)
        if each.doubtful_outside:
            results = counted(each.doubtful_outside, "result")
            yield _Concern(
                "caution", f"Perhaps outside limits: {title}, in {results} not counted as valid.", step
            )
        if each.judged_otherwise:
            reason = (
                f"Today's limits of {title} would judge {counted(each.judged_otherwise, 'result')} otherwise."
            )
            yield _Concern("caution", reason, "See which limits were meant to apply in this period.")
