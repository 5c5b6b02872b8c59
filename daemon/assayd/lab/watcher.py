"""Following the lab's file, and keeping its values matched as rows and measurements arrive."""

import math
import sqlite3
from collections.abc import Callable

from assaycal.errors import AssayError
from assayd.channel.memory import Memory
from assayd.channel.setup import Setup
from assayd.config.lab import LabSettings
from assayd.errors import ConfigError
from assayd.lab.matching import Match, match
from assayd.lab.summary import TOPIC, LabSummary, Unmatched, compare
from assayd.lab.table import LabRow, read_table
from assayd.store import lab_values, memories
from assayd.store.database import Store
from assayd.support.files import Signature, signature
from assayd.support.loop import Loop

_LISTED_ROWS = 50


class LabWatcher:
    def __init__(self, store: Store, channel: str, current: Callable[[], tuple[Setup, Memory]]) -> None:
        self.loop = Loop(f"lab values of {channel}", self._step, pause=1.0)
        self._store, self._channel, self._current = store, channel, current
        with store.reading() as connection:
            self.summary = LabSummary.load(connection, channel)
        self._looked: Signature = None
        self._read: tuple[Signature, Setup] | None = None
        self._settled_for: Setup | None = None
        self._rows: list[LabRow] = []
        self._problem = ""
        self._matches: dict[int, Match] = {}
        self._matched_through: tuple[int, float] = (-1, -math.inf)

    def has_read(self, setup: Setup) -> bool:
        """Whether the stored lab values follow the table that this setup names, if any."""
        return setup.settings.lab is None or self._settled_for == setup

    def refresh(self) -> None:
        """Bring the matches up to date with the file and the measurements."""
        setup, memory = self._current()
        if (settings := setup.settings.lab) is None:
            return
        if (reading := (signature(settings.path), setup)) != self._read:
            self._load(settings, setup)
            self._read, self._matched_through = reading, (-1, -math.inf)
        newest = memory.newest
        if (through := (newest.id, newest.live_at) if newest else (0, 0.0)) == self._matched_through:
            return
        with self._store.reading() as connection:
            stored = lab_values.load(connection, self._channel)
            # While the file can't be read, what it last said stands.
            matched, unmatched = (stored, []) if self._problem else self._match(connection, setup, settings)
            agreement = compare(connection, matched, setup.calibration)
        summary = LabSummary(self._problem, len(unmatched), tuple(unmatched[-_LISTED_ROWS:]), agreement)
        if summary != self.summary or matched != stored:
            with self._store.writing() as connection:
                lab_values.replace(connection, self._channel, stored, matched)
                memories.remember(connection, self._channel, TOPIC, summary.as_json())
        self.summary, self._matched_through, self._settled_for = summary, through, setup

    def _step(self) -> None:
        if (settings := self._current()[0].settings.lab) is None:
            return
        # A file that is still being saved could end in the middle of a number.
        earlier, self._looked = self._looked, signature(settings.path)
        if earlier == self._looked:
            self.refresh()

    def _load(self, settings: LabSettings, setup: Setup) -> None:
        self._rows, self._matches, self._problem = [], {}, ""
        try:
            try:
                data = settings.path.read_bytes()
            except OSError as error:
                raise ConfigError(
                    f"{settings.path}: {error.strerror}; check the path and its permissions"
                ) from error
            self._rows = read_table(data, str(settings.path), setup.calibration.properties)
        except AssayError as error:
            self._problem = str(error)

    def _match(
        self, connection: sqlite3.Connection, setup: Setup, settings: LabSettings
    ) -> tuple[lab_values.Matched, list[Unmatched]]:
        """Of two rows for one measurement the later counts, so a correction may also be appended."""
        for position, row in enumerate(self._rows):
            found = self._matches.get(position)
            if found is None or found.open_until >= self._matched_through[1]:
                self._matches[position] = match(connection, row, setup, settings.window)
        named = {found.measurement for found in self._matches.values() if found.by_id}
        matched, unmatched = {}, []
        for row, found in zip(self._rows, self._matches.values(), strict=True):
            if found.measurement in named and not found.by_id:
                found = Match(None, "another row names the measurement nearest to its time")
            if found.measurement is not None:
                matched.update({(found.measurement, name): value for name, value in row.values.items()})
            elif row.values or row.fault:
                unmatched.append(Unmatched(row.line, row.sample, found.why_not))
        return matched, unmatched
