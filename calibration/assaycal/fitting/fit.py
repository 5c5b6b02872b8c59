"""Building a calibration from spectra and reference values, and building it again with more."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from assaycal.calibration.calibration import Calibration, Change
from assaycal.calibration.calibration_set import CalibrationSet
from assaycal.calibration.property_model import Trial
from assaycal.errors import CalibrationError
from assaycal.fitting import resolving
from assaycal.fitting.outliers import review
from assaycal.fitting.selection import choose
from assaycal.fitting.selection.automatic import train_best
from assaycal.fitting.training import check_problem, train
from assaycal.models import MODELS
from assaycal.models.recipe import Recipe, Setting
from assaycal.preprocessing.pipeline import parse
from assaycal.runs.resolution.resolver import METHOD as MCR
from assaycal.spectra.grid import Grid, Ranges
from assaycal.spectra.spectrum import SampleSet
from assaycal.spectra.units import check_unit_names, check_units, convert_x
from assaycal.support.progress import Progress, no_progress

METHODS = (*MODELS, MCR, "auto")

_SLACK_STEPS = 3  # axes that are merely offset lose up to a step at each end


def fit(
    data: SampleSet,
    properties: Sequence[str] | None = None,
    *,
    method: str = "pls",
    preprocess: str = "",
    ranges: Sequence[tuple[float, float]] = (),
    factors: int | None = None,
    max_factors: int = 20,
    folds: int = 10,
    groups: Iterable[object] | None = None,
    exclude: Collection[str] = (),
    seed: int = 0,
    search: Collection[str] = (),
    options: Mapping[str, Setting] | None = None,
    x_unit: str | None = None,
    y_kind: str | None = None,
    units: Mapping[str, str] | None = None,
    progress: Progress = no_progress,
) -> Calibration:
    """Build a calibration with one model for each property.

    Args:
        data: Spectra with the same sample id are replicates. A NaN leaves one out for that property only.
        properties: By default all that ``data`` has.
        method: A regression method, or ``auto`` for an average of good models, unless PLS is as good.
            For runs, ``mcr`` resolves each property's peak from its neighbours.
        preprocess: Steps such as ``snv,savgol:15:2:1``.
        ranges: The parts of the axis to use, as (low, high); by default all that the spectra share.
        factors: By default chosen by cross-validation and the PRESS F-test, up to ``max_factors``.
        groups: The day, batch or year of each spectrum. Cross-validation then leaves out whole groups, so
            that the settings, limits and interval are those for a new one.
        exclude: Sample ids to leave out.
        search: Settings to search for: ``range``, ``savgol``.
        options: Settings that only some methods have, such as ``{"retention of caffeine": 2.31}`` for mcr.
        x_unit: The axis's unit, where the spectra don't declare it.
        y_kind: What the values are, where the spectra don't declare it.
        units: The unit of each property, for display.
    """
    if properties is None and isinstance(groups, str):
        properties = [name for name in data.references if name != groups]
    names = _property_names(data, properties, units or {})
    if any(np.shape(pair) != (2,) for pair in ranges):
        raise CalibrationError(
            f"can't read the ranges {ranges!r}; give a list of pairs, as in [(1100, 2400)]"
        )
    spans = tuple((float(min(pair)), float(max(pair))) for pair in ranges)
    recipe = Recipe(method, preprocess, spans, factors, max_factors, folds, seed, dict(options or {}))
    _check_recipe(recipe)
    if method == MCR:
        resolving.check_recipe(recipe, names, bool(search), groups is not None)
    check_units(x_unit, y_kind)
    data = _without(data if groups is None else _grouped(data, groups), exclude)
    training_set, notices = _aligned_set(data, names, spans, x_unit, y_kind)
    recipes, trials = dict.fromkeys(names, recipe), dict[str, tuple[Trial, ...]]()
    if method == MCR:
        resolvers, remarks = resolving.train_resolvers(training_set, recipes, units or {}, progress)
        grid = replace(training_set.grid, open_ended=True)
        return Calibration(grid, tuple(resolvers), (*notices, *remarks), calibration_set=training_set)
    if method == "auto" or search:
        for name in names:
            check_problem(problem := training_set.problem(name, recipe, progress=progress))
            recipes[name], trials[name], reasons = choose(problem, tuple(_names(search)))
            notices += reasons
        training_set = _narrowed(training_set, list(recipes.values()))
    models = []
    for name in names:
        problem = training_set.problem(name, recipes[name], progress=progress)
        model, said = (train_best if method == "auto" else train)(problem, (units or {}).get(name, ""))
        models.append(replace(model, trials=(*trials.get(name, ()), *model.trials)))
        notices += [*said, *review(model)]
    return Calibration(training_set.grid, tuple(models), tuple(notices), calibration_set=training_set)


def refit(calibration: Calibration, extra: SampleSet, *, progress: Progress = no_progress) -> Calibration:
    """Fit each property's recipe again, on the stored set plus spectra from the instrument now served.

    Those spectra pass through the calibration's instrument transform, which is kept. Settings that the
    recipe left open, such as the number of factors, are chosen again.
    """
    if calibration.calibration_set is None:
        raise CalibrationError(
            "this calibration was imported without its spectra, so it can't be refitted; build a new one"
        )
    if imported := [model.name for model in calibration.models if model.recipe.method not in METHODS]:
        raise CalibrationError(
            f"the model of {imported[0]} was imported, so it has no recipe to refit; build a new calibration"
        )
    known = [np.isfinite(y) for name, y in extra.references.items() if name in calibration.properties]
    if not np.any(known):
        raise CalibrationError(
            f"the new spectra have no reference value of {', '.join(calibration.properties)}; add them"
        )
    extra = extra.take(np.flatnonzero(np.any(known, axis=0)))
    rows = calibration.standardize(extra)
    training_set = calibration.calibration_set.extended(
        extra.samples, rows, extra.references, groups=extra.groups
    )
    resolved = {old.name: old.recipe for old in calibration.models if old.recipe.method == MCR}
    models, notices = resolving.train_resolvers(training_set, resolved, calibration.units, progress)
    for old in (each for each in calibration.models if each.name not in resolved):
        problem = training_set.problem(old.name, old.recipe, old.pipeline.scale, progress)
        model, said = train(problem, old.unit)
        models.append(model)
        notices += [*said, *review(model)]
    return replace(
        calibration,
        models=tuple(sorted(models, key=lambda model: calibration.properties.index(model.name))),
        notices=tuple(notices),
        lineage=(*calibration.lineage, Change(calibration.id, "refit", {"spectra added": len(extra)})),
        calibration_set=training_set,
    )


def _names(given: Collection[str]) -> list[str]:
    """One name, or any collection of them, such as a data frame's columns or row numbers."""
    return [given] if isinstance(given, str) else list(dict.fromkeys(map(str, given)))


