"""The folder source as the channel sees it, and the thread behind it."""

import threading
import time
from collections.abc import Callable, Sequence

import structlog

from assaycal.spectra.spectrum import Spectrum
from assayio.sources.base import Delivery, History, PresentFiles, SourceHealth
from assayio.sources.folder.deliveries import DeliveryQueue
from assayio.sources.folder.discovery import Discovery
from assayio.sources.folder.intake import Intake
from assayio.sources.folder.moves import Moves
from assayio.sources.folder.reading import Interpreter
from assayio.sources.folder.settings import FolderSettings
from assayio.sources.folder.stamps import StampBook
from assayio.sources.folder.tree import FolderError, Tree

_START_SECONDS = 0.25
_CLOSE_SECONDS = 0.8


class FolderSource:
    """A `Source` of the spectra in a folder. It may deliver a measurement twice, under the same identity.

    Args:
        usable: Whether a spectrum covers the calibration's axis. It lets a closed text file be taken without
            waiting for the settle time, even though no earlier file has shown how long a whole one is.
        column: The values to take from a file that has several columns of them.
    """

    def __init__(
        self,
        settings: FolderSettings,
        history: History,
        usable: Callable[[Spectrum], bool] | None = None,
        column: str | None = None,
    ) -> None:
        self._history, self._period = history, settings.rescan
        self._tree, self._book = Tree(settings.path), StampBook()
        self._deliveries = DeliveryQueue()
        self._wake, self._located = threading.Event(), threading.Event()
        interpreter = Interpreter(Moves(self._tree, history), usable, column)
        self._intake = Intake(self._tree, self._book, self._deliveries, settings.settle, interpreter)
        self._discovery = Discovery(settings, self._tree, self._book, self._intake, self._wake)
        self._thread = threading.Thread(target=self._run, name=f"folder {self._tree.name}", daemon=True)
        self._failure = self._trouble = ""
        self._attached, self._initial = False, True
        self._next_glance = 0.0

    def start(self) -> None:
        self._thread.start()
        # So that a missing folder shows in the very first health.
        self._located.wait(_START_SECONDS)

    def poll(self, timeout: float) -> Sequence[Delivery]:
        return self._deliveries.peek(timeout)

    def acknowledge(self, deliveries: Sequence[Delivery]) -> None:
        if self._deliveries.remove(len(deliveries)):
            self._wake.set()

    def health(self) -> SourceHealth:
        reason = self._failure or self._trouble
        if self._tree.hang_timer.hung:
            reason = f"the folder {self._tree.name} does not answer; check the network and the file server"
        return SourceHealth(up=not reason, reason=reason, backlog=self._deliveries.backlog)

    def drained(self) -> bool:
        """Also true for a folder that is missing or hangs, since waiting for it would never end."""
        return self._deliveries.drained or (self._tree.hang_timer.hung and self._deliveries.empty)

    def present_files(self) -> PresentFiles | None:
        return self._book if self.drained() and self.health().up else None

    def alive(self) -> bool:
        return self._thread.ident is None or self._thread.is_alive()

    def close(self) -> None:
        self._deliveries.close()
        self._wake.set()
        if self._thread.is_alive():
            self._thread.join(_CLOSE_SECONDS)

    def _run(self) -> None:
        try:
            self._guarded(self._tree.locate)
            self._located.set()
            self._tree.hang_timer.stop()
            for stamp in self._history.stamps():
                self._book.remember(stamp)
            while not self._deliveries.closed:
                self._wake.clear()
                self._guarded(self._discover)
                self._initial = False
                self._hand_over()
                self._tree.hang_timer.stop()
                self._wake.wait(self._pause())
        except Exception as error:
            structlog.get_logger().exception("the folder source failed", folder=self._tree.name)
            self._failure = f"reading the folder {self._tree.name} failed with {error!r}; see the log"
        finally:
            self._discovery.detach()

    def _guarded(self, step: Callable[[], object]) -> None:
        self._tree.hang_timer.restart()
        try:
            step()
        except FolderError as error:
            self._failure, self._attached = str(error), False
            self._discovery.detach()
            self._intake.drop_all()

    def _discover(self) -> None:
        if self._attached:
            self._discovery.listen(self._proceed)
        now = time.monotonic()
        if now >= self._next_glance:
            self._next_glance = now + self._period
            if self._tree.locate() or not self._attached or self._discovery.deaf:
                self._discovery.attach(initial=self._initial, proceed=self._proceed)
                self._failure, self._attached = "", True
            else:
                self._discovery.rescanner.glance()
        if self._attached:
            self._discovery.rescanner.work(now)
        if self._can_report():
            self._discovery.rescanner.report()

    def _can_report(self) -> bool:
        listed = self._discovery.rescanner.listed
        return bool(listed) and self._intake.wants_more(listed.oldest_ns)

    def _hand_over(self) -> None:
        intake, rescanner = self._intake, self._discovery.rescanner
        parcels = intake.work(rescanner.horizon)
        self._trouble = next(iter((rescanner.troubles or intake.troubles).values()), "")
        waiting = len(intake) + len(rescanner.listed)
        self._deliveries.put(parcels, waiting, intake.awaits_initial or self._discovery.awaits_initial)

    def _proceed(self) -> bool:
        self._tree.hang_timer.restart()
        return not self._deliveries.closed

    def _pause(self) -> float:
        if self._can_report():
            return 0.0
        now = time.monotonic()
        until = min(self._next_glance, self._intake.due(now))
        if self._attached:
            until = min(until, self._discovery.rescanner.due)
        return max(0.0, until - now)
