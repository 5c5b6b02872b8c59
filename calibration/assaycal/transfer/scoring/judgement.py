"""The errors before and after a transfer, and what speaks against it."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from assaycal.calibration.calibration import Calibration
from assaycal.errors import SpectrumError
from assaycal.spectra.spectrum import Array, SampleSet
from assaycal.transfer import METHODS
from assaycal.transfer.base import Outcome
from assaycal.transfer.comparison import clearly_worse
from assaycal.transfer.figures import rms
from assaycal.transfer.preparation import Prepared
from assaycal.transfer.standards import swaps
from assaycal.transfer.standards.pairing import for_samples
from assaycal.transfer.standards.screening import odd_differences
from assaycal.transfer.standards.table import Standards

MARKS = "_marks"
"""The key of the standards' digests in a transfer's record."""

_ADVISED = 5
_FOREIGN = 100.0  # times the limit of Q


@dataclass(frozen=True, eq=False)
class Judgement:
    values_before: Array
    error_before: Mapping[str, float]
    error_after: Mapping[str, float]
    objections: tuple[str, ...]
    notices: tuple[str, ...]
    earlier_error: Mapping[str, float]


def judge(calibration: Calibration, secondary: SampleSet, prepared: Prepared, outcome: Outcome) -> Judgement:
    """``calibration`` is the one that was passed in, which may itself have been transferred."""
    standards, primary, truth = prepared.standards, prepared.task.calibration, prepared.standards.truth
    error_after, notices = rms(outcome.values - truth), _on_scoring(primary, standards, outcome)
    objections = list(prepared.objections)
    if outcome.transform is not None:
        aligned = replace(standards, secondary=outcome.standardized)
        swap = swaps.swapped(aligned)
        objections += swaps.inverted(aligned) or ([swap.message] if swap else [])
        notices += [] if objections else swaps.doubts(primary, standards, prepared.on_record)
        if not objections and (odd := odd_differences(primary, aligned)).any():
            notices.append(
                f"{standards.named(odd)}: the instruments differ far more than on the other standards; "
                "check the sample"
            )
    if objections:
        # Either the ids or the reference values are wrong, and there is no telling which.
        error_after = np.fmax(error_after, rms(outcome.values - prepared.on_record))
    before = baseline = _values(calibration, secondary, standards)
    if earlier_error := _earlier_error(calibration, standards):
        notices.append(
            "the calibration was itself transferred with some of these standards, so the error before is too "
            "kind; harm is judged against the primary's calibration"
        )
        baseline = _values(calibration.primary, secondary, standards)
    if outcome.cross_validated:
        for name in clearly_worse(primary, truth, baseline, outcome.values):
            column = calibration.properties.index(name)
            objections.append(
                f"{prepared.method} is clearly worse than doing nothing for {name}, with an RMSEP of "
                f"{error_after[column]:.3g} on left-out standards against {rms(baseline - truth)[column]:.3g}"
            )
    before_by_name, after_by_name = (
        dict(zip(calibration.properties, errors.tolist(), strict=True))
        for errors in (rms(before - truth), error_after)
    )
    return Judgement(before, before_by_name, after_by_name, tuple(objections), tuple(notices), earlier_error)


def marks(standards: Standards) -> list[str]:
    """A short digest of each spectrum, by which a later transfer knows the same measurement again."""
    return [hashlib.sha256(row.astype("<f4").tobytes()).hexdigest()[:6] for row in standards.secondary]


def _earlier_error(calibration: Calibration, standards: Standards) -> dict[str, float]:
    """Empty unless the calibration's last transfer had some of the same measurements."""
    recorded = [change.details for change in calibration.lineage if MARKS in change.details]
    if not recorded or set(str(recorded[-1][MARKS]).split()).isdisjoint(marks(standards)):
        return {}
    return {name: float(recorded[-1].get(f"{name} RMSEP") or 0) for name in calibration.properties}


def undone(calibration: Calibration, method: str) -> list[str]:
    """A message if the calibration has changes that a transfer, which starts from the primary, discards."""
    actions = [change.action for change in calibration.lineage if change.action != "combine"]
    if not (transfers := [place for place, action in enumerate(actions) if action in METHODS]):
        return []
    message = (
        f"{method} starts from the primary's calibration, so it replaces the earlier "
        f"{' and '.join(dict.fromkeys(actions[transfers[-1] :]))} and discards what that corrected"
    )
    return [message + ("; for a bias on top of that, use `adjust` in the config" if method == "bias" else "")]


def _values(calibration: Calibration, secondary: SampleSet, standards: Standards) -> Array:
    """Shape (n, properties); NaN if the calibration can't read these spectra."""
    used = secondary.take(
        [row for row, sample in enumerate(secondary.samples) if sample in standards.samples]
    )
    try:
        return for_samples(standards.samples, used.samples, calibration.predict(used).value)
    except SpectrumError:
        return np.full_like(standards.truth, np.nan)


def _on_scoring(calibration: Calibration, standards: Standards, outcome: Outcome) -> list[str]:
    notices = []
    if not outcome.cross_validated:
        notices.append(
            "too few standards to leave one out, so the transfer is not cross-validated and the error after "
            "is no forecast; validate it on other samples"
        )
    elif len(standards) < _ADVISED and outcome.transform is None:
        notices.append(
            f"too few standards ({len(standards)}) to know the error well; five to ten are advised"
        )
    stand_in = np.any(np.isnan(standards.references) & np.isfinite(standards.predicted), axis=0)
    if names := [name for name, lacking in zip(calibration.properties, stand_in, strict=True) if lacking]:
        notices.append(
            f"{', '.join(names)}: standards without a reference value are scored against the primary's "
            "prediction, which leaves the model's own error out"
        )
    if outcome.transform is None and _are_foreign(calibration, standards):
        notices.append(
            "the standards are quite unlike the calibration's samples, so their errors are no forecast for "
            "real ones; validate on those, or use them as standards"
        )
    return notices


def _are_foreign(primary: Calibration, standards: Standards) -> bool:
    """As glass is to grain."""
    if not standards.paired.all() or (limits := primary.models[0].limits) is None:
        return False
    _, q = limits.subspace.distances(primary.models[0].pipeline.apply(standards.primary))
    return bool(np.median(q) > _FOREIGN * limits.q)
