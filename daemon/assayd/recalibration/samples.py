"""The spectra that a request names: a file's, stored measurements, or those with lab values."""

import json
import sqlite3
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import takewhile
from pathlib import Path

import numpy as np

from assaycal.errors import SpectrumError
from assaycal.spectra.spectrum import SampleSet, Spectrum
from assaycal.transfer.standards.table import Mask
from assayd.channel import assay
from assayd.channel.setup import Setup
from assayd.config.recalibrate import StoredStandards
from assayd.config.values import matches
from assayd.errors import RecalibrationError
from assayd.measurement import Measurement
from assayd.store import calibrations, lab_values, measurements, renames
from assayd.store.database import Database
from assayd.store.statements import slots
from assayio.datasets import read_dataset, read_samples_for

# A pattern that takes more than this has caught the process spectra, and fitting them would take hours.
_MOST_STORED = 2000


def chosen(
    database: Database, wanted: Path | StoredStandards, setup: Setup, primary: SampleSet | None
) -> tuple[SampleSet, list[str]]:
    """What ``secondary`` names, and a notice for each measurement that fits but can't serve."""
    if isinstance(wanted, Path):
        return from_file(wanted, setup), []
    with database.reading() as connection:
        return _from_store(connection, wanted, setup, primary)


def read(path: Path, setup: Setup, column: str | None = None) -> SampleSet:
    """A file, or a folder of them."""
    if path.is_dir():
        return read_dataset(
            [path], setup.all_properties, column=column, known=_calibration_ids(setup)
        ).samples
    return read_samples_for(setup.all_properties, path, column=column)


def of_product(data: SampleSet, setup: Setup) -> SampleSet:
    """Without the samples that are known to be of other products only, by their ids."""

    def owned(one: Setup) -> Mask:
        stored, product = one.calibration.primary.calibration_set, one.settings.products.get(one.product)
        ids, patterns = set(stored.samples if stored else ()), product.match if product else ()
        return np.array([each in ids or matches(patterns, each, "") for each in data.samples], bool)

    owners = {product: owned(setup.for_product(product)) for product in setup.products}
    sharing = [owners[name] for name, each in setup.products.items() if each.configured == setup.configured]
    kept = np.any(sharing, axis=0) | ~np.any(list(owners.values()), axis=0)
    return data if kept.all() else data.take(np.flatnonzero(kept))


def latest(database: Database, setup: Setup, count: int) -> tuple[SampleSet, float]:
    """Of the channel's last few measurements those of this product, and when the first was made."""
    clause = "WHERE +channel = ? AND kind = 'process' AND status != 'rejected' ORDER BY id DESC LIMIT ?"
    with database.reading() as connection, suppress(RecalibrationError):
        found = measurements.select(connection, clause, setup.name, count)
        found = [each for each in found if each.product == setup.product]
        return _as_set(connection, found, [""] * len(found), setup)[0], min(each.made_at for each in found)
    return SampleSet(()), 0.0


def _calibration_ids(setup: Setup) -> set[str]:
    sets = (each.calibration.primary.calibration_set for each in setup.products.values())
    return {sample for stored in sets if stored for sample in stored.samples}


def from_file(path: Path, setup: Setup) -> SampleSet:
    """Spectra of the channel's instrument, so the config's units apply to them, unless those are raw."""
    instrument = setup.settings.instrument
    found = read(path, setup, instrument.column)
    if instrument.y_kind in assay.RAW_KINDS:
        instrument = instrument.model_copy(update={"y_kind": None})
    settings = setup.settings.model_copy(update={"instrument": instrument, "interferogram": None})
    return SampleSet(tuple(assay.declare(spectrum, settings) for spectrum in found.spectra), found.references)


def _stored_ids(connection: sqlite3.Connection, wanted: StoredStandards, channel: str) -> list[int]:
    """The measurements that the table picks, oldest first. An idle one is never among them."""
    names = renames.names_of(connection, channel)
    rows = connection.execute(
        "SELECT id, calibration, received_at, sample, source, kind FROM measurements "
        f"WHERE channel IN ({slots(len(names))}) AND kind IN ('process', 'standard', 'check') "
        f"AND measured_at BETWEEN ? AND ? ORDER BY {measurements.RANK}, id",
        (*names, wanted.since or 0.0, wanted.until or np.inf),
    )
    picked = [
        (number, calibration, received)
        for number, calibration, received, sample, source, kind in rows
        if (matches(wanted.match, sample, source) if wanted.match else kind == "standard")
    ]
    if wanted.since is None and picked:
        # The standards of an earlier lamp fit the pattern too, and would be averaged with the new ones.
        _, newest, then = picked[-1]
        history = reversed(calibrations.activations(connection, channel))
        in_use = {newest, *{each.product: each.calibration for each in history if each.at <= then}.values()}
        picked = list(takewhile(lambda each: each[1] in in_use, reversed(picked)))[::-1]
    return [number for number, *_ in picked]


