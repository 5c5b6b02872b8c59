"""A channel's memory in the store. It is saved in the same transaction as the measurements that made it."""

import math
import sqlite3
import time
from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

from assaycal.monitoring.charts import ControlChart
from assaycal.monitoring.spectrum_history import SpectrumHistory
from assayd.channel.check_figures import Baseline, ChartPoint, SpectrumChange
from assayd.channel.marks import Mark
from assayd.channel.memory import Memory
from assayd.channel.setup import basis_of
from assayd.channel.steps.checks import CheckState
from assayd.channel.steps.conversion import References
from assayd.channel.steps.products import Change
from assayd.channel.steps.publication import Values
from assayd.channel.steps.recognition import DIGEST_LENGTH, digest_of
from assayd.channel.timeline import Clock, Offsets, Previous, Timeline
from assayd.errors import DamageError
from assayd.measurement import Evidence, Measurement
from assayd.store import calibrations, measurements, memories, renames, spectra
from assayd.store.incidents import InDoubt
from assayd.store.statements import slots

_TOPIC, _CHECK_TOPIC = "channel", "check:"
_OF_MEMORY = ("newest", "newest_process", "idle_since")
_OF_CHECK = ("last", "last_good", "first_failed", "cleared_by", "baseline_from")
# Bounds the first start after an upgrade from schema 1, which kept no digests of the checks' spectra.
_CHECKS_DIGESTED = 1000

Json = dict[str, Any]


def numbered(memory: Memory, first_free: int) -> Memory:
    """With the lasting ids of its measurements."""

    def of(holder: object, names: tuple[str, ...]) -> dict[str, Any]:
        held = ((name, getattr(holder, name)) for name in names)
        return {name: each.numbered(first_free) for name, each in held if each is not None}

    window = memory.values.window
    new = bisect_left(window, True, key=lambda each: each.id < 0)
    window = (*window[:new], *(each.numbered(first_free) for each in window[new:]))
    return memory._replace(
        **of(memory, _OF_MEMORY),
        references=memory.references._replace(**of(memory.references, ("background", "dark"))),
        values=memory.values._replace(**of(memory.values, ("newest",)), window=window),
        checks={
            name: replace(state, **of(state, _OF_CHECK)) if state.last.id < 0 else state
            for name, state in memory.checks.items()
        },
    )


def save(connection: sqlite3.Connection, channel: str, memory: Memory, before: Memory) -> None:
    values, (background, dark, refused) = memory.values, memory.references
    saved = {
        **_ids(memory, _OF_MEMORY),
        "newest_valued": values.newest and values.newest.id,
        "age_unknown": values.made_on_steady_clock == -math.inf,
        "basis": values.basis,
        "outliers": list(map(int, values.outliers)),
        "flags": values.flags,
        "window": (values.window[0].id, values.window[-1].id) if values.window else None,
        "background": background and background.measurement.id,
        "dark": dark and dark.measurement.id,
        "background_refused": refused,
        "process_count": memory.process_count,
        "last_spectrum": memory.last_spectra[0],
        "last_of_any_kind": memory.last_spectra[1],
        "marks": memory.marks,
        "products": memory.products,
        "timeline": memory.timeline,
    }
    memories.remember(connection, channel, _TOPIC, saved)
    for name, state in memory.checks.items():
        if state is not before.checks.get(name):
            memories.remember(connection, channel, _CHECK_TOPIC + name, _check_as_json(state))
    for name in before.checks.keys() - memory.checks.keys():
        memories.forget(connection, channel, _CHECK_TOPIC + name)


def load(connection: sqlite3.Connection, channel: str) -> Memory:
    """It also reads what schema 1 saved, which has fewer keys."""
    topics, history = memories.recall(connection, channel), calibrations.activations(connection, channel)
    checks = {
        topic.removeprefix(_CHECK_TOPIC): _check(connection, channel, content)
        for topic, content in topics.items()
        if topic.startswith(_CHECK_TOPIC)
    }
    memory = Memory(since=history[-1].at if history else time.time(), checks=checks)
    if (saved := topics.get(_TOPIC)) is None:
        return memory
    memory = memory._replace(**_measurements(connection, saved, _OF_MEMORY))
    references = (measurements.get(connection, saved[name]) for name in ("background", "dark"))
    background, dark = (each and _reference(connection, each) for each in references)
    highest = memory.newest.rank if memory.newest else 0.0
    return memory._replace(
        timeline=_timeline(saved["timeline"]) if "timeline" in saved else Timeline(highest_rank=highest),
        marks=tuple(Mark(*mark) for mark in saved["marks"]),
        references=References(background, dark, saved["background_refused"]),
        products=tuple(Change(*change) for change in saved.get("products", ())),
        values=_values(connection, channel, saved),
        process_count=saved["process_count"],
        last_spectra=(saved["last_spectrum"][:DIGEST_LENGTH], saved["last_of_any_kind"][:DIGEST_LENGTH]),
    )


