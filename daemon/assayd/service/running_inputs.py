"""The running inputs: their changes are stored and audited, and the channels look values up by time."""

import threading
import time
from collections.abc import Collection, Mapping
from dataclasses import replace

import structlog

from assayd.errors import StoreError
from assayd.store import audit, inputs
from assayd.store.database import Store
from assayd.store.inputs import NOT_WATCHED, InputHistory
from assayd.support.clock import iso
from assayd.support.loop import Loop
from assayio.inputs import InputSettings, build_input
from assayio.inputs.base import Change, Input
from assayio.inputs.values import same_value

log = structlog.get_logger()

_COLLECT_SECONDS = 0.1
# After a crash, an input counts as unknown from the last of these notes on.
_NOTE_SECONDS = 5.0


class RunningInputs:
    """Safe to call from any thread, but only `latest` within a transaction of the store."""

    def __init__(self, store: Store) -> None:
        self.loop = Loop("inputs", self._collect, _COLLECT_SECONDS)
        self._store = store
        self._lock = threading.Lock()
        self._running: Mapping[str, tuple[InputSettings, Input]] = {}
        self._histories: Mapping[str, InputHistory] = {}
        self._unsaved: list[tuple[str, Change, str | None]] = []
        """Each with the input's name, and the event for the audit trail."""
        self._watched: dict[str, float] = {}
        self._note_due = 0.0

    def histories(self, names: Collection[str] | None = None) -> Mapping[str, InputHistory]:
        """Every input's history, stored, and for those in ``names`` (by default all) true up to this call.

        It costs a look at each source, and the one time that a source hangs, its `timeout`.
        """
        wanted = [each for name, (_, each) in self._running.items() if names is None or name in names]
        for each in wanted:
            each.refresh()
        if wanted:
            self._collect()
        return self._histories

    def latest(self) -> Mapping[str, InputHistory]:
        """As last looked at. It never waits, so this is the one for the status."""
        return self._histories

    def configure(self, settings: Mapping[str, InputSettings]) -> None:
        """Start and stop what differs. Raises StoreError if it can't read, and then changes nothing."""
        kept = {name: pair for name, pair in self._running.items() if settings.get(name) == pair[0]}
        with self._store.reading() as connection:
            stored = {name: inputs.load(connection, name) for name in settings.keys() - self._running.keys()}
        with self._lock:
            ended = {name: each for name, (_, each) in self._running.items() if name not in kept}
            self._histories = {**self._histories, **stored}
            for name, each in ended.items():
                self._take(name, each)
                self._add(name, Change(self._watched[name], None, NOT_WATCHED), None)
            for name, history in stored.items():
                if history.since is not None:
                    self._add(name, Change(min(history.since, time.time()), None, NOT_WATCHED), None)
            started = {
                name: (settings[name], build_input(name, settings[name])) for name in settings.keys() - kept
            }
            for _, each in started.values():
                each.start()
            self._running = kept | started
            self._histories = {name: self._histories[name] for name in settings}
        for each in ended.values():
            each.close()

    def close(self) -> None:
        self.loop.stop(timeout=2.0)
        try:
            self.configure({})
            self._collect()
        except StoreError as error:
            log.error("the inputs' last changes could not be stored", cause=str(error))

    def _collect(self) -> None:
        with self._lock:
            for name, (_, each) in self._running.items():
                self._take(name, each)
            if self._unsaved or (self._watched and time.monotonic() >= self._note_due):
                self._save()

    def _take(self, name: str, each: Input) -> None:
        self._watched[name] = watched = each.watched_until()
        for change in each.changes():
            history = self._histories[name]
            if change.value is not None:
                event = "input_returned" if same_value(change.value, history.last_known) else "input_changed"
                self._add(name, replace(change, at=_start_of(change, history)), event)
            elif history.problem in (None, NOT_WATCHED) or history.since is None:
                self._add(name, change, "input_lost")
            else:  # still lost, and only the cause is new
                self._remember(name, replace(change, at=min(history.since, change.at)))
        history = self._histories[name]
        if history.since is not None and history.since > time.time():
            # The clock was put back, and the present would otherwise be looked up among the past.
            self._add(name, Change(min(watched, time.time()), history.value, history.problem), None)

    def _add(self, name: str, change: Change, event: str | None) -> None:
        self._remember(name, change)
        self._unsaved.append((name, change, event))
        if event:
            tell = log.warning if change.value is None else log.info
            tell(event.replace("_", " "), input=name, **_detail(change))

    def _remember(self, name: str, change: Change) -> None:
        self._histories = {**self._histories, name: self._histories[name].after([change])}

    def _save(self) -> None:
        with self._store.writing() as connection:
            for name, change, event in self._unsaved:
                inputs.append(connection, name, change)
                if event:
                    audit.append(connection, event, input=name, since=iso(change.at), **_detail(change))
            for name, until in self._watched.items():
                inputs.note_watched(connection, name, until)
        self._unsaved, self._watched, self._note_due = [], {}, time.monotonic() + _NOTE_SECONDS


def _start_of(change: Change, history: InputHistory) -> float:
    """A source's word on how long it has held its first value counts, unless what was seen says otherwise."""
    if change.held_since is None or change.held_since >= change.at:
        return change.at
    if history.since is None or change.held_since >= history.since:
        return change.held_since
    return min(history.since, change.at) if same_value(change.value, history.last_known) else change.at


def _detail(change: Change) -> dict[str, str | None]:
    return {"problem": change.problem} if change.value is None else {"value": change.value}