def _property_names(data: SampleSet, asked: Sequence[str] | None, units: Mapping[str, str]) -> list[str]:
    names = _names(() if asked is None else asked) or list(data.references)
    if not names:
        raise CalibrationError("the data have no reference values; add a column for each property")
    for name in names:
        if name not in data.references:
            raise CalibrationError(
                f"the data have no property {name!r}; they have {', '.join(data.references) or 'none'}"
            )
        if np.isinf(data.references[name]).any():
            raise CalibrationError(f"{name} has an infinite reference value; correct it or leave it empty")
    check_unit_names(units, names)
    return names


def _check_recipe(recipe: Recipe) -> None:
    if recipe.method not in METHODS:
        raise CalibrationError(f"{recipe.method!r} is not a method; choose from {', '.join(METHODS)}")
    parse(recipe.preprocess)
    least = {"factors": 1, "max_factors": 1, "folds": 2, "seed": 0}
    for name, bound in least.items():
        if (value := getattr(recipe, name)) is not None and value < bound:
            raise CalibrationError(f"{name} is {value}; it must be at least {bound}")
    for option in recipe.options if recipe.method != MCR else ():
        takers = [name for name, method in MODELS.items() if option in method.options]
        if recipe.method not in takers:
            remedy = f"it belongs to {', '.join(takers)}" if takers else "leave it out"
            raise CalibrationError(f"{recipe.method} has no option {option!r}; {remedy}")