def _from_store(
    connection: sqlite3.Connection, wanted: StoredStandards, setup: Setup, primary: SampleSet | None
) -> tuple[SampleSet, list[str]]:
    numbers = _stored_ids(connection, wanted, setup.name)
    if not 0 < len(numbers) <= _MOST_STORED:
        raise RecalibrationError(
            f"{len(numbers) or 'no'} stored measurements fit the `secondary` table; "
            "check match, since and until (UTC) against `assayd results`"
        )
    found = [measurement for number in numbers if (measurement := measurements.get(connection, number))]
    if wanted.samples and len(wanted.samples) != len(found):
        raise RecalibrationError(
            f"`samples` names {len(wanted.samples)} standards, but {len(found)} measurements fit; "
            "give one id for each, or narrow since and until"
        )
    known = set(primary.samples) if primary else _calibration_ids(setup)
    ids = wanted.samples or [_known_id(measurement.sample, wanted.match, known) for measurement in found]
    if not all(ids):
        raise RecalibrationError(
            "some of these measurements have no sample id; list the ids in `samples`, in order"
        )
    return _as_set(connection, found, ids, setup)


def with_lab_values(connection: sqlite3.Connection, setup: Setup) -> tuple[SampleSet, list[str]]:
    """Only what speaks of the instrument as it is now: not an earlier lamp's spectra, nor a past fault's.

    The set is empty if the product has no such measurement.
    """
    found = measurements.select(
        connection,
        "WHERE id IN (SELECT measurement FROM lab_values WHERE channel = ?) AND calibration = ? "
        "AND product = ? AND kind IN ('process', 'standard') ORDER BY id",
        *(setup.name, setup.calibration.id, setup.product),
    )
    spoilt, faults = (
        {"saturated", "repeated", "changeover", "maybe_not_product"},
        list(_past_faults(connection, setup.name)),
    )
    found = [each for each in found if not any(each.id in fault for fault in faults)]
    found = [each for each in found if not any(spoilt.intersection(result.flags) for result in each.results)]
    own_set = setup.calibration.calibration_set
    # Ids recur in a plant, and equal ids would count as replicates.
    ids = {f"{each.sample}#{each.id}": each for each in found}
    new = {sample: each for sample, each in ids.items() if own_set is None or sample not in own_set.samples}
    return _as_set(connection, list(new.values()), list(new), setup) if new else (SampleSet(()), [])


def _past_faults(connection: sqlite3.Connection, channel: str) -> Iterator[range]:
    """The ids between two passes of a check standard that failed in between."""
    last_pass: dict[str, int] = {}
    failing: set[str] = set()
    query = (
        "SELECT standard, measurement, verdict FROM checks WHERE channel = ? ORDER BY standard, measurement"
    )
    for standard, number, verdict in connection.execute(query, (channel,)):
        if json.loads(verdict)["failure"]:
            failing.add(standard)
            continue
        if standard in failing:
            failing.remove(standard)
            yield range(last_pass.get(standard, 0), number)
        last_pass[standard] = number


def _known_id(sample: str, patterns: Sequence[str], known: Collection[str]) -> str:
    """Operators mark standards with a prefix: ``STD-corn07`` is the set's ``corn07``."""
    for pattern in patterns if sample not in known else ():
        prefix = pattern.partition("*")[0]
        rest = sample[len(prefix) :].lstrip("-_ .")
        if sample.casefold().startswith(prefix.casefold()) and rest in known:
            return rest
    return sample


def _as_set(
    connection: sqlite3.Connection, found: Sequence[Measurement], ids: Sequence[str], setup: Setup
) -> tuple[SampleSet, list[str]]:
    spectra: list[Spectrum] = []
    references, notices = [], []
    for measurement, sample in zip(found, ids, strict=True):
        try:
            if any("saturated" in result.flags for result in measurement.results):
                raise SpectrumError("the detector was saturated")
            spectrum = assay.prepare(measurements.evidence_of(connection, measurement), setup)
        except SpectrumError as error:
            notices.append(f"measurement {measurement.id} ({measurement.source}) is left out: {error}")
            continue
        spectra.append(replace(spectrum, sample=sample))
        references.append(lab_values.of_measurement(connection, setup.name, measurement.id))
    if not spectra:
        raise RecalibrationError("; ".join(["none of the chosen measurements can serve", *notices[:1]]))
    names = [name for name in setup.all_properties if any(name in known for known in references)]
    columns = {name: np.array([known.get(name, np.nan) for known in references]) for name in names}
    return SampleSet(tuple(spectra), columns), notices
