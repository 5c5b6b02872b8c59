"""The parts of a calibration's report that look inside it: nonlinear regions, vectors, filters and nodes."""

import numpy as np

from assaycal.calibration.calibration import Calibration
from assaycal.calibration.calibration_set import CalibrationSet
from assaycal.calibration.property_model import PropertyModel
from assaycal.errors import CalibrationError
from assaycal.fitting.selection.scoring import ranges_of
from assaycal.fitting.validation import compare_errors
from assaycal.models.base import Problem
from assaycal.models.linear import Linear, ScoreRegression
from assaycal.models.methods import pls
from assaycal.models.methods.wpcr import channel_weights, vector_band
from assaycal.models.networks.committee import Committee
from assaycal.models.nonlinearity import NonlinearityTest, find_nonlinear_channels
from assaycal.preprocessing.steps.opls import Opls
from assaycal.spectra.grid import Grid, over_scans
from assaycal.spectra.subspace import Subspace
from assayd.reports.charts import BLUE, GREY, PALETTE, RED, Chart, x_title
from assayd.reports.page import Block, Notice, Section
from assayd.reports.tables import Table

_MOST_TERMS = 14  # all of those of four properties
_MOST_REGIONS = 8
_NODE_NAMES = {"L": "linear", "S": "sigmoid", "T": "tanh", "Q": "quadratic"}


def sections(calibration: Calibration) -> list[Section]:
    """None for a model that was imported without spectra, or for curve resolution."""
    kept = calibration.calibration_set
    if kept is None or all(each.recipe.method == "mcr" for each in calibration.models):
        return []
    insides = [
        Section(f"Inside the model of {each.name}", _inside(each, kept)) for each in calibration.models
    ]
    return [*(section for section in insides if section.blocks), Section("Nonlinear regions", _regions(kept))]


def _inside(model: PropertyModel, kept: CalibrationSet) -> list[Block]:
    if model.training is None or model.limits is None:
        return []
    problem = kept.problem(model.name, model.recipe, model.pipeline.scale)
    # The limits may span more factors than the regression used.
    factors = model.settings.get("factors for the weights", model.settings["factors"])
    subspace = model.limits.subspace.first(int(factors))
    blocks: list[Block] = [_regression_vector(model, subspace, problem)]
    if model.recipe.method == "wpcr":
        blocks.append(_weights(problem, subspace.factors))
    blocks += map(_eigenvalue_ratios, _filters(model, problem))
    if isinstance(model.model, Committee):
        blocks += [
            _against_pls(problem, model.training.rmsecv),
            _carried_forward(model.model, problem),
            _candidates(model.model),
        ]
    return blocks


def _regression_vector(model: PropertyModel, subspace: Subspace, problem: Problem) -> Chart:
    grid, vector = model.pipeline.output_grid, model.model
    caption = "How much each channel adds to the result. Inside the band, chance could explain it. "
    if not isinstance(vector, Linear) or model.recipe.method == "wpcr":
        what = (
            "the PCR that gives the weights"
            if isinstance(vector, Linear)
            else "not the model itself but a linear stand-in"
        )
        vector = ScoreRegression.fit(subspace, problem.x, problem.y, problem.weights).model(subspace.factors)
        caption += f"This is {what}, with {subspace.factors} factors."
    squares = problem.weights @ (vector.predict(problem.x) - problem.y) ** 2
    band = vector_band(subspace, float(np.sqrt(squares / max(subspace.count - subspace.factors - 1, 1))))
    if grid.times is not None:
        shown = np.where(np.abs(vector.coefficients) > band, vector.coefficients, 0).reshape(grid.shape)
        chart = Chart("Regression vector", x_title(grid), "Time", "Zero wherever it is inside its 95% band.")
        return chart.heatmap(grid.x, grid.times, shown, signed=True)
    chart = Chart("Regression vector", x_title(grid), "Coefficient", caption)
    return chart.band(grid.x, -band, band, "95% band").spectra(grid.x, vector.coefficients, "coefficient")


def _weights(problem: Problem, factors: int) -> Chart:
    weights, _ = channel_weights(problem.x, problem.y, problem.weights, factors)
    grid = problem.pipeline.output_grid
    chart = Chart(
        "Channel weights", x_title(grid), "Weight", "How far each coefficient stands out of its band."
    )
    return chart.spectra(grid.x, over_scans(grid, weights[None]))


def _filters(model: PropertyModel, problem: Problem) -> list[Opls]:
    """opls-ann folds its own filter into the network's inputs, so that one is fitted again."""
    given = [step for step in model.pipeline.steps if isinstance(step, Opls)]
    if given or "orthogonal components" not in model.settings:
        return given
    return [Opls.against(problem.x, problem.y, problem.weights, int(model.settings["orthogonal components"]))]