def _grouped(data: SampleSet, groups: Iterable[object]) -> SampleSet:
    """``groups`` holds a label of any type for each spectrum, or names the column of numbers that does."""
    if isinstance(groups, str):
        if groups not in data.references:
            raise CalibrationError(f"the data have no column {groups!r}; give groups one label a spectrum")
        groups = data.references[groups]
    labels = [each.strip() if isinstance(each, str) else each for each in groups]
    if len(labels) != len(data):
        raise CalibrationError(f"{len(labels)} groups for {len(data)} spectra; give one label a spectrum")
    for sample, label in zip(data.samples, labels, strict=True):
        if str(label) in ("", "None", "nan", "NaT", "<NA>") and not (label and isinstance(label, str)):
            raise CalibrationError(f"sample {sample} has no group; give it one, or leave the sample out")
    return replace(data, groups=tuple(map(str, labels)))


def _without(data: SampleSet, exclude: Collection[str]) -> SampleSet:
    excluded = set(_names(exclude))
    if unknown := sorted(excluded - set(data.samples)):
        raise CalibrationError(f"there is no sample {', '.join(unknown)} to exclude; check the ids")
    return data.take([row for row, sample in enumerate(data.samples) if sample not in excluded])


def _aligned_set(
    data: SampleSet, names: Sequence[str], ranges: Ranges, x_unit: str | None, y_kind: str | None
) -> tuple[CalibrationSet, list[str]]:
    known = np.isfinite([data.references[name] for name in names])
    notices = [
        f"{name}: {np.sum(~has)} of {len(data)} spectra have no reference value, and are left out for it"
        for name, has in zip(names, known, strict=True)
        if not has.all()
    ]
    if not known.any():
        raise CalibrationError(f"no spectrum has a reference value of {', '.join(names)}; add them")
    data = data.take(np.flatnonzero(known.any(axis=0)))
    shared = Grid.common_to(data.spectra, x_unit, y_kind)
    check_units(shared.x_unit, shared.y_kind)
    grid = shared.take(shared.channels_in(ranges))
    notices += _lost_ends(data, grid, ranges)
    references = {name: data.references[name] for name in names}
    rows = grid.align_all(data.spectra)
    return CalibrationSet(grid, data.samples, rows, references, groups=data.groups), notices


def _lost_ends(data: SampleSet, grid: Grid, ranges: Ranges) -> list[str]:
    """Notices where one short spectrum or run costs all the others a part that they could have used."""
    axes = {"axes": (grid.x, [convert_x(each.x, each.x_unit, grid.x_unit) for each in data.spectra])}
    if grid.times is not None:
        axes["times"] = (
            grid.times,
            [grid.times if each.times is None else each.times for each in data.spectra],
        )
    notices = []
    for what, (kept, own) in axes.items():
        ends = np.array([(axis[np.isfinite(axis)].min(), axis[np.isfinite(axis)].max()) for axis in own])
        if what == "axes" and ranges:
            ends = ends.clip(np.min(ranges), np.max(ranges))
        widths = ends[:, 1] - ends[:, 0]
        step = np.median(np.abs(np.diff(kept))) if len(kept) > 1 else 0.0
        if np.ptp(kept) < widths.max() - _SLACK_STEPS * step and np.ptp(ends, axis=0).any():
            limiting = [ends[:, 0].argmax(), ends[:, 1].argmin()]
            samples = [data.spectra[row].sample for row in np.compress(np.ptp(ends, axis=0) > 0, limiting)]
            notices.append(
                f"the spectra's {what} differ, and only {kept.min():g} to {kept.max():g} is in all of them; "
                f"the limit is set by {' and '.join(dict.fromkeys(samples))}"
            )
    return notices


def _narrowed(training_set: CalibrationSet, recipes: Sequence[Recipe]) -> CalibrationSet:
    """Without the channels that no recipe uses, so that incoming spectra need not have them."""
    grid = training_set.grid
    used = np.unique(np.concatenate([grid.channels_in(recipe.ranges) for recipe in recipes]))
    return replace(training_set, grid=grid.take(used), rows=grid.cut(training_set.rows, used))
