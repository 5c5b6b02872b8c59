"""Choosing a network automatically: the step that Gemperline, Long and Gregoriou left to trial and error."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from assaycal.cross_validation import choose_by_press
from assaycal.models.base import Fitted, Problem
from assaycal.models.networks.architecture import Architecture
from assaycal.models.networks.assessment import Assessment, Assessor, Design
from assaycal.models.networks.committee import Candidate

# A difference in log evidence that is worth a larger network: odds of about 7 to 1.
EVIDENCE_MARGIN = 2.0
_MOST_NODES = 6
_MOST_FINALISTS = 3


def asked_architecture(problem: Problem) -> Architecture:
    notation = problem.recipe.options.get("network")
    return Architecture() if notation is None else Architecture.parse(str(notation))


def rank_nodes(assessor: Assessor, design: Design) -> list[Design]:
    """Hidden layers for these inputs, the most probable first.

    The layer starts as one linear node and gains tanh or quadratic nodes until two in a row have not helped.
    A sigmoid is a rescaled tanh, so it is not tried as well.
    """
    problem, nodes = assessor.problem, "L"
    scores = {nodes: assessor.evidence(replace(design, nodes=nodes))}
    while len(nodes) < min(len(max(scores, key=scores.__getitem__)) + 2, _MOST_NODES):
        problem.progress(f"{problem.name}: choosing hidden nodes", len(nodes), _MOST_NODES)
        grown = {
            layer: assessor.evidence(replace(design, nodes=layer)) - EVIDENCE_MARGIN * len(nodes)
            for layer in (nodes + "T", nodes + "Q")
        }
        nodes = max(grown, key=grown.__getitem__)
        scores |= grown
    return [replace(design, nodes=layer) for layer in sorted(scores, key=lambda layer: -scores[layer])]


def cross_validate_in_turn(assessor: Assessor, ranked: Sequence[Design], plain: Design) -> list[Assessment]:
    """The leading designs, until one passes the guard and beats the ``plain`` one, which comes in its turn."""
    baseline, finalists = assessor.assess(plain), list[Assessment]()
    for design in ranked:
        if design == plain or len(finalists) == _MOST_FINALISTS:
            break
        if finalists and len(design.nodes) > len(finalists[-1].design.nodes):
            continue  # more nodes are no cure for overfitting
        finalists.append(assessor.assess(design))
        if finalists[-1].passes_guard and finalists[-1].rmsecv < baseline.rmsecv:
            return [finalists.pop(), *finalists, baseline]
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
            f"({chosen.rmsecv:.3g}) differ significantly, a sign of overfitting or of outliers; trust the "
            "second, and validate it on new samples"
        )
    candidates = tuple(
        Candidate(str(each.design), each.rmsec, each.rmsecv, each.approximation, _verdict(each, chosen))
        for each in preferred
    )
    settings = {
        "network": str(Architecture(chosen.design.count, chosen.design.nodes)),
        "inputs": chosen.design.view.description,
        "committee": chosen.committee.output.shape[1],
        "effective weights": round(chosen.parameters, 1),
        "overfitting guard": f"{'passed' if chosen.passes_guard else 'failed'} (F = {chosen.error_ratio:.2f})",
    }
    model = replace(chosen.committee, candidates=candidates)
    factors = len(model.inputs.projection)
    return Fitted(model, chosen.left_out, factors, chosen.parameters, None, settings, tuple(notices))


def _verdict(candidate: Assessment, chosen: Assessment) -> str:
    if candidate is chosen:
        return "chosen"
    return "passed over" if candidate.passes_guard else "rejected: its two errors differ significantly"
