"""Choosing a network automatically: the step that Gemperline, Long and Gregoriou left to trial and error."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from assaycal.models.base import Fitted, Problem
from assaycal.models.cross_validation import choose_by_press, group_replicates
from assaycal.models.networks.architecture import Architecture
from assaycal.models.networks.assessment import COMMITTEE_MARGIN, MEMBERS, Assessment, Assessor, Design, Plan
from assaycal.models.networks.committee import Candidate, Committee
from assaycal.models.recipe import Setting

# Differences in log evidence.
_NODE_MARGIN = 2.0
_INPUT_MARGIN = 0.25
_PROBABILITY = 0.95  # of the F-tests that overrule a more cautious choice
_MOST_NODES = 6
_MOST_FINALISTS = 3


def asked_architecture(problem: Problem) -> Architecture:
    notation = problem.recipe.options.get("network")
    return Architecture() if notation is None else Architecture.parse(str(notation))


def most_inputs(problem: Problem) -> int:
    """With as many inputs as samples a network interpolates, and nothing is left to tell it the noise."""
    return 2 * problem.sample_count // 3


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


def leading_plan(merits: Mapping[Design, float]) -> Plan:
    """Designs of like merit err in different places, so their mean is better than the best of them."""
    leader, *others = sorted(merits, key=lambda design: -merits[design])[:MEMBERS]
    near = [each for each in others if merits[each] > merits[leader] - COMMITTEE_MARGIN]
    return (leader,) if leader.nodes == "L" else (leader, *near)


def cross_validate_leaders(
    assessor: Assessor, merits: Mapping[Design, float], plain: Design
) -> list[Assessment]:
    """Committees of the leading designs, with fewer nodes each time, until one is sound and beats ``plain``.

    Returns those that were tried and ``plain``, in order of preference.
    """
    baseline, finalists = assessor.assess((plain,)), list[Assessment]()
    while merits and (leader := most_merit(merits)) != plain and len(finalists) < _MOST_FINALISTS:
        finalist = assessor.assess(leading_plan(merits))
        if finalist.passes_guard and finalist.rmsecv < baseline.rmsecv:
            return [finalist, *finalists, baseline]
        finalists.append(finalist)
        merits = {each: value for each, value in merits.items() if len(each.nodes) < len(leader.nodes)}
    return sorted([*finalists, baseline], key=lambda each: each.rmsecv)


def choose_network(problem: Problem, search: Callable[[Assessor], list[Assessment]]) -> Fitted:
    """The outcome of ``search``, which gives cross-validated networks in order of preference.

    Replicates share one reference value and its error, so they count as one observation. But where they
    differ by more than noise, in temperature say, that starves the network. Cross-validation decides.
    """
    fitted = _settle(problem, search(Assessor(problem)))
    spectra = group_replicates([""] * len(problem.scored), problem.rows[problem.scored])
    if len(np.unique(spectra)) == problem.sample_count:
        return fitted
    both = fitted, _settle(problem, search(Assessor(problem, spectra)))
    press = np.array([problem.press(each.left_out) for each in both])
    better = choose_by_press(press, problem.sample_count, _PROBABILITY)
    counted = "one by one" if better else "as one sample"
    return replace(both[better], settings={**both[better].settings, "replicates counted": counted})


def _settle(problem: Problem, preferred: Sequence[Assessment]) -> Fitted:
    """The first that passes the guard, unless it is significantly worse than one that failed it.

    If that leaves none, the one with the least left-out error is kept with a notice, since refusing would
    leave the user with a worse model.
    """
    best = min(preferred, key=lambda each: each.rmsecv)
    eligible = [*(each for each in preferred if each.passes_guard), best]
    errors = np.array([each.rmsecv for each in eligible])
    chosen, notices = eligible[choose_by_press(errors**2, problem.sample_count, _PROBABILITY)], []
    if not chosen.passes_guard:
        notices.append(
            f"{problem.name}: the network's calibration error ({chosen.rmsec:.3g}) and cross-validated error "
            f"({chosen.rmsecv:.3g}) differ significantly, a sign of overfitting or of outliers; its "
            "interval may be too narrow, so validate it on new samples"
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
    return f"{', '.join(map(str, candidate.plan))} on {candidate.plan[0].view.description}"


def _verdict(candidate: Assessment, chosen: Assessment) -> str:
    if candidate is chosen:
        return "chosen"
    return "passed over" if candidate.passes_guard else "rejected: its two errors differ significantly"
