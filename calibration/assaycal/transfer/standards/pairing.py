"""From the spectra that the user gave to the standards that a method can use."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from assaycal.calibration.calibration import Calibration
from assaycal.errors import SpectrumError, TransferError
from assaycal.spectra.banded import Index
from assaycal.spectra.grid import Grid
from assaycal.spectra.interpolation import ROUNDING
from assaycal.spectra.spectrum import Array, SampleSet
from assaycal.spectra.units import convert_x
from assaycal.transfer.figures import values_of
from assaycal.transfer.standards.table import Standards, listing

_LEAST_COVERED = 0.5


def by_sample(samples: Sequence[str], rows: Array) -> tuple[tuple[str, ...], Array]:
    """The distinct ids in order of appearance, and for each the mean of its rows' known values."""
    position = {sample: row for row, sample in enumerate(dict.fromkeys(samples))}
    groups, known = [position[sample] for sample in samples], np.isfinite(rows)
    sums, counts = np.zeros((2, len(position), rows.shape[1]))
    np.add.at(sums, groups, np.where(known, rows, 0.0))
    np.add.at(counts, groups, known)
    return tuple(position), sums / np.where(counts > 0, counts, np.nan)


def for_samples(wanted: Sequence[str], samples: Sequence[str], rows: Array) -> Array:
    """The mean row of each wanted id; NaN for one that ``samples`` lacks."""
    found = dict(zip(*by_sample(samples, rows), strict=True))
    return np.array([found.get(sample, np.full(rows.shape[1], np.nan)) for sample in wanted])


def reference_table(data: SampleSet, properties: Sequence[str]) -> Array:
    """Shape (spectra, properties). A column's name may differ from the property's in its letter case."""
    folded, unknown = {name.casefold(): y for name, y in data.references.items()}, np.full(len(data), np.nan)
    table = np.column_stack(
        [data.references.get(name, folded.get(name.casefold(), unknown)) for name in properties]
    )
    if len(bad := np.flatnonzero(np.isinf(table).any(axis=1))):
        raise TransferError(
            f"{data.samples[bad[0]]} has an infinite reference value; correct it or leave it empty"
        )
    return table


def covered_part(grid: Grid, secondary: SampleSet) -> tuple[Grid, Index | None]:
    """The channels that all the spectra reach and, if some are missing, the nearest of them to each."""
    reached = np.ones(len(grid.x), bool)
    slack = ROUNDING / 2 * np.abs(np.diff(grid.x)).min(initial=np.ptp(grid.x))
    for spectrum in secondary.spectra:
        axis = convert_x(spectrum.x, spectrum.x_unit, grid.x_unit)
        reached &= (grid.x >= axis.min(initial=np.inf) - slack) & (
            grid.x <= axis.max(initial=-np.inf) + slack
        )
    if reached.all() or reached.mean() < _LEAST_COVERED or grid.times is not None:
        return grid, None  # where too little is reached, aligning the spectra says so
    inside = np.flatnonzero(reached)
    return grid.take(inside), np.arange(len(grid.x)).clip(inside[0], inside[-1]) - inside[0]


def counterparts(calibration: Calibration, secondary: SampleSet, primary: SampleSet | None) -> SampleSet:
    """The primary instrument's spectra of the standards: those given, or else the calibration's own."""
    if primary is None:
        stored = calibration.calibration_set
        primary = SampleSet(()) if stored is None else stored.measured()
        if secondary.numbered and len(secondary) != len(primary) and "1" in primary.samples:
            raise TransferError(
                "the standards' ids are only their row numbers, which would pair them with the calibration's "
                "first rows; give their ids as samples=, new ones if they are other samples"
            )
    wanted = set(secondary.samples) - {""}
    return primary.take([row for row, sample in enumerate(primary.samples) if sample in wanted])


def gather(calibration: Calibration, secondary: SampleSet, primary: SampleSet, grid: Grid) -> Standards:
    """One standard for each sample id of ``secondary``, whose spectra are aligned to ``grid``."""
    samples, rows = by_sample(secondary.samples, _aligned(grid, secondary, "new"))
    paired = for_samples(samples, primary.samples, _aligned(calibration.grid, primary, "primary"))
    own, others = (
        for_samples(samples, data.samples, reference_table(data, calibration.properties))
        for data in (secondary, primary)
    )
    with np.errstate(all="ignore"):
        predicted = values_of(calibration.models, np.nan_to_num(paired))
    predicted[np.isnan(paired[:, 0])] = np.nan
    return Standards(samples, rows, paired, np.where(np.isfinite(own), own, others), predicted)


def _aligned(grid: Grid, data: SampleSet, instrument: str) -> Array:
    try:
        return grid.align_all(data.spectra)
    except SpectrumError as error:
        raise TransferError(f"among the {instrument} instrument's standards, {error}") from None


def replicate_notices(secondary: SampleSet, primary: SampleSet | None) -> list[str]:
    notices = []
    for data, instrument in ((secondary, "new"), (primary, "primary")):
        counts = Counter(data.samples if data else ())
        if repeated := [sample for sample, count in counts.items() if count > 1]:
            notices.append(
                f"duplicated ids among the {instrument} instrument's standards are averaged as replicates: "
                + listing(repeated)
            )
    if primary and (
        unused := [each for each in dict.fromkeys(primary.samples) if each not in secondary.samples]
    ):
        notices.append(f"unpaired, measured on the primary instrument only, and not used: {listing(unused)}")
    return notices


def without_copies(standards: Standards) -> tuple[Standards, list[str]]:
    """Leaves out standards that share one spectrum, unless all else about them agrees too."""
    sharing = defaultdict(list)
    for row, spectrum in enumerate(standards.secondary):
        sharing[spectrum.tobytes()].append(row)
    kept, notices = np.ones(len(standards), bool), []
    for rows in (rows for rows in sharing.values() if len(rows) > 1):
        known = standards.truth[rows]
        alike = np.allclose(known, known[0], rtol=1e-9, atol=0, equal_nan=True)
        kept[rows[1:] if alike else rows] = False
        action = "the first is used" if alike else "none is used, since all but one must be mislabelled"
        names = listing([standards.samples[row] for row in rows])
        notices.append(f"duplicated: {names} have the very same spectrum; {action}")
    return standards.take(kept), notices
