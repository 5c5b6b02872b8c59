"""Looks for damage beside the running channels, so that a start takes no longer as the database grows."""

import time

import structlog

from assayd.errors import DamageError
from assayd.store.database import Store
from assayd.store.verification import Round, damaged_count
from assayd.support.loop import Loop

log = structlog.get_logger()

_SHARE_OF_THE_TIME = 0.05
_REST_SECONDS = 86400.0
_PLACE_SAVED_EVERY_SECONDS = 60.0


class Verifier:
    def __init__(self, store: Store) -> None:
        self.loop = Loop("verification", self._step, may_take_long=True)
        self.damage: DamageError | None = None
        """To the database's structure, which further writing could spread."""
        self._store = store
        self._unchecked = [] if store.integrity_checked else store.tables()
        self._round: Round | None = None
        self._saved_at = self._rests_until = time.monotonic()
        self.damaged_spectra = self._count()

    def verify_for(self, seconds: float) -> list[int]:
        """Go on with the spectra for about so long. Returns the measurements whose damage is news."""
        self._round = round_ = self._round or Round(self._store)
        news, deadline = round_.advance(), time.monotonic() + seconds
        while not round_.finished and time.monotonic() < deadline:
            news += round_.advance()
        if news:
            log.error(
                "stored spectra are damaged; check the disk, and keep the backups from before",
                count=len(news),
                measurements=news[:10],
            )
        if round_.finished:
            self._round = None
        elif seconds or time.monotonic() > self._saved_at + _PLACE_SAVED_EVERY_SECONDS:
            round_.save_place()
            self._saved_at = time.monotonic()
        if news or round_.finished:
            self.damaged_spectra = self._count()
        return news

    def _count(self) -> int:
        with self._store.reading() as connection:
            return damaged_count(connection)

    def _step(self) -> None:
        if time.monotonic() < self._rests_until:
            self.loop.stopping.wait(1.0)
            return
        try:
            # The round reads every page of the spectra, and in short transactions, which this can't.
            while self._unchecked:
                if (table := self._unchecked[-1]) != "spectra":
                    self._store.check_integrity(indexes=False, table=table)
                self._unchecked.pop()
            began = time.monotonic()
            self.verify_for(0.0)
        except DamageError as error:
            self.damage = error
            self.loop.stopping.set()
        else:
            took = time.monotonic() - began
            if self._round:
                self.loop.stopping.wait(took / _SHARE_OF_THE_TIME)
            else:
                self._rests_until = time.monotonic() + _REST_SECONDS
