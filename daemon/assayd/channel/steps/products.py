"""Which product a measurement is of: the one in force when it was made, and never a guess."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Literal, NamedTuple

from assaycal.errors import SpectrumError
from assayd.channel import marks
from assayd.channel.steps.draft import Draft
from assayd.channel.steps.idleness import doubted_if_presumed, value_of
from assayd.config.schema import ChannelSettings
from assayd.config.values import matches
from assayd.measurement import Measurement
from assayd.store.inputs import InputHistory
from assayio.inputs.values import same_value

# A backlog reaches back over far fewer, and they are stored again with every measurement.
_KEPT_CHANGES = 50


class Change(NamedTuple):
    at: float
    product: str
    by: Literal["operator", "name", "input", "backup"]
    """``backup`` is an operator's choice as a backup holds it, which may have been changed since."""


Changes = tuple[Change, ...]
"""Oldest first."""


class Choice(NamedTuple):
    product: str
    """Empty if there is none."""
    by: Literal["operator", "name", "input", "backup"] = "name"
    why_not: str = ""


def choose_product(draft: Draft, changes: Changes, inputs: Mapping[str, InputHistory]) -> Draft:
    settings, made = draft.setup.settings, draft.measurement
    if not settings.products or made.kind not in ("process", "standard"):
        return draft
    choice = _choice(draft, made.made_at, changes, inputs)
    if not choice.product and made.kind == "process":
        raise SpectrumError(choice.why_not)
    setup = draft.setup.for_product(choice.product or draft.setup.product)
    made = made._replace(product=setup.product, calibration=setup.calibration.id)
    draft = draft._replace(measurement=made, setup=setup)
    if made.kind != "process":
        return draft
    if choice.by == "backup":
        draft = draft.flagged("maybe_not_product")
    elif settings.product_from:
        draft = doubted_if_presumed(draft, inputs[settings.product_from])
    return draft.flagged("changeover") if _is_mixed(draft, choice, changes, inputs) else draft


def in_force(
    settings: ChannelSettings, at: float, changes: Changes, inputs: Mapping[str, InputHistory]
) -> Choice:
    """The product at a time when no name tells it."""
    if name := settings.product_from:
        if (code := value_of(name, inputs, at)) is None:
            return Choice("", why_not=f"the input {name} had no value, so the product is unknown")
        for product, each in settings.products.items():
            if same_value(code, each.code or product):
                return Choice(product, "input")
        return Choice("", why_not=f"no product has the code {code!r} that the input {name} gave; add it")
    if (latest := _latest(changes, at)) and latest.product in settings.products:
        return Choice(latest.product, latest.by)
    return _only_product(settings)


def in_force_since(settings: ChannelSettings, changes: Changes, inputs: Mapping[str, InputHistory]) -> float:
    """When the present product replaced another; minus infinity if it never did."""
    if (history := inputs.get(settings.product_from or "")) is not None:
        return (history.previous_at(math.inf) and history.changed_at(math.inf)) or -math.inf
    differing = (
        later.at for later, earlier in pairwise(reversed(changes)) if later.product != earlier.product
    )
    return next(differing, -math.inf)


def after_marks(changes: Changes, new_marks: Sequence[marks.Mark], now: float) -> Changes:
    for mark in new_marks:
        if mark.kind == marks.PRODUCT:
            # Changes that seem to follow it were dated before this machine's clock was set back.
            earlier = (each for each in changes if each.at <= max(mark.made_at, now))
            changes = _kept((*earlier, Change(mark.made_at, mark.product, "operator")))
        elif mark.kind == marks.RESTORED and (chosen := _latest(_chosen(changes), mark.made_at)):
            changes = _kept((*changes, Change(mark.made_at, chosen.product, "backup")))
    return changes


def after_measurement(changes: Changes, draft: Draft, newest: Measurement | None) -> Changes:
    """A late file of another product must not displace that of the ``newest`` process measurement."""
    if draft.kind != "process" or not draft.measurement.product:
        return changes
    by: Literal["input", "name"] = "input" if draft.setup.settings.product_from else "name"
    for made in (draft.measurement, newest):
        latest = made and _latest(changes, made.made_at)
        if not (made and made.product) or (latest and latest.product == made.product):
            break
        changes = _kept((*changes, Change(made.made_at, made.product, by)))
    return changes


def _choice(draft: Draft, at: float, changes: Changes, inputs: Mapping[str, InputHistory]) -> Choice:
    settings, names = draft.setup.settings, (draft.reading.sample, draft.reading.origin)
    if settings.product_from:
        return in_force(settings, at, changes, inputs)
    match [name for name, each in settings.products.items() if matches(each.match, *names)]:
        case [product]:
            return Choice(product)
        case []:
            return in_force(settings, at, _chosen(changes), inputs)
        case several:
            return Choice("", why_not=f"its name fits {' and '.join(several)}; make their patterns differ")


def _only_product(settings: ChannelSettings) -> Choice:
    by_name = any(each.match for each in settings.products.values())
    if len(settings.products) == 1 and not by_name:
        return Choice(next(iter(settings.products)))
    cause = "its name fits no product's pattern" if by_name else "no product was chosen"
    return Choice("", why_not=f"{cause}; say which it is with `assayd product`")


def _is_mixed(draft: Draft, choice: Choice, changes: Changes, inputs: Mapping[str, InputHistory]) -> bool:
    settings, (_, made_at, made_by, *_) = draft.setup.settings, draft.placement
    # The instrument's clock may just have gone back, and the product has to hold for either time.
    in_doubt = draft.placement.highest_rank > draft.placement.rank and made_by > made_at
    if in_doubt and _choice(draft, made_by, changes, inputs).product != choice.product:
        return True
    if settings.changeover is None:
        return False
    began = made_at - settings.changeover
    if name := settings.product_from:
        history = inputs[name]
        if history.previous_at(made_at) is not None and (history.changed_at(made_at) or began) > began:
            return True
        # The input's own record tells when it changed; a measurement shows that only some time later.
        changes = tuple(each for each in changes if each.by != "input")
    before = _latest(changes, began)
    recent = [each for each in changes if began < each.at <= made_at]
    return any(each.product != choice.product for each in (*([before] if before else []), *recent))


def _chosen(changes: Changes) -> Changes:
    return tuple(each for each in changes if each.by in ("operator", "backup"))


def _latest(changes: Changes, at: float) -> Change | None:
    return next((each for each in reversed(changes) if each.at <= at), None)


def _kept(changes: Changes) -> Changes:
    """The latest ones, and the operator's choice however old it is."""
    ordered = tuple(sorted(changes, key=lambda each: each.at))
    return (*_chosen(ordered[:-_KEPT_CHANGES])[-1:], *ordered[-_KEPT_CHANGES:])
