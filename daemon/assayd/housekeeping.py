"""The daemon's slow chores: retention, trying a failed disk again, and logging changes of state."""

import time

import structlog

from assayd.channel.state import conditions, state_of
from assayd.errors import StoreError
from assayd.loop import Loop
from assayd.service import Service
from assayd.store import meta, retention

log = structlog.get_logger()

# Serial ports take a moment to open, which is no outage.
_QUIET_START_SECONDS = 3.0


class Housekeeper:
    def __init__(self, service: Service) -> None:
        self.damage: StoreError | None = None
        self._service = service
        self._began, self._began_steady = time.time(), time.monotonic()
        self._told: dict[str, object] = {}
        self._chores = Loop("housekeeping", self._step, pause=1.0)
        self._inspection = Loop("the database check", self._inspect, patient=True)

    def loops(self) -> list[Loop]:
        return [self._chores] if self._service.store.integrity_checked else [self._chores, self._inspection]

    def apply_retention(self, seconds: float = float("inf")) -> None:
        settings, deadline = self._service.config.settings.retention, time.monotonic() + seconds
        if settings.max_age is None and settings.max_size is None:
            return
        # A clock that leaps ahead must not make every spectrum look old.
        now = min(time.time(), self._began + time.monotonic() - self._began_steady)
        before = None if settings.max_age is None else now - settings.max_age
        while retention.prune(self._service.store, before, settings.max_size) and time.monotonic() < deadline:
            pass

    def _step(self) -> None:
        if time.monotonic() - self._began_steady > _QUIET_START_SECONDS:
            self._log_changes()
        if self._service.store.problem:
            # Without this, an idle daemon would go on reporting a disk that has long had room again.
            with self._service.store.writing() as connection:
                meta.put(connection, "probed_at", time.time())
        self.apply_retention(seconds=1.0)

    def _inspect(self) -> None:
        """A large database is checked beside the running channels, so that a restart leaves no long gap."""
        try:
            self._service.store.check_integrity()
        except StoreError as error:
            self.damage = error
        self._inspection.stopping.set()

    def _log_changes(self) -> None:
        status = self._service.status()
        for name, view in status.channels.items():
            found = conditions(view)
            causes = [condition.cause for condition in found]
            if self._told.get(name, []) != causes:
                self._told[name] = causes
                state = state_of(found)
                tell = log.info if state in ("normal", "function_check") else log.warning
                tell("state", channel=name, state=state, reasons=[condition.reason for condition in found])
