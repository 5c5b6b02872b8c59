"""Joining calibrations, so that each property has the model that suits it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from assaycal.calibration.calibration import Calibration, Change
from assaycal.calibration.property_model import PropertyModel
from assaycal.errors import CalibrationError
from assaycal.fitting.combining.sets import merge_sets
from assaycal.spectra.banded import Index
from assaycal.spectra.grid import Grid
from assaycal.spectra.interpolation import segments
from assaycal.spectra.spectrum import Array
from assaycal.support.stored import flatten

_SAME_POINT = 1e-6  # of a step


def combine(*calibrations: Calibration | Sequence[Calibration]) -> Calibration:
    """One calibration with the properties of all. Each predicts, and is diagnosed, as it was on its own.

    They must be for the same instrument. A spectrum then has to cover the ranges of all of them.

    Raises:
        CalibrationError: If two have the same property, if their points or kinds of signal differ, or if
            they were not transferred alike.
    """
    parts = [part for each in calibrations for part in ([each] if isinstance(each, Calibration) else each)]
    if len(parts) < 2:
        raise CalibrationError("there is nothing to combine; give at least two calibrations")
    for one, other in combinations(parts, 2):
        _check_pair(one, other)
    first, grid = parts[0], _union([part.grid for part in parts])
    places = [_positions(part, grid) for part in parts]
    kept, renamed, notices = merge_sets(parts, grid, places)
    return Calibration(
        grid,
        tuple(
            _moved(model, grid, channels, ids)
            for part, channels, ids in zip(parts, places, renamed, strict=True)
            for model in part.models
        ),
        notices=(*(notice for part in parts for notice in _notices_of(part)), *notices),
        lineage=tuple(
            change
            for part in parts
            for change in (*part.lineage, Change(part.id, "combine", {"for": _label(part)}))
        ),
        calibration_set=kept,
        transform=first.transform,
        origin=combine([part.primary for part in parts]) if first.origin else None,
    )


def _label(part: Calibration) -> str:
    return " and ".join(part.properties)


def _notices_of(part: Calibration) -> list[str]:
    named = tuple(f"{name}:" for name in part.properties)
    return [each if each.startswith(named) else f"{_label(part)}: {each}" for each in part.notices]


def _check_pair(one: Calibration, other: Calibration) -> None:
    """Refuse two that can't be given the same standardized spectrum."""
    if twice := [name for name in one.properties if name.casefold() in map(str.casefold, other.properties)]:
        raise CalibrationError(f"two calibrations predict {twice[0]}; build one of them without it")
    pair, ours, theirs = f"the calibrations of {_label(one)} and of {_label(other)}", one.grid, other.grid
    from_the_originals = "combine the originals, which are for one instrument, and transfer the result"
    if (one.origin is None) != (other.origin is None):
        raise CalibrationError(
            f"of {pair} only one was transferred, so their spectra are those of two instruments; "
            f"{from_the_originals}, or run each in a channel of its own"
        )
    if flatten(one.transform)[0] != flatten(other.transform)[0]:
        raise CalibrationError(
            f"{pair} were transferred apart, and standardize differently; {from_the_originals}"
        )
    if (ours.y_kind, ours.assumed_kind) != (theirs.y_kind, theirs.assumed_kind):
        kinds = (grid.assumed_kind or grid.y_kind or "undeclared values" for grid in (ours, theirs))
        raise CalibrationError(f"{pair} take {' and '.join(kinds)}; build them with the same --y-kind")
    if ours.x_unit != theirs.x_unit and None not in (ours.x_unit, theirs.x_unit):
        raise CalibrationError(
            f"{pair} have axes in {ours.x_unit} and {theirs.x_unit}; build them with the same --x-unit"
        )
    if ours.times is None or theirs.times is None:
        if ours.times is not theirs.times:
            raise CalibrationError(
                f"one of {pair} takes runs, and one single spectra; run them in two channels"
            )
    elif not np.array_equal(ours.times, theirs.times):
        raise CalibrationError(f"{pair} take runs with different scan times; build them from the same runs")
    if _direction(ours.x) * _direction(theirs.x) < 0:
        raise CalibrationError(
            f"the axes of {pair} run in opposite directions; build them from spectra in the same order"
        )


def _direction(x: Array) -> float:
    return float(np.sign(x[-1] - x[0]))


def _union(grids: Sequence[Grid]) -> Grid:
    """The points of all, in their direction."""
    x = np.unique(np.concatenate([grid.x for grid in grids]))
    step = min((np.abs(np.diff(grid.x)).min() for grid in grids if len(grid.x) > 1), default=0.0)
    x = x[np.diff(x, prepend=-np.inf) > _SAME_POINT * step]
    falling = any(_direction(grid.x) < 0 for grid in grids)
    unit = next(filter(None, (grid.x_unit for grid in grids)), None)
    open_ended = all(grid.open_ended for grid in grids) or None
    return replace(grids[0], x=x[::-1].copy() if falling else x, x_unit=unit, open_ended=open_ended)


def _positions(part: Calibration, grid: Grid) -> Index:
    """Where its channels are in the union. A range means all points in it, so none may lie between them."""
    order = np.argsort(grid.x)
    at = order[np.searchsorted(grid.x[order], part.grid.x, side="right") - 1]
    for stretch in segments(part.grid.x):
        if len(between := np.setdiff1d(np.arange(at[stretch][0], at[stretch][-1]), at)):
            raise CalibrationError(
                f"the axes differ: the calibration of {_label(part)} has no point at "
                f"{grid.x[between[0]]:.8g}, where another has one; build them from spectra on the same axis"
            )
    return at


def _moved(model: PropertyModel, grid: Grid, places: Index, ids: Mapping[str, str]) -> PropertyModel:
    """The model on the larger grid, with ranges that give it the same channels when it is fitted again."""
    channels = places if model.pipeline.channels is None else places[model.pipeline.channels]
    recipe, x, training = model.recipe, grid.x[channels], model.training
    if not np.array_equal(grid.channels_in(recipe.ranges), channels):
        stretches = np.split(x, np.flatnonzero(np.diff(channels) > 1) + 1)
        recipe = replace(recipe, ranges=tuple((float(each.min()), float(each.max())) for each in stretches))
    pipeline = replace(model.pipeline, grid=grid, channels=channels if len(x) < len(grid.x) else None)
    if training is not None:
        training = replace(training, samples=tuple(ids.get(each, each) for each in training.samples))
    return replace(model, recipe=recipe, pipeline=pipeline, training=training)
