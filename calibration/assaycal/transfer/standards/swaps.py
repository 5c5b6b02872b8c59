"""Signs that standards were given one another's ids or reference values, or are of another kind."""

from dataclasses import dataclass

import numpy as np

from assaycal.calibration.calibration import Calibration
from assaycal.spectra.spectrum import Array
from assaycal.transfer.figures import own_error, values_of
from assaycal.transfer.standards.screening import without_baselines
from assaycal.transfer.standards.table import Mask, Standards, listing

_FEWEST = 3
_FEWEST_BY_VALUE = 6
# How many times smaller the squared mismatch must become under other ids, for a swap to be evident.
_EVIDENT = 4.0
_EVIDENT_BY_VALUE = 20.0
_INVERTED = -0.5  # the correlation of most pairs
_CONFLICT = 4.0  # times the model's RMSECV


@dataclass(frozen=True, eq=False)
class Swap:
    """``isolated`` says that most standards are plainly under their own ids, and so can serve."""

    involved: Mask
    isolated: bool
    message: str


def swapped(standards: Standards) -> Swap | None:
    """The paired standards whose spectra match one another's ids far better, if there are any.

    Offset, gain and blur leave the right assignment the best one, so they raise no false alarm.
    """
    pairs = standards.take(standards.paired)
    if len(pairs) < _FEWEST or pairs.secondary.shape != pairs.primary.shape:
        return None
    from scipy.optimize import linear_sum_assignment

    new, old = _shapes(pairs.secondary), _shapes(pairs.primary)
    mismatch = np.maximum(np.vecdot(new, new)[:, None] + np.vecdot(old, old) - 2 * new @ old.T, 0.0)
    _, match = linear_sum_assignment(mismatch)
    found, usual = mismatch[np.arange(len(pairs)), match], np.diag(mismatch)
    # Two like samples can trade places by chance, but then neither fits its own id unusually badly.
    typical = max(np.median(found), 1e-12)
    involved, seen = [], set[int]()
    for start in np.flatnonzero(match != np.arange(len(pairs))).tolist():
        ring = []
        while start not in seen:
            seen.add(start)
            ring.append(start)
            start = int(match[start])
        # One wrong spectrum pushes sound ones off their own ids, so the rest of the ring must show the swap.
        rest = sorted(ring, key=lambda row: usual[row])[:-1]
        if rest and usual[rest].mean() > _EVIDENT * max(found[rest].mean(), typical):
            involved += ring
    if not involved:
        return None
    likenesses = [f"{pairs.samples[row]} looks like {pairs.samples[match[row]]}" for row in involved]
    return Swap(
        np.isin(np.arange(len(standards)), np.flatnonzero(standards.paired)[involved]),
        2 * len(seen) < len(pairs),
        f"standards are evidently swapped: {listing(likenesses)}",
    )


def inverted(standards: Standards) -> list[str]:
    """A message if the new spectra fall where the primary's rise, as %T does against absorbance."""
    pairs = standards.take(standards.paired)
    if not len(pairs) or pairs.secondary.shape != pairs.primary.shape:
        return []
    new, old = (
        without_baselines(rows - rows.mean(axis=1, keepdims=True))
        for rows in (pairs.secondary, pairs.primary)
    )
    if np.mean(np.vecdot(new, old) < _INVERTED * np.sqrt(np.vecdot(new, new) * np.vecdot(old, old))) > 0.5:
        return [
            "the new spectra are upside down, as if one instrument gave %T or reflectance and the other "
            "absorbance; export the same kind from both"
        ]
    return []


def _shapes(rows: Array) -> Array:
    """How the rows differ from their mean, scaled to a total size of 1."""
    centred = without_baselines(rows - rows.mean(axis=0))
    return np.asarray(centred / (np.linalg.norm(centred) or 1.0))


def doubts(calibration: Calibration, standards: Standards, on_record: Array) -> list[str]:
    """What speaks against the reference values. ``on_record`` are those that the primary's data give."""
    if standards.paired.any():
        return _conflicts(calibration, standards, on_record)
    return _swapped_values(calibration, standards, values_of(calibration.models, standards.secondary))


def _swapped_values(calibration: Calibration, standards: Standards, predicted: Array) -> list[str]:
    """Two unpaired standards whose reference values, if exchanged, fall into line with the predictions."""
    messages = []
    for name, values, seen in zip(calibration.properties, standards.references.T, predicted.T, strict=True):
        known = np.flatnonzero(np.isfinite(values) & np.isfinite(seen))
        if len(known) < _FEWEST_BY_VALUE or not np.ptp(values[known]) or not np.ptp(seen[known]):
            continue
        x, y = (each[known] - each[known].mean() for each in (seen, values))
        x, y = x / np.linalg.norm(x), y / np.linalg.norm(y)
        exchanged = x @ y - np.subtract.outer(x, x) * np.subtract.outer(y, y)
        if 1 - max(x @ y, 0.0) ** 2 > _EVIDENT_BY_VALUE * max(1 - exchanged.max() ** 2, 1e-6):
            first, second = (standards.samples[known[row]] for row in divmod(exchanged.argmax(), len(x)))
            messages.append(f"the {name} values of {first} and {second} look swapped; check them")
    return messages


def _conflicts(calibration: Calibration, standards: Standards, on_record: Array) -> list[str]:
    """Standards whose reference values are not those that the primary's data give for the same ids."""
    own = np.array([own_error(model, np.inf) for model in calibration.models])
    gap = np.abs(standards.references - on_record)
    differ = np.any(gap > _CONFLICT * own + 1e-3 * np.abs(on_record), axis=1) & standards.paired
    if not differ.any():
        return []
    return [
        f"{standards.named(differ)}: the reference values are not those of the primary's samples with the "
        "same ids, so they may be other samples; if they are, give them ids of their own"
    ]
