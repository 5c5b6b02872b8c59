"""The latest measurements that have a lab value, as the running calibration and adjustment see them."""

import sqlite3
from collections.abc import Mapping
from typing import NamedTuple

from assaycal.errors import SpectrumError
from assaycal.monitoring.lab_agreement import allowed_difference
from assaycal.monitoring.learning.learn import WINDOW
from assaycal.spectra.spectrum import Array
from assayd.channel import assay
from assayd.channel.setup import Setup
from assayd.channel.steps.adjustment import adjusted
from assayd.channel.steps.derivation import completed
from assayd.measurement import Measurement, Result, finite
from assayd.store import lab_values, measurements


class Pair(NamedTuple):
    measurement: Measurement
    lab: float
    result: Result
    """With today's adjustment and the calibration's own interval, and uncorrected unless it is derived."""
    row: Array | None
    """The spectrum after the model's pipeline, while it is stored."""


class _Known(NamedTuple):
    measurement: Measurement
    plain: tuple[Result, ...]
    rows: Mapping[str, Array]


class PairReader:
    """For one setup of one product. Each spectrum is read and predicted once."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._known: dict[int, _Known] = {}

    def latest(self, connection: sqlite3.Connection) -> dict[str, list[Pair]]:
        """By property, oldest first. The errors of an earlier calibration say nothing of this one."""
        setup = self._setup
        values = {
            name: lab_values.latest(connection, setup.name, setup.product, setup.calibration.id, name, WINDOW)
            for name in setup.properties
        }
        self._known = {
            number: self._known.get(number) or self._read(connection, number)
            for number in {number for each in values.values() for number in each}
        }
        pairs = {
            name: [pair for number, lab in each.items() if (pair := self._pair(number, name, lab))]
            for name, each in values.items()
        }
        return {
            name: sorted(each, key=lambda pair: (pair.measurement.rank, pair.measurement.id))
            for name, each in pairs.items()
            if each
        }

    def _pair(self, number: int, name: str, lab: float) -> Pair | None:
        measurement, plain, rows = self._known[number]
        results = adjusted(plain, self._setup.adjustments)
        if name in self._setup.settings.derived:
            results = completed(tuple(_as_corrected(each, measurement) for each in results), self._setup)
        result = next((each for each in results if each.property == name), None)
        # Mixed material, or what may have been a standard, is not what the lab was sent.
        if result is None or not {"changeover", "maybe_not_product"}.isdisjoint(result.flags):
            return None
        return Pair(measurement, lab, result, rows.get(name))

    def _read(self, connection: sqlite3.Connection, number: int) -> _Known:
        """The stored interval may be one that the lab had set, so the calibration's is worked out again."""
        calibration = self._setup.calibration
        measurement = measurements.get(connection, number)
        assert measurement is not None
        try:
            spectrum = assay.prepare(measurements.evidence_of(connection, measurement), self._setup)
            again = {
                each.property: assay.half_width(each) for each in assay.predict(spectrum, self._setup, ())
            }
            standardized = calibration.standardize(spectrum)
        except SpectrumError:
            again, standardized = {}, None
        plain, rows = [], {}
        for model in calibration.models:
            if (stored := measurement.result(model.name)) is None:
                continue
            value = stored.value if stored.model_value is None else stored.model_value
            half = again.get(model.name) or finite(allowed_difference(model, stored.leverage or 0.0))
            low, high = (None, None) if half is None else (value - half, value + half)
            plain.append(stored._replace(value=value, low=low, high=high, model_value=value))
            if standardized is not None and calibration.grid.times is None:
                rows[model.name] = model.pipeline.apply(standardized)[0]
        return _Known(measurement, tuple(plain), rows)


def _as_corrected(result: Result, measurement: Measurement) -> Result:
    published = measurement.result(result.property)
    if not (published and published.correction):
        return result
    low, high = (
        None if end is None else end + published.value - result.value for end in (result.low, result.high)
    )
    return result._replace(value=published.value, low=low, high=high)