def _against_pls(problem: Problem, rmsecv: float) -> Chart:
    """A network has no curve of its own, but the linear one shows what its nodes have gained."""
    linear, samples = pls.fit(problem), problem.sample_count
    assert linear.curve is not None
    error = float(linear.curve[linear.factors - 1])
    test = compare_errors(rmsecv, samples, error, samples)
    verdict = f"significantly {'better' if rmsecv < error else 'worse'} than"
    caption = (
        f"The network ({rmsecv:.3g}) is {verdict if test.significant else 'within chance of'} "
        f"PLS with {linear.factors} factors ({error:.3g}): F = {test.f:.3g}, against {test.critical:.3g}."
    )
    counts = np.arange(1, len(linear.curve) + 1)
    chart = Chart("Error against factors", "Factors", "Cross-validated error", caption, log_y=True)
    chart.line(counts, linear.curve, "PLS", BLUE, markers=True)
    return chart.line(counts, np.full(len(counts), rmsecv), "network", RED, dashed=True)


def _eigenvalue_ratios(opls: Opls) -> Chart:
    counts, removed = np.arange(1, len(opls.ratios) + 1), len(opls.loadings)
    caption = f"{removed} removed. Left to itself, O-PLS stops where the ratio is a hundredth of its highest."
    chart = Chart("O-PLS components", "Orthogonal component", "Eigenvalue ratio", caption, log_y=True)
    chart.line(counts, opls.ratios, colour=BLUE, markers=True)
    return chart.points(counts[:removed], opls.ratios[:removed], "removed", RED, size=11)


def _carried_forward(committee: Committee, problem: Problem) -> Chart:
    grid, network = problem.pipeline.output_grid, committee.members[0]
    caption = "Which channels drive which node, in the committee's leading network."
    chart = Chart(
        "Variance carried forward to the hidden nodes", x_title(grid), "Standard deviation", caption
    )
    for node, spread in enumerate(over_scans(grid, network.carried_forward(problem.x))):
        name = f"{node + 1} {_NODE_NAMES[network.nodes[node]]}"
        chart.spectra(grid.x, spread, name, PALETTE[node % len(PALETTE)])
    return chart


def _candidates(committee: Committee) -> Table:
    return Table(
        ("Networks cross-validated", "RMSEC", "RMSECV", "Degree of approximation", "Verdict"),
        [(c.description, c.rmsec, c.rmsecv, c.approximation, c.verdict) for c in committee.candidates],
        "3LS means three inputs, a linear and a sigmoid node; T is tanh and Q quadratic. The degree of "
        "approximation is high when both errors are small and alike; opls-ann chooses by it.",
    )


def _regions(kept: CalibrationSet) -> list[Block]:
    measured, grid = kept.measured(), kept.grid
    spectra = over_scans(grid, grid.align_all(measured.spectra))
    try:
        test = find_nonlinear_channels(spectra, measured.references, measured.samples)
    except CalibrationError as error:
        return [f"Not tested: {error}."]
    known = ", ".join(test.terms[: test.linear_terms])
    blocks: list[Block] = [
        f"This tests whether each channel, before preprocessing, follows {known} in a straight line. It "
        "assumes that the amount of everything that absorbs is known. " + _finding(test, grid)
    ]
    if test.unknown_absorber:
        blocks.append(
            Notice(
                f"{test.unexplained:.0%} of the spectra's variance is neither due to {known} nor noise. "
                "There is an unknown absorber, or scatter, which can hide a curve or feign one. Name "
                "every known absorber as a property, or judge by the chart of errors against prediction."
            )
        )
    caption = "Above the dashed line, a curve fits the channel better than chance explains."
    chart = Chart(
        "F-test for curvature", x_title(grid), "Evidence of a curve (F)", caption, log_y=True, wide=True
    )
    chart.spectra(grid.x, test.f_ratio.clip(1e-2), colour=GREY).level(test.f_limit)
    blocks.append(chart.points(grid.x[test.marked], test.f_ratio[test.marked], "nonlinear", RED))
    for term, coefficients, band in list(zip(test.terms, test.coefficients, test.bands, strict=True))[
        :_MOST_TERMS
    ]:
        caption = f"How each channel changes with {term}. Inside the band, chance could explain it."
        chart = Chart(f"Coefficient of {term}", x_title(grid), "Coefficient", caption)
        blocks.append(chart.band(grid.x, -band, band, "95% band").spectra(grid.x, coefficients))
    if len(test.terms) > _MOST_TERMS:
        blocks.append(f"These are the first {_MOST_TERMS} of {len(test.terms)} terms; the F-test uses all.")
    return blocks


def _finding(test: NonlinearityTest, grid: Grid) -> str:
    marked = np.flatnonzero(test.marked)
    if not len(marked):
        return "No channel is significantly nonlinear."
    if len(marked) == len(grid.x):
        return "Every channel is significantly nonlinear."
    regions = [f"{low:g}" if low == high else f"{low:g} to {high:g}" for low, high in ranges_of(grid, marked)]
    more = f" and {len(regions) - _MOST_REGIONS} more regions" if len(regions) > _MOST_REGIONS else ""
    return (
        f"{len(marked)} of {len(grid.x)} channels are marked as nonlinear, where chance marks up to 5%: "
        f"{', '.join(regions[:_MOST_REGIONS])}{more}."
    )
