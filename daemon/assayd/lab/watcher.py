"""Following the lab's file: its values are matched, stored and studied as rows and measurements arrive."""

import threading
from collections.abc import Callable, Mapping
from dataclasses import replace

from assayd.channel.lab_evidence import LabSummary
from assayd.channel.setup import Setup
from assayd.config.lab import LabSettings
from assayd.lab.file import Extent, LabFile
from assayd.lab.matching import Matcher, Matches, Rules
from assayd.lab.study import Study
from assayd.lab.summary import save_summary, stored_summary, with_findings
from assayd.store import lab_values, memories
from assayd.store.database import Store
from assayd.support.loop import Loop

_LISTED_ROWS = 50
_TABLE_TOPIC = "lab_table"
_POLL_SECONDS = 0.4  # A saved value is in force after two looks at the file.


class LabWatcher:
    def __init__(self, store: Store, channel: str, current: Callable[[], Setup]) -> None:
        self.loop = Loop(f"lab values of {channel}", self._step, pause=_POLL_SECONDS)
        self._store, self._channel, self._current = store, channel, current
        with store.reading() as connection:
            self.summary = stored_summary(connection, channel)
            """It is replaced only once it is stored, so no result can name a lesson that a crash has lost."""
            self._extent = Extent(*memories.recall(connection, channel).get(_TABLE_TOPIC, ()))
        self._file = LabFile(self._extent)
        self._matcher: Matcher | None = None
        self._studies: Mapping[str, Study] = {}
        self._settled_for: Setup | None = None
        self._refreshing = threading.Lock()

    def has_read(self, setup: Setup) -> bool:
        """Whether the stored lab values follow the table that this setup names, if any."""
        return setup.settings.lab is None or self._settled_for == setup

    def refresh(self) -> None:
        """Bring the summary up to date with the file, the measurements and the setup."""
        with self._refreshing:
            setup = self._current()
            if (settings := setup.settings.lab) is None:
                return
            try:
                self._refresh(setup, settings)
            except BaseException:
                self._settled_for = None
                raise

    def _step(self) -> None:
        if (settings := self._current().settings.lab) and self._file.at_rest(settings.path):
            self.refresh()

    def _refresh(self, setup: Setup, settings: LabSettings) -> None:
        if new_setup := self._settled_for != setup:
            self._studies = {product: Study(setup.for_product(product)) for product in setup.products}
        rules = Rules(self._channel, setup.settings.instrument.time_zone, settings.window, settings.lag)
        if self._matcher is None or self._matcher.rules != rules:
            self._matcher = Matcher(rules)
        edited = self._file.read(settings.path, setup.all_properties)
        with self._store.reading() as connection:
            if not (self._matcher.catch_up(connection) or edited or new_setup):
                return
            stored = lab_values.load(connection, self._channel)
            # While the file can't be believed, what it last said stands.
            found = None if self._file.rows is None else self._matcher.match(connection, self._file.rows)
        summary = _listing(replace(self.summary, problem=self._file.problem), found)
        changed = found is not None and found.values != stored
        if found and (changed or self._file.extent != self._extent):
            with self._store.writing() as connection:
                lab_values.replace(connection, self._channel, stored, found.values)
                memories.remember(connection, self._channel, _TABLE_TOPIC, self._file.extent)
            self._extent = self._file.extent
        if changed or new_setup:
            with self._store.reading() as connection:
                findings = {product: study.findings(connection) for product, study in self._studies.items()}
            with self._store.writing() as connection:
                summary = with_findings(connection, self._channel, summary, findings)
                save_summary(connection, self._channel, summary)
        elif summary != self.summary:
            with self._store.writing() as connection:
                save_summary(connection, self._channel, summary)
        self.summary, self._settled_for = summary, setup


def _listing(summary: LabSummary, found: Matches | None) -> LabSummary:
    if found is None:
        return summary
    return replace(
        summary,
        unmatched_count=len(found.unmatched),
        unmatched=tuple(found.unmatched[-_LISTED_ROWS:]),
        skipped_count=len(found.skipped),
        skipped=tuple(found.skipped[-_LISTED_ROWS:]),
    )
