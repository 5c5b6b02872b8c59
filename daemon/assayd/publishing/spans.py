"""The range in which each of a channel's values is expected, by which a control system scales it."""

from collections.abc import Mapping

from assayd.channel.setup import Setup
from assayd.config.formula import Formula

Span = tuple[float, float]


def spans_of(channel: Setup) -> Mapping[str, Span]:
    """Each covers all products and their limits, so that no scale moves at a change of product.

    A model that was imported without spectra has no range, and needs both limits to get one.
    """
    ends: dict[str, list[float]] = {}
    for setup in map(channel.for_product, channel.products):
        for name, span in _of_product(setup).items():
            ends.setdefault(name, []).extend(span)
        for name, limits in setup.limits.items():
            ends.setdefault(name, []).extend(end for end in (limits.low, limits.high) if end is not None)
    return {name: (min(found), max(found)) for name, found in ends.items() if len(set(found)) > 1}


def _of_product(setup: Setup) -> Mapping[str, Span]:
    spans = {model.name: model.span for model in setup.calibration.models if model.span}
    for each in setup.adjustments:
        if each.property in spans:
            low, high = spans[each.property]
            spans[each.property] = (each.slope * low + each.bias, each.slope * high + each.bias)
    for name, formula in setup.settings.derived.items():
        if all(part in spans for part in formula.parts) and (span := _of_formula(formula, spans)):
            spans[name] = span
    return spans


def _of_formula(formula: Formula, spans: Mapping[str, Span]) -> Span | None:
    """From the two corners at which every part lowers it and raises it. None if it has a pole between."""
    middle = {part: sum(spans[part]) / 2 for part in formula.parts}
    lowering, raising = {}, {}
    for part in formula.parts:
        lowering[part], raising[part] = sorted(
            spans[part], key=lambda end: formula.evaluate({**middle, part: end})[0]
        )
    (low, signs), (high, other_signs) = formula.evaluate(lowering), formula.evaluate(raising)
    return (low, high) if low < high and signs == other_signs else None
