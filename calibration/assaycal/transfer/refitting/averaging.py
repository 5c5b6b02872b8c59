"""Refitting several models of one property for the new instrument, and averaging them.

Five or ten standards can't pick the best refit, so none is picked. The weights are those of least expected
error, drawn toward equal ones. That error has two parts: the cross-validated one on the primary, which rests
on the whole calibration set, and the one of left-out standards.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from assaycal.calibration.property_model import PropertyModel
from assaycal.models import Average, Member
from assaycal.models.base import Model
from assaycal.models.linear import Linear
from assaycal.spectra.banded import Index
from assaycal.spectra.spectrum import Array
from assaycal.transfer.figures import own_error, rms
from assaycal.transfer.refitting.candidates import Candidate, Pool, as_one
from assaycal.transfer.refitting.term import Basis, Demand, Term, with_term
from assaycal.transfer.standards.table import STANDARD_WEIGHT

# All difference spectra together count as this share of the calibration set. From 0.2 to 1 it hardly matters.
_DIFFERENCES = 0.5
_PIECES = 10
_PIECE_SIZE = 0.1  # of the mean difference
_LEAST_WEIGHT = 0.01  # a lighter member only costs time
_FEWEST_TO_SCORE = 3
_EVIDENT = 2.0  # standard errors
_PROOF = 0.99
_RIDGES_WITHOUT_SPECTRA = (1e6, 1.0, 1e-2, 1e-4, 1e-6)  # of the standards' sum of squares


@dataclass(frozen=True, eq=False)
class Seen:
    """The standards as one property sees them, preprocessed. NaN stands for what is unknown.

    Attributes:
        new: The new instrument's rows, (n, size), with the mean difference removed.
        as_measured: The same with that difference.
        old: The primary's.
        references: Shape (n,).
    """

    new: Array
    as_measured: Array
    old: Array
    references: Array

    @property
    def paired(self) -> Index:
        return np.flatnonzero(np.isfinite(self.old[:, 0]))


@dataclass(frozen=True, eq=False)
class Refit:
    """A refitted model, and how it does on the primary instrument.

    Attributes:
        error: Its cross-validated error there, and ``left_out`` its cross-validated value of each sample.
        offset: The part of the model's offset that makes up for the instruments' difference.
    """

    model: PropertyModel
    error: float
    left_out: Mapping[str, float]
    offset: float


def refit(model: PropertyModel, pool: Pool | None, seen: Seen, *, with_ridges: bool) -> Refit:
    """``pool`` is None for a model that came without its spectra."""
    error, left_out = 0.0, {}
    if pool is None:
        refitted = _without_spectra(model, seen)
    else:
        candidates = (pool.own, *(pool.ridges if with_ridges else ()))
        terms = [_terms(each, seen) for each in candidates]
        on_calibration = np.array(
            [
                each.errors + term.on_calibration
                for each, own in zip(candidates, terms, strict=True)
                for term in own
            ]
        )
        weights = _weights(on_calibration, np.array([term.on_standards for own in terms for term in own]))
        members = map(_member, candidates, terms, weights.reshape(len(candidates), -1))
        refitted, expected = _average(list(filter(None, members)), seen), weights @ on_calibration
        error, left_out = float(rms(expected[pool.problem.scored])), pool.by_sample(pool.y + expected)
    of_pairs, of_references = _offsets(refitted, seen, own_error(model, 0.0))
    model = replace(model, model=refitted, slope=1.0, offset=of_pairs + of_references)
    return Refit(model, error, left_out, of_pairs)


def _terms(candidate: Candidate, seen: Seen) -> tuple[Term, Term]:
    """One that makes the candidate ignore the pairs' differences and meet the references, and a cautious one.

    Instruments that differ much at some wavelengths will differ there from sample to sample too, in ways
    that a few standards don't show. So the cautious term also ignores each piece of the mean difference.
    """
    steps, predict = candidate.pipeline.apply, candidate.model.predict
    new, paired, known = steps(seen.new), seen.paired, np.flatnonzero(np.isfinite(seen.references))
    values, basis, demands = predict(new), candidate.basis, []
    difference = steps(seen.as_measured) - basis.mean
    if len(paired):
        old = steps(seen.old[paired])
        weight = _DIFFERENCES * len(candidate.errors) / max(len(paired) - 1, 1)
        demands.append(Demand(new[paired] - old, predict(old) - values[paired], weight, paired))
        difference = difference[paired] + basis.mean - old
    if len(known):
        # Where there are pairs, the calibration set has usually told what these samples hold.
        weight = 1.0 if np.isin(known, paired).all() else STANDARD_WEIGHT
        demands.append(Demand(new[known], seen.references[known] - values[known], weight, known))
    pieces = _PIECE_SIZE * difference.mean(axis=0) * _tapers(new.shape[1])
    slopes = (predict(basis.mean + 1e-3 * pieces) - predict(basis.mean - 1e-3 * pieces)) / 2e-3
    cautious = [*demands, Demand(pieces, -slopes, len(candidate.errors))]
    return basis.solve(demands or cautious, candidate.residuals), basis.solve(cautious, candidate.residuals)


def _tapers(size: int) -> Array:
    """Overlapping pieces of the axis, shape (pieces, size); their squares sum to 1."""
    distance = np.linspace(0, _PIECES - 1, size) - np.arange(_PIECES)[:, None]
    return np.asarray(np.cos(np.pi / 2 * distance.clip(-1, 1)))


def _weights(*parts: Array) -> Array:
    """Least squares on the errors, each part (candidates, n), with weights from 0 up that sum to 1.

    Refits that err alike share one weight, so many ridges can't outvote a network that is better than any.
    Each is also taken to have an error of its own, as large as the one seen, which evens the weights.
    """
    from scipy.optimize import nnls

    errors = np.hstack([part / np.sqrt(part.shape[1] or 1) for part in parts])
    sizes, identity = np.linalg.norm(errors, axis=1), np.eye(len(errors))
    if not sizes.min():
        return np.asarray(identity[sizes.argmin()])
    # Scaled by its own size, each weight is found as precisely however poor the worst refit is.
    design = np.vstack([errors.T / sizes, identity, sizes.min() / sizes])
    weights = nnls(design, np.arange(len(design)) == len(design) - 1)[0] / sizes
    weights[weights < _LEAST_WEIGHT * weights.sum()] = 0.0
    return np.asarray(weights / weights.sum())


def _member(candidate: Candidate, terms: Sequence[Term], weights: Array) -> Member | None:
    if not weights.any():
        return None
    model = with_term(candidate.model, _mean_of(terms, weights))
    return Member(candidate.pipeline, model, float(weights.sum()), candidate.name)


def _mean_of(terms: Sequence[Term], weights: Array) -> Linear:
    shares, parts = weights / weights.sum(), [term.linear for term in terms]
    return Linear(
        shares @ [each.coefficients for each in parts], float(shares @ [each.intercept for each in parts])
    )


def _average(members: Sequence[Member], seen: Seen) -> Model:
    if len(members) == 1 and not members[0].pipeline.steps:
        return members[0].model
    return Average(tuple(sorted(members, key=lambda member: -member.weight))).agreeing_on(seen.new)


def _without_spectra(model: PropertyModel, seen: Seen) -> Model:
    """Adds what the pairs' predictions lack, regressed on their spectra and averaged over several ridges.

    No calibration set holds such a term down, so it must prove itself against the first, a mere offset.
    """
    from scipy.special import fdtri

    if len(paired := seen.paired) <= _FEWEST_TO_SCORE:
        return as_one(model)
    rows = seen.new[paired]
    demand = Demand(rows, model.values(seen.old[paired]) - model.values(rows), 1.0, paired)
    spread = float(np.sum((rows - rows.mean(axis=0)) ** 2)) or 1.0
    terms = [Basis.empty(rows.shape[1], share * spread).solve([demand]) for share in _RIDGES_WITHOUT_SPECTRA]
    squares = np.array([term.on_standards @ term.on_standards for term in terms]) + np.finfo(float).tiny
    squares[1:] *= fdtri(len(paired) - 1, len(paired) - 1, _PROOF)
    return with_term(as_one(model), _mean_of(terms, (squares.min() / squares) ** 2))


def _offsets(model: Model, seen: Seen, error: float) -> tuple[float, float]:
    """What the pairs say must be added to the predictions, and what the reference values add to that.

    A few reference values are noisier than the pairs, so they count only as far as they prove a bias.
    """
    paired, values = seen.paired, model.predict(seen.new)
    misses = (seen.references - values)[np.isfinite(seen.references)]
    if not len(paired):
        return 0.0, float(misses.mean()) if len(misses) else 0.0
    of_pairs = float(np.mean(model.predict(seen.old[paired]) - values[paired]))
    if len(misses) < _FEWEST_TO_SCORE or not (bias := float(misses.mean()) - of_pairs):
        return of_pairs, 0.0
    chance = _EVIDENT**2 * max(error**2, float(misses.var(ddof=1))) / len(misses)
    return of_pairs, bias * max(1 - chance / bias**2, 0.0)
