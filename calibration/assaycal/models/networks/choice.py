"""Choosing a network automatically: the step that Gemperline, Long and Gregoriou left to trial and error."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from assaycal.cross_validation import choose_by_press
from assaycal.models.base import Fitted, Problem
from assaycal.models.networks.architecture import Architecture
from assaycal.models.networks.assessment import MEMBERS, Assessment, Assessor, Design
from assaycal.models.networks.committee import Candidate, Committee
from assaycal.recipe import Setting

# Differences in log evidence.
_NODE_MARGIN = 2.0
_INPUT_MARGIN = 0.25
_COMMITTEE_MARGIN = 20.0
_MOST_NODES = 6
_MOST_FINALISTS = 3


def asked_architecture(problem: Problem) -> Architecture:
    notation = problem.recipe.options.get("network")
    return Architecture() if notation is None else Architecture.parse(str(notation))


def merit(assessor: Assessor, design: Design) -> float:
    """The log evidence, less a margin for each node and input, so that near ties go to the smaller one."""
    return assessor.evidence(design) - _NODE_MARGIN * len(design.nodes) - _INPUT_MARGIN * (design.count or 0)


def grow_layer(assessor: Assessor, design: Design) -> dict[Design, float]:
    """The merits of hidden layers on this design's inputs.

    The layer starts as one linear node and gains tanh or quadratic nodes until two in a row have not helped.
    A sigmoid is a rescaled tanh, so it is not tried as well.
    """
    problem, design = assessor.problem, replace(design, nodes="L")
    merits = {design: merit(assessor, design)}
    while len(design.nodes) < min(len(most_merit(merits).nodes) + 2, _MOST_NODES):
        problem.progress(f"{problem.name}: choosing hidden nodes", len(design.nodes), _MOST_NODES)
        grown = [replace(design, nodes=design.nodes + letter) for letter in "TQ"]
        merits |= {each: merit(assessor, each) for each in grown}
        design = max(grown, key=merits.__getitem__)
    return merits


def most_merit(merits: Mapping[Design, float]) -> Design:
    return max(merits, key=merits.__getitem__)


def cross_validate_leaders(
    assessor: Assessor, merits: Mapping[Design, float], plain: Design
) -> list[Assessment]:
    """Committees of the leading designs, with fewer nodes each time, until one is sound and beats ``plain``.

    Designs of like merit err in different places, so their mean is better than the best of them. Returns
    those that were tried and ``plain``, in order of preference.
    """
    baseline, finalists = assessor.assess((plain,)), list[Assessment]()
    ranked = sorted(merits, key=lambda design: -merits[design])
    while ranked and ranked[0] != plain and len(finalists) < _MOST_FINALISTS:
        leader = ranked[0]
        near = [each for each in ranked[:MEMBERS] if merits[each] > merits[leader] - _COMMITTEE_MARGIN]
        finalist = assessor.assess((leader,) if leader.nodes == "L" else tuple(near))
        if finalist.passes_guard and finalist.rmsecv < baseline.rmsecv:
            return [finalist, *finalists, baseline]
        finalists.append(finalist)
        ranked = [each for each in ranked if len(each.nodes) < len(leader.nodes)]
    return sorted([*finalists, baseline], key=lambda each: each.rmsecv)


def settle(problem: Problem, preferred: Sequence[Assessment]) -> Fitted:
    """The first that passes the guard, unless it is significantly worse than one that failed it.

    If that leaves none, the one with the least left-out error is kept with a notice: its interval is honest
    all the same, and refusing would leave the user with a worse model.
    """
    best = min(preferred, key=lambda each: each.rmsecv)
    eligible = [*(each for each in preferred if each.passes_guard), best]
    errors = np.array([each.rmsecv for each in eligible])
    chosen, notices = eligible[choose_by_press(errors**2, problem.sample_count, 0.95)], []
    if not chosen.passes_guard:
        notices.append(
            f"{problem.name}: the network's calibration error ({chosen.rmsec:.3g}) and cross-validated error "
            f"({chosen.rmsecv:.3g}) differ significantly, a sign of overfitting or of outliers; trust "
            "the second, and validate it on new samples"
        )
    candidates = tuple(
        Candidate(_describe(each), each.rmsec, each.rmsecv, each.approximation, _verdict(each, chosen))
        for each in preferred
    )
    leader, members = chosen.plan[0], chosen.committee.members
    guard = "passed" if chosen.passes_guard else "failed"
    settings: dict[str, Setting] = {
        "network": str(leader),
        "inputs": leader.view.description,
        "committee members": len(members),
        "effective weights": round(chosen.parameters, 1),
        "overfitting guard": f"{guard} (F = {chosen.error_ratio:.2f})",
    }
    model, factors = Committee(members, candidates), members[0].hidden.shape[1]
    return Fitted(model, chosen.left_out, factors, chosen.parameters, None, settings, tuple(notices))


def _describe(candidate: Assessment) -> str:
    by_inputs: dict[str, list[str]] = {}
    for design in candidate.plan:
        by_inputs.setdefault(design.view.description, []).append(str(design))
    return "; ".join(f"{', '.join(networks)} on {inputs}" for inputs, networks in by_inputs.items())


def _verdict(candidate: Assessment, chosen: Assessment) -> str:
    if candidate is chosen:
        return "chosen"
    return "passed over" if candidate.passes_guard else "rejected: its two errors differ significantly"
