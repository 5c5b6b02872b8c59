"""Mistakes that no single key shows: keys that contradict each other, or the calibrations."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import combinations

from assaycal.calibration.calibration import Calibration
from assaycal.spectra.absorbance import INTENSITY_KINDS
from assayd.config.mistakes import Key, suggest
from assayd.config.schema import ChannelSettings
from assayio.inputs.values import same_value

Mistakes = Iterator[tuple[Key, str]]
"""Each with its key below the channel's table."""


def among_keys(channel: ChannelSettings, inputs: Collection[str]) -> Mistakes:
    for product, file in channel.calibration_files.items():
        if file is None and product:
            yield ("products", product), "it has no calibration, and the channel has none; add one"
        elif file is None:
            yield ("calibration",), "this key is required; add it"
    for key in ("product_from", "changeover"):
        if getattr(channel, key) is not None and not channel.products:
            yield (key,), "the channel has no products; add a [channels.NAME.products.NAME] table for each"
    named = {("product_from",): channel.product_from, ("idle", "input"): channel.idle and channel.idle.input}
    for place, name in named.items():
        if name and name not in inputs:
            yield place, f"there is no input {name!r}; {_choose(name, inputs, 'an [inputs.NAME] table')}"
    codes = {name: each.code or name for name, each in channel.products.items() if channel.product_from}
    for first, second in combinations(codes, 2):
        if same_value(codes[first], codes[second]):
            yield ("products", second), f"its code is also that of {first}; give each product its own"
    for standard in channel.check_standards:
        if (chosen := channel.product_of_check(standard)) is None:
            yield ("check_standards", standard), "the products' calibrations differ; name one with `product`"
        elif chosen not in channel.calibration_files:
            advice = _choose(chosen, channel.products, "its table")
            yield ("check_standards", standard, "product"), f"there is no product {chosen!r}; {advice}"


def with_calibrations(channel: ChannelSettings, calibrations: Mapping[str, Calibration]) -> Mistakes:
    """``calibrations`` are by product."""
    predicted = list(dict.fromkeys(name for each in calibrations.values() for name in each.properties))
    everything = channel.all_properties(each.properties for each in calibrations.values())
    yield from _of_derived(channel, predicted, everything)
    yield from _unknown(("limits",), channel.limits, everything)
    yield from _unknown(("adjust",), channel.adjust, predicted, channel.derived)
    for product, own in channel.products.items():
        known = calibrations[product].properties
        yield from _unknown(("products", product, "limits"), own.limits, channel.with_derived(known))
        yield from _unknown(("products", product, "adjust"), own.adjust, known, channel.derived)
    for standard, settings in channel.check_standards.items():
        known = calibrations[channel.product_of_check(standard) or ""].properties
        yield from _unknown(
            ("check_standards", standard, "expected"), settings.expected, known, channel.derived
        )
    if channel.recalibrate:
        yield from _unknown(("recalibrate", "max_rmsep"), channel.recalibrate.max_rmsep, predicted)
        if (asked := channel.recalibrate.product) and asked not in channel.products:
            advice = suggest(asked, channel.products) if channel.products else "take it out"
            yield ("recalibrate", "product"), f"the channel has no product {asked!r}; {advice}"
    grids = [each.input_grid for each in calibrations.values()]
    if len({grid.y_kind in (*INTENSITY_KINDS, "interferogram") for grid in grids}) > 1:
        yield ("products",), "some calibrations take raw intensities and some don't; build them all alike"
    if channel.idle and (ends := channel.idle.range):
        low, high = float(grids[0].x.min()), float(grids[0].x.max())
        if max(ends) < low or min(ends) > high:
            yield (
                ("idle", "range"),
                f"it lies outside the calibration's axis; keep it within {low:g} to {high:g}",
            )


def _of_derived(channel: ChannelSettings, predicted: Sequence[str], derivable: Sequence[str]) -> Mistakes:
    known = list(predicted)
    for name, formula in channel.derived.items():
        key = ("derived", name)
        if name in predicted:
            yield key, "a calibration already predicts this property; give the derived one another name"
        for part in formula.parts:
            if part in channel.derived and part not in known:
                yield key, f"it uses {part!r} before that is derived; put that line above this one"
            elif part not in known:
                yield key, f"the calibration has no property {part!r}; {suggest(part, known)}"
        if name not in derivable:
            yield key, "no single product's calibration has all its parts; see `assayd combine`"
        known.append(name)


def _unknown(
    table: Key, names: Collection[str], known: Sequence[str], derived: Collection[str] = ()
) -> Mistakes:
    for name in names:
        if name in derived:
            yield (*table, name), "this property is derived; name the properties that it is made of instead"
        elif name not in known:
            yield (*table, name), f"the calibration has no such property; {suggest(name, known)}"


def _choose(name: str, known: Collection[str], table: str) -> str:
    return suggest(name, known) if known else f"add {table}"
