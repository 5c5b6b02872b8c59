"""Judging readings one after another, each in the light of those before it. Nothing here is stored yet."""

import copy
import hashlib
import time

import structlog

from assaycal.errors import AssayError, SpectrumError
from assaycal.monitoring.outlier_share import WINDOW
from assaycal.spectra.spectrum import Spectrum
from assayd.channel import assay, checks, marks, recognition
from assayd.channel.memory import Memory
from assayd.channel.setup import Setup
from assayd.measurement import Evidence, Measurement
from assayio.sources.base import Reading

log = structlog.get_logger()


class Batch:
    def __init__(self, setup: Setup, memory: Memory, posted: list[marks.Mark]) -> None:
        self.setup = setup
        self.memory = copy.copy(memory)
        self.memory.marks = marks.merge(memory.marks, posted, time.time())
        self.evidence: list[Evidence] = []
        self.verdicts: list[checks.Verdict] = []

    def add(self, reading: Reading) -> None:
        evidence = self._recognise(reading)
        measurement, prepared = evidence.measurement, None
        try:
            prepared = self._assay(evidence, reading)
        except AssayError as error:
            measurement.reason = _storable(str(error))
        except Exception as error:
            _reject_for_defect(measurement, error)
        if measurement.kind == "process":
            self._note_process(measurement)
        elif measurement.kind == "check":
            try:
                self._note_check(measurement, prepared)
            except Exception as error:
                _reject_for_defect(measurement, error)
                self._note_check(measurement, None)
        elif measurement.kind != "standard":
            self._note_reference(evidence)
        if measurement.supersedes(self.memory.newest):
            self.memory.newest = measurement
        self.evidence.append(evidence)

    def _recognise(self, reading: Reading) -> Evidence:
        settings, received_at = self.setup.settings, time.time()
        spectrum = None if reading.spectrum is None else assay.declare(reading.spectrum, settings)
        measured_at = recognition.time_of(reading, settings, received_at)
        written_at = min(reading.written_at or received_at, received_at)
        marked, self.memory.marks = marks.spend(self.memory.marks, measured_at, written_at)
        kind, standard = recognition.kind_of(reading, spectrum.y_kind if spectrum else None, marked, settings)
        measurement = Measurement(
            channel=self.setup.name,
            sample=_storable(reading.sample),
            source=_storable(reading.origin),
            kind=kind,
            measured_at=measured_at,
            received_at=received_at,
            calibration=self.setup.calibration.id,
            standard=standard,
        )
        return Evidence(measurement, spectrum, reading.identity)

    def _assay(self, evidence: Evidence, reading: Reading) -> Spectrum | None:
        """Give the measurement its results, and return the spectrum that the calibration saw."""
        measurement, memory = evidence.measurement, self.memory
        if evidence.spectrum is None:
            raise SpectrumError(reading.error or "it could not be read")
        if measurement.kind in ("background", "dark"):
            assay.check_reference(evidence, self.setup)
            return None
        flags: tuple[str, ...] = ()
        digest = hashlib.sha256(evidence.spectrum.y.tobytes()).hexdigest()[:32]
        if product := measurement.kind == "process":
            flags += ("repeated",) if digest in (memory.last_spectrum, memory.last_of_any_kind) else ()
            flags += ("check_failed",) if self._under_failed_check(measurement) else ()
            memory.last_spectrum = digest
        memory.last_of_any_kind = digest
        if assay.needs_background(evidence.spectrum, self.setup):
            evidence.background, evidence.dark = memory.background, memory.dark
            flags += ("background_old",) if self._background_is_old(measurement) else ()
        prepared = assay.prepare(evidence, self.setup)
        flags += ("saturated",) if assay.is_saturated(evidence, self.setup, reading.full_scale) else ()
        measurement.results = assay.predict(prepared, self.setup, flags, product=product)
        return prepared

    def _under_failed_check(self, measurement: Measurement) -> bool:
        configured = self.setup.settings.check_standards
        return any(
            state.condemns(measurement) for name, state in self.memory.checks.items() if name in configured
        )

    def _background_is_old(self, measurement: Measurement) -> bool:
        if (background := self.memory.background) is None:
            return False
        age = abs(measurement.live_at - background.measurement.live_at)
        return self.memory.background_refused or age > self.setup.settings.instrument.background_max_age

    def _note_process(self, measurement: Measurement) -> None:
        memory = self.memory
        memory.process_count += 1
        if measurement.supersedes(memory.newest_process):
            memory.newest_process = measurement
        if not measurement.results:
            return
        if measurement.supersedes(memory.newest_valued):
            memory.publish_value(measurement)
        earlier = memory.outliers if memory.outliers_under == measurement.calibration else ()
        outlier = any("q" in result.flags or "t2" in result.flags for result in measurement.results)
        memory.outliers, memory.outliers_under = (*earlier, outlier)[-WINDOW:], measurement.calibration

    def _note_check(self, measurement: Measurement, prepared: Spectrum | None) -> None:
        name = measurement.standard
        verdict = checks.judge(self.memory.checks.get(name), measurement, prepared, self.setup)
        if verdict.failure:
            measurement.results = tuple(
                r._replace(flags=(*r.flags, "check_failed")) for r in measurement.results
            )
        self.memory.checks = {**self.memory.checks, name: verdict.after}
        self.verdicts.append(verdict)

    def _note_reference(self, evidence: Evidence) -> None:
        measurement = evidence.measurement
        earlier: Evidence | None = getattr(self.memory, measurement.kind)
        if not measurement.supersedes(earlier.measurement if earlier else None):
            return
        if measurement.kind == "background":
            self.memory.background_refused = bool(measurement.reason)
        if not measurement.reason:
            setattr(self.memory, measurement.kind, evidence)


def _reject_for_defect(measurement: Measurement, error: Exception) -> None:
    """One spectrum that trips a defect must not hold up those behind it."""
    log.exception("internal error", channel=measurement.channel, source=measurement.source)
    measurement.results = ()
    measurement.reason = _storable(f"internal error ({error!r}); please report it with this spectrum")


def _storable(text: str) -> str:
    """Text from a file may hold lone surrogates, which SQLite refuses, and NUL, at which it would cut."""
    return text.encode("utf-8", "backslashreplace").decode().replace("\0", "\\0")
