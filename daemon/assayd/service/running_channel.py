"""A running channel: one thread that takes deliveries from a source and has them recorded."""

import time
from collections.abc import Callable, Sequence

import structlog

from assaycal.errors import AssayError
from assayd.channel import assay
from assayd.channel.recorder import Recorder
from assayd.channel.setup import Setup
from assayd.channel.steps.draft import Context
from assayd.channel.view import ChannelView
from assayd.errors import StoreError
from assayd.lab.watcher import LabWatcher
from assayd.recalibration.runner import Recalibrator
from assayd.service.running_inputs import RunningInputs
from assayd.store.database import Store
from assayd.store.files import ChannelHistory
from assayd.support.loop import Loop
from assayio.sources.base import Delivery, PresentFiles, Source, SourceHealth
from assayio.sources.opening import open_source

log = structlog.get_logger()

_POLL_SECONDS = 0.25


class Channel:
    def __init__(
        self, setup: Setup, store: Store, inputs: RunningInputs, announce: Callable[[], None]
    ) -> None:
        self.setup = setup
        self.recorder = Recorder(store, setup.name)
        self.lab = LabWatcher(store, setup.name, lambda: self.setup)
        self.recalibrator = Recalibrator(store, setup.name, self.switch_to)
        self.loop = Loop(f"channel {setup.name}", self._step)
        self._store, self._inputs, self._announce = store, inputs, announce
        self._source: Source | None = None
        self._source_setup = setup
        self._unrecorded: Sequence[Delivery] = ()
        self._started = time.monotonic()

    def switch_to(self, setup: Setup) -> None:
        """Takes effect between two spectra. The source is replaced only if its own settings changed."""
        self.setup = setup
        self._announce()

    def view(self) -> ChannelView:
        # The marks first: one that is taken in meanwhile is then in both, which does no harm, and not in
        # neither.
        posted = self.recorder.inbox.waiting()
        return ChannelView(
            channel=self.setup,
            recorded=self.recorder.recorded,
            posted=posted,
            inputs=self._inputs.latest(),
            now=time.time(),
            uptime=time.monotonic() - self._started,
            source=self.source_health(),
            fault=self.loop.problem() or self._store.problem,
            lab=self.lab.summary,
            recalibration=self.recalibrator.standing,
            recalibrations=dict(self.recalibrator.settled),
        )

    def source_health(self) -> SourceHealth:
        source = self._source
        return SourceHealth(False, "the source is being opened") if source is None else source.health()

    def drained(self) -> bool:
        source = self._source
        return source is not None and source.drained()

    def caught_up(self) -> bool:
        return self.drained() and not self.source_health().backlog

    def present_files(self) -> PresentFiles | None:
        source = self._source
        return None if source is None else source.present_files()

    def loops(self) -> list[Loop]:
        """The lab's file has a thread of its own, for it may lie on a share that hangs."""
        return (
            [self.loop, self.lab.loop] if self.setup.settings.lab or self.lab.loop.running() else [self.loop]
        )

    def close(self) -> None:
        self.recalibrator.cancel()
        self.lab.loop.stop(timeout=1.0)
        self.loop.stopping.set()
        if (source := self._source) and self._source_setup.settings.source.redelivers:
            source.close()  # ends the loop's wait
        self.loop.stop()
        if not self.loop.running():
            try:
                self._retire_source()
            except StoreError as error:
                log.error(
                    "readings that waited could not be recorded", channel=self.setup.name, cause=str(error)
                )

    def _step(self) -> None:
        source = self._source
        if source is not None and not source.alive() and not self.loop.stopping.is_set():
            # As an error it brings a pause, so that a source which dies at every start shows, and can't spin.
            cause = source.health().reason or "see the log"
            self._retire_source()
            raise AssayError(f"the source died and is restarted: {cause}")
        if source is None or not _read_alike(self.setup, self._source_setup):
            self._retire_source()
            self._source_setup = self.setup
            self._source = source = self.new_source(self._source_setup)
        self._record(source, _POLL_SECONDS)

    def _record(self, source: Source, timeout: float) -> bool:
        self._unrecorded = self._unrecorded or source.poll(timeout)
        # What the old source delivered belongs to the old instrument, and so to the old calibration.
        if _read_alike(setup := self.setup, self._source_setup):
            self._source_setup = setup
        elif setup.settings.source == self._source_setup.settings.source:
            self._unrecorded = ()  # The next source reads these files again, with the new column.
        if not self._unrecorded:
            if self.recorder.inbox.waiting():
                self.recorder.record(self._context(), ())
                self._announce()
            return False
        self.recorder.record(self._context(), self._unrecorded)
        recorded, self._unrecorded = self._unrecorded, ()
        source.acknowledge(recorded)
        self._announce()
        return True

    def _context(self) -> Context:
        setup = self._source_setup
        return Context(setup, self._inputs.histories(setup.settings.input_names), self.lab.summary)

    def new_source(self, setup: Setup) -> Source:
        """It delivers what the store doesn't know."""
        return open_source(
            setup.settings.source,
            ChannelHistory(self._store, setup.name, setup.settings.instrument.time_zone),
            lambda spectrum: assay.covers(spectrum, self.setup),
            setup.settings.instrument.column,
        )

    def _retire_source(self) -> None:
        if (source := self._source) is None:
            return
        if not self._source_setup.settings.source.redelivers:
            # Files wait on disk for the next time; frames exist only here.
            deadline = time.monotonic() + 2.0
            while self._record(source, 0.0) and time.monotonic() < deadline:
                pass
        self._source, self._unrecorded = None, ()
        source.close()


def _read_alike(one: Setup, other: Setup) -> bool:
    """Whether a source that was opened for one serves the other."""
    ours, theirs = one.settings, other.settings
    same_column = ours.instrument.column == theirs.instrument.column
    return ours.source == theirs.source and (same_column or not ours.source.redelivers)
