"""The scores plot: where spectra lie on a model's first two factors."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from assaycal.calibration.calibration_set import CalibrationSet
from assaycal.calibration.property_model import PropertyModel
from assaycal.spectra.spectrum import Array
from assayd.reports.charts import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY, Chart
from assayd.reports.summary import titled

_GROUP_COLOURS = (BLUE, ORANGE, GREEN, PURPLE, SKY, GREY)


class Spectra(NamedTuple):
    """``rows`` are standardized but not preprocessed, shape (n, size)."""

    samples: Sequence[str]
    rows: Array
    reference: Array


def of_calibration(
    model: PropertyModel, kept: CalibrationSet | None, outliers: Collection[str]
) -> list[Chart]:
    """Each group has its own colour, as long as there are colours enough."""
    if model.limits is None or kept is None:
        return []
    spectra, groups = _calibration_spectra(model, kept)
    if len(set(groups)) > len(_GROUP_COLOURS):
        groups = [""] * len(groups)
    chart, places, labels = _empty(model), _places(model, spectra), np.array(spectra.samples)
    for group, colour in zip(dict.fromkeys(groups), _GROUP_COLOURS, strict=False):
        own = np.array(groups) == group
        _add(chart, places[own], labels[own].tolist(), group or "sample", colour)
    odd = np.isin(labels, list(outliers))
    return [_add(chart, places[odd], labels[odd].tolist(), "possible outlier", RED)]


def of_validation(
    model: PropertyModel, kept: CalibrationSet | None, spectra: Spectra, suspect: Sequence[bool]
) -> list[Chart]:
    if model.limits is None:
        return []
    chart = _empty(model)
    if kept is not None and model.training is not None:
        behind = _places(model, _calibration_spectra(model, kept)[0])
        chart.points(behind[:, 0], behind[:, 1], "calibration", GREY, size=4)
    places, labels, odd = _places(model, spectra), np.array(spectra.samples), np.array(suspect)
    _add(chart, places[~odd], labels[~odd].tolist(), "ok", BLUE)
    return [_add(chart, places[odd], labels[odd].tolist(), "suspect", RED)]


def _calibration_spectra(model: PropertyModel, kept: CalibrationSet) -> tuple[Spectra, list[str]]:
    problem = kept.problem(model.name, model.recipe)
    real = problem.scored.tolist()
    spectra = Spectra([problem.samples[row] for row in real], problem.rows[real], problem.y[real])
    return spectra, [problem.groups[row] if problem.groups else "" for row in real]


def _places(model: PropertyModel, spectra: Spectra) -> Array:
    """Shape (n, 2). The reference value stands in for a second factor that the model lacks."""
    assert model.limits is not None
    scores = model.limits.subspace.first(2).scores(model.pipeline.apply(spectra.rows))
    return np.column_stack([scores, spectra.reference])[:, :2]


def _empty(model: PropertyModel) -> Chart:
    assert model.limits is not None
    caption = "Similar spectra lie close together. Clusters are kinds of sample, or days that differ."
    if (factors := model.limits.subspace.factors) == 1:
        return Chart("Scores", "Score on the only factor", f"Reference {titled(model)}", caption)
    caption += f" These are the first two of {factors} factors, in standard deviations."
    return Chart("Scores", "Score on factor 1", "Score on factor 2", caption)


def _add(chart: Chart, places: Array, labels: Sequence[str], name: str, colour: str) -> Chart:
    return chart.points(places[:, 0], places[:, 1], name, colour, labels=labels) if len(places) else chart