def hand_over_failures(connection: sqlite3.Connection, former: str, channel: str) -> None:
    for topic, content in memories.recall(connection, former).items():
        if topic.startswith(_CHECK_TOPIC) and content["failure"]:
            memories.remember(connection, channel, topic, content)


def _reference(connection: sqlite3.Connection, made: Measurement) -> Evidence:
    """A damaged one has what needs it rejected until the next is measured, and lets the channel start."""
    try:
        return measurements.evidence_of(connection, made)
    except DamageError:
        return Evidence(made, None)


def _ids(holder: object, names: tuple[str, ...]) -> Json:
    return {name: getattr(holder, name) and getattr(holder, name).id for name in names}


def _measurements(connection: sqlite3.Connection, saved: Json, names: tuple[str, ...]) -> dict[str, Any]:
    return {name: measurements.get(connection, saved.get(name)) for name in names}


def _timeline(saved: list[Any]) -> Timeline:
    clocks = (Clock(offset, tuple(Offsets(*each) for each in arrivals)) for offset, arrivals in saved[:2])
    return Timeline._make((*clocks, *saved[2:-1], saved[-1] and Previous(*saved[-1])))


def _values(connection: sqlite3.Connection, channel: str, saved: Json) -> Values:
    if (newest := measurements.get(connection, saved["newest_valued"])) is None:
        return Values()
    age = time.time() - newest.made_at
    # One that lies ahead means that this machine's clock was set back since, so the age is unknown.
    unknown = saved.get("age_unknown") or age < -5
    basis = saved.get("basis") or basis_of(
        "", newest.calibration, _swaps_before(connection, channel, newest), (), {}
    )
    window = _window(connection, channel, *saved["window"]) if saved.get("window") else []
    return Values(
        *(newest, basis, -math.inf if unknown else time.monotonic() - age),
        *(tuple(map(bool, saved["outliers"])), tuple(map(tuple, saved.get("flags", ()))), tuple(window)),
    )


def _window(connection: sqlite3.Connection, channel: str, first: int, last: int) -> list[Measurement]:
    names = renames.names_of(connection, channel)
    between = (
        f"WHERE channel IN ({slots(len(names))}) AND id BETWEEN ? AND ? AND +kind = 'process' ORDER BY id"
    )
    window: list[Measurement] = []
    for each in measurements.select(connection, between, *names, first, last):
        if each.results and each.supersedes(window[-1] if window else None):
            window.append(each)
    return window


def _swaps_before(connection: sqlite3.Connection, channel: str, made: Measurement) -> int:
    history = calibrations.activations(connection, channel, made.product)
    return max(sum(each.at <= made.received_at for each in history) - 1, 0)


def _check_as_json(state: CheckState) -> Json:
    return {
        **vars(state),
        **_ids(state, _OF_CHECK),
        "baseline": state.baseline._asdict(),
        "in_doubt": state.in_doubt and state.in_doubt.as_json(),
        "points": {name: point.as_json() for name, point in state.points.items()},
        "spectrum": state.spectrum and state.spectrum._asdict(),
        "charts": {name: asdict(chart) for name, chart in state.charts.items()},
        "history": vars(state.history),
        "seen": sorted(state.seen),
    }


def _check(connection: sqlite3.Connection, channel: str, saved: Json) -> CheckState:
    held = _measurements(connection, saved, _OF_CHECK)
    last = held["last"]
    return CheckState(
        **held,
        baseline=Baseline(**saved["baseline"]),
        baseline_cause=saved["baseline_cause"],
        swaps=saved["swaps"] if "swaps" in saved else _swaps_before(connection, channel, last),
        failure=saved["failure"],
        failed_through=saved.get("failed_through", last.rank),
        in_doubt=saved["in_doubt"] and _in_doubt(saved["in_doubt"]),
        warnings=tuple(saved["warnings"]),
        points={name: _point(point) for name, point in saved["points"].items()},
        spectrum=saved["spectrum"] and SpectrumChange(**saved["spectrum"]),
        charts={name: ControlChart(**chart) for name, chart in saved["charts"].items()},
        history=SpectrumHistory(**saved["history"]),
        seen=frozenset(saved["seen"]) if "seen" in saved else _digests(connection, channel, last.standard),
    )


def _point(saved: Mapping[str, Any]) -> ChartPoint:
    return ChartPoint._make(saved["count" if key == "checks" else key] for key in ChartPoint._fields)


def _in_doubt(saved: Json) -> InDoubt:
    latest = tuple((each["id"], each["sample"]) for each in saved["latest"])
    return InDoubt(
        saved["count"], saved["first_id"], saved["last_id"], saved["since"], saved["until"], latest
    )


def _digests(connection: sqlite3.Connection, channel: str, standard: str) -> frozenset[str]:
    query = (
        "SELECT measurement FROM checks WHERE channel = ? AND standard = ? ORDER BY measurement DESC LIMIT ?"
    )
    numbers = connection.execute(query, (channel, standard, _CHECKS_DIGESTED)).fetchall()
    return frozenset(digest_of(raw) for (number,) in numbers if (raw := spectra.get(connection, number, "")))
