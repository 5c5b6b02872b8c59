"""Following the lab's file, and keeping its values matched as rows and measurements arrive."""

import threading
from collections.abc import Callable

from assayd.channel.lab_evidence import LabSummary
from assayd.channel.memory import Memory
from assayd.channel.setup import Setup
from assayd.config.lab import LabSettings
from assayd.lab.file import Extent, LabFile
from assayd.lab.matching import Matcher, Matches, Rules
from assayd.lab.summary import TOPIC, compare, stored_summary
from assayd.store import lab_values, memories
from assayd.store.database import Store
from assayd.support.loop import Loop

_LISTED_ROWS = 50
_TABLE_TOPIC = "lab_table"


class LabWatcher:
    def __init__(self, store: Store, channel: str, current: Callable[[], tuple[Setup, Memory]]) -> None:
        self.loop = Loop(f"lab values of {channel}", self._step, pause=0.5)
        self._store, self._channel, self._current = store, channel, current
        with store.reading() as connection:
            self.summary = stored_summary(connection, channel)
            self._file = LabFile(Extent(*memories.recall(connection, channel).get(_TABLE_TOPIC, ())))
        self._matcher: Matcher | None = None
        self._settled_for: Setup | None = None
        self._refreshing = threading.Lock()

    def has_read(self, setup: Setup) -> bool:
        """Whether the stored lab values follow the table that this setup names, if any."""
        return setup.settings.lab is None or self._settled_for == setup

    def refresh(self) -> None:
        """Bring the matches up to date with the file and the measurements."""
        setup, _ = self._current()
        if (settings := setup.settings.lab) is None:
            return
        with self._refreshing:
            try:
                self._refresh(setup, settings)
            except BaseException:
                self._settled_for = None
                raise

    def _step(self) -> None:
        if (settings := self._current()[0].settings.lab) and self._file.at_rest(settings.path):
            self.refresh()

    def _refresh(self, setup: Setup, settings: LabSettings) -> None:
        file, zone = self._file, setup.settings.instrument.time_zone
        edited = file.read(settings.path, setup.calibration.properties)
        rules = Rules((self._channel,), zone, settings.window, settings.lag)
        if self._matcher is None or self._matcher.rules != rules:
            self._matcher = Matcher(rules)
        with self._store.reading() as connection:
            if not (self._matcher.catch_up(connection) or edited or self._settled_for != setup):
                return
            stored = lab_values.load(connection, self._channel)
            found = Matches(stored, [], [])
            if file.rows is not None:
                found = self._matcher.match(connection, file.rows)
            agreement = compare(connection, found.values, setup.calibration)
        unmatched = tuple(found.unmatched[-_LISTED_ROWS:])
        summary = LabSummary(file.problem, len(found.unmatched), unmatched, agreement)
        if summary != self.summary or found.values != stored:
            with self._store.writing() as connection:
                lab_values.replace(connection, self._channel, stored, found.values)
                memories.remember(connection, self._channel, TOPIC, summary.as_json())
                memories.remember(connection, self._channel, _TABLE_TOPIC, file.extent)
        self.summary, self._settled_for = summary, setup
