"""Properties that are computed from others, and the specification's limits on all of them."""

import math
from collections.abc import Mapping

from assayd.channel.setup import Setup
from assayd.channel.steps.draft import Draft
from assayd.config.formula import Formula
from assayd.measurement import Result


def derive_and_check_limits(draft: Draft) -> Draft:
    if draft.kind != "process":
        return draft
    return draft.with_results(completed(draft.measurement.results, draft.setup))


def completed(results: tuple[Result, ...], setup: Setup) -> tuple[Result, ...]:
    if not setup.settings.derived and not setup.limits:
        return results
    known = {each.property: each for each in results}
    for name, formula in setup.settings.derived.items():
        if all(part in known for part in formula.parts) and (result := _derive(name, formula, known)):
            known[name] = result
    return tuple(with_limits(each, setup) for each in known.values())


def with_limits(result: Result, setup: Setup) -> Result:
    limits = setup.limits.get(result.property)
    flags = tuple(flag for flag in result.flags if flag not in ("below_limit", "above_limit"))
    flags += limits.flags(result.value) if limits else ()
    return result if flags == result.flags else result._replace(flags=flags)


def _derive(name: str, formula: Formula, known: Mapping[str, Result]) -> Result | None:
    """None where the formula has no value.

    The errors of one spectrum's properties are correlated, by an amount that is not known. So the changes
    that the parts' intervals cause are added as they are, not in squares, which holds at any correlation.
    """
    values = {part: known[part].value for part in formula.parts}
    value, signs = formula.evaluate(values)
    if math.isnan(value):
        return None
    flags = tuple(dict.fromkeys(flag for part in formula.parts for flag in known[part].flags))
    bare = Result(name, value, None, None, None, None, None, None, None, flags)
    low = high = value
    for part in formula.parts:
        changes = [0.0]
        for end in (known[part].low, known[part].high):
            if end is None:
                return bare
            at_end, signs_at_end = formula.evaluate({**values, part: end})
            if math.isnan(at_end) or signs_at_end != signs:
                return bare._replace(flags=tuple(dict.fromkeys((*flags, "imprecise"))))
            changes.append(at_end - value)
        low, high = low + min(changes), high + max(changes)
    return bare._replace(low=low, high=high)
