"""From one product's pairs to how it agrees with the lab, and what there is to learn."""

import sqlite3
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from assaycal.calibration.property_model import PropertyModel
from assaycal.monitoring import validation_tests
from assaycal.monitoring.gross_errors import doubtful
from assaycal.monitoring.lab_agreement import EXACT, LabAgreement, freedom_of, standard_error
from assaycal.monitoring.learning.learn import Pairs, learn, learn_interval
from assaycal.monitoring.learning.lesson import Lesson
from assaycal.monitoring.learning.refit import ridges
from assaycal.spectra.spectrum import Array
from assayd.channel import assay
from assayd.channel.lab_evidence import Agreement
from assayd.channel.setup import Setup
from assayd.lab.pairs import Pair, PairReader
from assayd.measurement import Adjustment, finite
from assayd.store.lab_lessons import StoredLesson

_LATEST_PAIRS = 40
# A correction follows about the last ten lab values. What it missed while it caught up is then past.
_TESTED_IF_CORRECTED = 10
# The error of such a result is the instrument's at the time. It counts for the alarm, but teaches nothing.
_FAULTS = frozenset(("check_failed", "saturated"))


class Finding(NamedTuple):
    agreement: Agreement
    lesson: StoredLesson | None


class Study:
    """For one setup of one product. It is prepared ahead, so that a new lab value is in force at once."""

    def __init__(self, setup: Setup) -> None:
        self._setup, self._pairs = setup, PairReader(setup)
        correct = bool(setup.settings.lab and setup.settings.lab.correct)
        names = setup.calibration.properties if correct else ()
        self._ridges = {name: ridges(setup.calibration, name) for name in names}

    def findings(self, connection: sqlite3.Connection) -> dict[str, Finding]:
        """For each property that has pairs."""
        derived = self._setup.settings.derived
        return {
            name: self._of_derived(name, pairs) if name in derived else self._of_model(name, pairs)
            for name, pairs in self._pairs.latest(connection).items()
        }

    def _of_model(self, name: str, pairs: Sequence[Pair]) -> Finding:
        setup = self._setup
        model = replace(setup.calibration.model(name), limits=setup.outlier_limits.get(name))
        adjustment = next(
            (each for each in setup.adjustments if each.property == name), Adjustment(name, 0.0, 1.0)
        )
        every, sound = _arrays(pairs), _sound(pairs)
        foreseen, lesson = every.value.copy(), None
        if sound.any():
            kept = [pair for pair, is_sound in zip(pairs, sound, strict=True) if is_sound]
            lesson, foreseen[sound], _ = learn(_arrays(kept), model, self._ridges.get(name))
        expected = standard_error(model)
        tested = _TESTED_IF_CORRECTED if lesson and lesson.correction else _LATEST_PAIRS
        agreement = _agreement(pairs, foreseen, expected, freedom_of(model), tested)
        used = _recent(sound & ~doubtful(every.value, every.lab, expected))
        unadjusted = _floats(pair.result.model_value for pair in pairs)
        current = validation_tests.Adjustment(adjustment.bias, adjustment.slope)
        proposed = validation_tests.propose(unadjusted[used], every.lab[used], expected, current)
        if proposed and proposed.slope > 0:
            agreement = agreement._replace(proposed_adjust=proposed)
        return self._finding(agreement, adjustment, lesson, model)

    def _of_derived(self, name: str, pairs: Sequence[Pair]) -> Finding:
        """Its interval is the worst case's, and tells no standard error to test the scatter against."""
        every, sound = _arrays(pairs), _sound(pairs)
        lesson = learn_interval(*(each[sound] for each in every[:3])) if sound.any() else None
        return self._finding(
            _agreement(pairs, every.value, 0.0, EXACT), Adjustment(name, 0.0, 1.0), lesson, None
        )

    def _finding(
        self, agreement: Agreement, adjustment: Adjustment, lesson: Lesson | None, model: PropertyModel | None
    ) -> Finding:
        if lesson is None or (lesson.half_width is None and lesson.correction is None):
            return Finding(agreement, None)
        agreement = agreement._replace(half_width=lesson.half_width)
        if model and (limits := model.limits):
            t2, q = max(lesson.t2 / limits.t2, 1.0), max(lesson.q / limits.q, 1.0)
            agreement = agreement._replace(t2_widened=t2, q_widened=q)
        return Finding(
            agreement, StoredLesson(0, self._setup.product, self._setup.calibration.id, adjustment, lesson)
        )


def _agreement(
    pairs: Sequence[Pair], values: Array, expected: float, freedom: float, tested: int = _LATEST_PAIRS
) -> Agreement:
    """``values`` have the correction that the earlier pairs gave, so none has seen its own lab value."""
    every, recent = _arrays(pairs), slice(-_LATEST_PAIRS, None)
    allowed = np.where(_recent(np.ones(len(pairs), bool), tested), every.half_width, np.nan)
    counted = LabAgreement.of(values[recent], every.lab[recent], allowed[recent])
    typos = doubtful(every.value, every.lab, expected)
    # The one value that a correction misses when a bias sets in is no lasting scatter.
    used = _recent(~typos & ~doubtful(values, every.lab, expected), tested)
    tests = validation_tests.judge(values[used], every.lab[used], expected, freedom)
    errors = every.value - every.lab
    return Agreement(
        *(counted.count, counted.bias, counted.rmsep, finite(counted.sep), counted.passes, counted.needed),
        agrees=not (counted.disagrees or tests.alarms) if counted.needed or any(tests) else None,
        tested=counted.tested,
        tests=tests,
        left_out=tuple(pairs[at].measurement.sample for at in np.flatnonzero(_recent(typos)).tolist()),
        uncorrected_bias=float(np.mean(errors[kept] if (kept := _recent(~typos)).any() else errors[recent])),
    )


def _recent(chosen: NDArray[np.bool_], count: int = _LATEST_PAIRS) -> NDArray[np.bool_]:
    return chosen & (np.arange(len(chosen)) >= len(chosen) - count)


def _sound(pairs: Sequence[Pair]) -> NDArray[np.bool_]:
    return np.array([_FAULTS.isdisjoint(pair.result.flags) for pair in pairs])


def _arrays(pairs: Sequence[Pair]) -> Pairs:
    rows = [pair.row for pair in pairs if pair.row is not None]
    return Pairs(
        value=_floats(pair.result.value for pair in pairs),
        lab=_floats(pair.lab for pair in pairs),
        half_width=_floats(assay.half_width(pair.result) for pair in pairs),
        t2=_floats(pair.result.t2 for pair in pairs),
        q=_floats(pair.result.q for pair in pairs),
        rows=np.array(rows) if len(rows) == len(pairs) else None,
    )


def _floats(numbers: Iterable[float | None]) -> Array:
    """None becomes NaN."""
    return np.array(list(numbers), dtype=np.float64)
