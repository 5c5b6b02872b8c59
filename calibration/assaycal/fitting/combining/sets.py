"""The calibration sets of several calibrations as one, in which each model finds just its own rows again."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from assaycal.calibration.calibration import Calibration
from assaycal.calibration.calibration_set import CalibrationSet
from assaycal.spectra.banded import Index
from assaycal.spectra.grid import Grid
from assaycal.spectra.spectrum import Array


@dataclass(eq=False)
class _Row:
    """``values`` has shape (scans, channels), with NaN where no set has the channel."""

    sample: str
    values: Array
    weight: float
    anchored: bool
    group: str
    references: dict[str, float] = field(default_factory=dict)

    def may_be(self, other: "_Row") -> bool:
        """Whether nothing shows that the two are different measurements."""
        apart = np.abs(self.values - other.values) > 1e-9 * np.nanmax(np.abs(self.values))
        return self.weight == other.weight and not (self.anchored or other.anchored or apart.any())

    def overlaps(self, other: "_Row") -> bool:
        return bool(np.isfinite(self.values + other.values).any())

    def take_in(self, other: "_Row") -> None:
        self.values = np.where(np.isnan(self.values), other.values, self.values)
        self.references |= other.references
        self.group = self.group or other.group


def merge_sets(
    parts: Sequence[Calibration], grid: Grid, places: Sequence[Index]
) -> tuple[CalibrationSet | None, list[dict[str, str]], list[str]]:
    """The set on ``grid``, each part's sample ids that had to change, and notices.

    ``places`` are the positions of each part's channels in ``grid``. A row has the reference values of the
    parts that were fitted on it and no others, so a model never meets the channels that a row lacks.
    """
    rows: list[_Row] = []
    renamed, notices = [], []
    for part, channels in zip(parts, places, strict=True):
        own = _rows_of(part.calibration_set, grid, channels)
        clashes = _clashes(rows, own)
        renamed.append({sample: f"{sample} ({part.properties[0]})" for sample in clashes})
        for row in own:
            row.sample = renamed[-1].get(row.sample, row.sample)
        if clashes:
            notices.append(
                f"{part.properties[0]}: {len(clashes)} of its sample ids belong to other spectra in another "
                f"set, so {clashes[0]!r} is now {renamed[-1][clashes[0]]!r}, and so on; check that the "
                "calibrations are for the same instrument"
            )
        rows = _merged(rows, own)
    if not rows:
        return None, renamed, notices
    values = np.array([row.values.ravel() for row in rows])
    lacking, anchored = np.isnan(values), np.array([row.anchored for row in rows])
    if lacking[~anchored].all(axis=0).any():
        notices.append("it keeps no calibration spectra, since an imported model has none for its range")
        return None, renamed, notices
    if count := int(np.sum(lacking.any(axis=1) & ~anchored)):
        notices.append(
            f"{count} of the {np.sum(~anchored)} stored spectra cover only their own calibration's range: "
            "they serve in a refit, but as a transfer's standards only with --primary"
        )
    weights, names = np.array([row.weight for row in rows]), [n for part in parts for n in part.properties]
    merged = CalibrationSet(
        grid,
        tuple(row.sample for row in rows),
        np.where(lacking, np.nanmean(values[~anchored], axis=0), values),
        {name: np.array([row.references.get(name, np.nan) for row in rows]) for name in names},
        weights=None if np.all(weights == 1) else weights,
        anchored=anchored if anchored.any() else None,
        groups=tuple(row.group for row in rows) if any(row.group for row in rows) else None,
        lacking=lacking if lacking.any() else None,
    )
    return merged, renamed, notices


def _rows_of(kept: CalibrationSet | None, grid: Grid, channels: Index) -> list[_Row]:
    if kept is None:
        return []
    values = np.full((len(kept), grid.size // len(grid.x), len(grid.x)), np.nan)
    stored = kept.rows if kept.lacking is None else np.where(kept.lacking, np.nan, kept.rows)
    values[:, :, channels] = stored.reshape(len(kept), -1, len(channels))
    return [
        _Row(
            sample,
            values[row],
            1.0 if kept.weights is None else float(kept.weights[row]),
            kept.anchored is not None and bool(kept.anchored[row]),
            kept.groups[row] if kept.groups else "",
            {name: float(column[row]) for name, column in kept.references.items()},
        )
        for row, sample in enumerate(kept.samples)
    ]


def _by_sample(rows: Sequence[_Row]) -> dict[str, list[_Row]]:
    found = defaultdict(list)
    for row in rows:
        found[row.sample].append(row)
    return found


def _clashes(rows: Sequence[_Row], added: Sequence[_Row]) -> list[str]:
    """The ids that both have, for spectra that are all different. A transfer would average those."""
    known = _by_sample(rows)
    return [
        sample
        for sample, own in _by_sample(added).items()
        if sample and known[sample] and not any(row.may_be(other) for row in own for other in known[sample])
    ]


def _merged(rows: Sequence[_Row], added: Sequence[_Row]) -> list[_Row]:
    """Each added row joins its twin, or else follows the row before it, so that both keep their order."""
    free, counts = _by_sample(rows), Counter(row.sample for row in added)
    as_many = {sample for sample, count in counts.items() if len(free[sample]) == count}
    after: dict[_Row | None, list[_Row]] = defaultdict(list)
    last = None
    for row in added:
        # Without a channel in common, only their order tells which replicates are the same.
        twins = (each for each in free[row.sample] if row.sample in as_many or each.overlaps(row))
        if twin := next((each for each in twins if each.may_be(row)), None):
            free[row.sample].remove(twin)
            twin.take_in(row)
            last = twin
        else:
            after[last].append(row)
    if last is None:
        return [*rows, *added]
    return [*after[None], *(each for row in rows for each in (row, *after[row]))]
