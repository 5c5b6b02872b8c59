"""What the lab's values so far say of a new result: its interval, its outlier limits and its correction."""

import math
from collections.abc import Mapping

from assaycal.calibration.property_model import PropertyModel
from assaycal.spectra.spectrum import Array, Spectrum
from assayd.channel import assay
from assayd.channel.lab_evidence import LabSummary
from assayd.channel.setup import Setup
from assayd.channel.steps.draft import Draft
from assayd.measurement import Result
from assayd.store.lab_lessons import StoredLesson

Lessons = Mapping[str, StoredLesson]
"""By property."""


def learn_from_lab(draft: Draft, lab: LabSummary) -> Draft:
    if not (lessons := _in_force(draft, lab)) or draft.prepared is None:
        return draft
    return draft.with_results(taught(draft.measurement.results, draft.prepared, draft.setup, lessons))


def widen_derived(draft: Draft, lab: LabSummary) -> Draft:
    if not draft.setup.settings.derived or not (lessons := _in_force(draft, lab)):
        return draft
    return draft.with_results(widened(draft.measurement.results, draft.setup, lessons))


def _in_force(draft: Draft, lab: LabSummary) -> Lessons:
    """Lessons follow a new config a moment later. Meanwhile those that don't fit are unused."""
    setup = draft.setup
    if setup.settings.lab is None or draft.kind != "process":
        return {}
    return {
        name: each
        for name, each in lab.lessons.get(setup.product, {}).items()
        if each.calibration == setup.calibration.id
        and (setup.settings.lab.correct or not each.lesson.correction)
    }


def taught(
    results: tuple[Result, ...], spectrum: Spectrum, setup: Setup, lessons: Lessons
) -> tuple[Result, ...]:
    """``results`` are those of the calibration's properties, after the operator's adjustment."""
    needs_rows = any(each.lesson.correction and each.lesson.correction.vectors for each in lessons.values())
    rows = setup.calibration.standardize(spectrum) if needs_rows else None
    return tuple(
        _apply(each, lesson, setup.calibration.model(each.property), rows)
        if (lesson := lessons.get(each.property))
        else each
        for each in results
    )


def _apply(result: Result, stored: StoredLesson, model: PropertyModel, rows: Array | None) -> Result:
    lesson, value, own = stored.lesson, result.value, assay.half_width(result)
    if (correction := lesson.correction) and result.model_value is not None:
        # From the adjustment that it was learnt on, so that a newer one can't remove the same bias again.
        adjusted = stored.adjustment.slope * result.model_value + stored.adjustment.bias
        row = model.pipeline.apply(rows)[0] if correction.vectors and rows is not None else None
        value = correction.apply(adjusted, row)
    flags, half = result.flags, lesson.half_width_for(own)
    if half is not None and half != own:
        # An interval that reaches past the whole calibrated range to either side says nothing.
        widest = model.widest or (model.span[1] - model.span[0] if model.span else math.inf)
        flags = (*(flag for flag in flags if flag != "imprecise"), *(["imprecise"] if half > widest else []))
    result = result._replace(
        value=value,
        low=None if half is None else value - half,
        high=None if half is None else value + half,
        flags=flags,
        correction=stored.correction,
        lesson=stored.id,
    )
    if result.t2_limit is None or result.q_limit is None or not (lesson.t2 or lesson.q):
        return result
    return assay.with_outlier_limits(result, max(result.t2_limit, lesson.t2), max(result.q_limit, lesson.q))


def widened(results: tuple[Result, ...], setup: Setup, lessons: Lessons) -> tuple[Result, ...]:
    """A derived property's interval is at least as wide as its own lab values ask for."""

    def widen(result: Result) -> Result:
        stored = lessons.get(result.property) if result.property in setup.settings.derived else None
        if stored is None or (half := stored.lesson.half_width) is None:
            return result
        low, high = result.value - half, result.value + half
        if result.low is not None and result.high is not None:
            low, high = min(low, result.low), max(high, result.high)
        return result._replace(low=low, high=high, lesson=stored.id)

    return tuple(map(widen, results))
