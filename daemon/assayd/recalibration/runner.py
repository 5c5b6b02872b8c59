"""Taking a channel's request from the config to a recorded outcome."""

import re
import time
from collections import Counter
from collections.abc import Callable, Collection
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import structlog

from assaycal.calibration import archive
from assayd.channel.setup import Setup
from assayd.config.recalibrate import RecalibrateSettings
from assayd.errors import StoreError
from assayd.recalibration import request as requests
from assayd.recalibration.job import Finding, InUse, Job, Task
from assayd.store import audit, calibrations, recalibrations
from assayd.store.database import REPORTS_FOLDER, Store
from assayd.store.recalibrations import BY_REQUEST, Outcome, Record
from assayd.support.files import write_durably

log = structlog.get_logger()


class Recalibrator:
    """Driven by the one thread that also reloads the config, so a swap and a reload never cross."""

    def __init__(self, store: Store, channel: str, swap: Callable[[Setup], None]) -> None:
        self.standing: Record | None = None
        """Where the config's request stands; None without one."""
        self.settled: Counter[str] = Counter()
        """Outcomes since this process began."""
        self._store, self._channel, self._swap = store, channel, swap
        self._answered: RecalibrateSettings | None = None
        self._job: Job | None = None
        self._files = ""

    @property
    def busy(self) -> bool:
        return self._job is not None

    def advance(self, setup: Setup, config_folder: Path, may_start: Callable[[], bool]) -> None:
        """Take the next step, without waiting for a fit."""
        request = setup.settings.recalibrate
        if self._job and (self._job.task.request, self._job.task.products) != (request, _in_use(setup)):
            self.cancel()
        if request is None:
            self.standing = self._answered = None
            return
        if self._job is None:
            asked = requests.fingerprint(request, config_folder)
            standing = self.standing
            if request != self._answered or (
                standing and (standing.fingerprint != asked or requests.was_corrected(request, standing))
            ):
                self._begin(setup, request, asked, may_start)
        elif self.standing and (finding := self._job.finding):
            self._conclude(setup, request, self.standing.fingerprint, finding)

    def cancel(self) -> None:
        if self._job:
            self._job.cancel()
            self._job = None
            log.info("recalibration abandoned; it used up no id", channel=self._channel)

    def _begin(
        self, setup: Setup, request: RecalibrateSettings, asked: str, may_start: Callable[[], bool]
    ) -> None:
        with self._store.reading() as connection:
            history = recalibrations.history(connection, self._channel)
        self._answered = None
        if answer := requests.answer(request, asked, history):
            self.standing, self._answered = answer, request
        elif refusal := requests.refusal(request, history):
            record = Record(time.time(), request.id, asked, "refused", refusal, "", _declared(request))
            self._record(request, record, setup)
        else:
            if not self.standing or (self.standing.fingerprint, self.standing.outcome) != (asked, "running"):
                self.standing = Record(time.time(), request.id, asked, "running", detail=_declared(request))
            if may_start():
                with self._store.writing() as connection:
                    told = {"id": request.id, "dry_run": request.dry_run, **_declared(request)}
                    audit.append(connection, "recalibration_requested", self._channel, **told)
                log.info("recalibration started", channel=self._channel, **told)
                self._files = requests.files(request)
                self._job = Job(Task(self._store.folder, setup.name, setup.settings, request, _in_use(setup)))

    def _conclude(self, setup: Setup, request: RecalibrateSettings, asked: str, finding: Finding) -> None:
        outcome: Outcome = "dry_run" if request.dry_run else "accepted" if finding.passed else "rejected"
        detail = {
            **_declared(request),
            "passed": finding.passed,
            "running": setup.calibration.id,
            requests.FILES: self._files,
            **finding.detail,
        }
        report = self._write_report(request, finding.report) if finding.report else ""
        record = Record(time.time(), request.id, asked, outcome, finding.reason, report, detail)
        try:
            swapped = finding.candidates if outcome == "accepted" else {}
            for product, content in swapped.items():
                setup = setup.for_product(product).swapped_to(archive.from_bytes(content, "the candidate"))
                calibrations.keep(self._store.folder, setup.calibration)
            self._record(request, record, setup.for_product(next(iter(setup.products))), swapped)
        except StoreError:
            # This is tried every second, and each try would leave a report on a disk that is short of room.
            with suppress(OSError):
                (self._store.folder / REPORTS_FOLDER / report).unlink()
            raise
        self._job = None

    def _record(
        self, request: RecalibrateSettings, record: Record, setup: Setup, swapped: Collection[str] = ()
    ) -> None:
        """One transaction holds the outcome and the swaps of all the products in ``swapped``."""
        with self._store.writing() as connection:
            recalibrations.insert(connection, self._channel, record)
            head = audit.append(
                connection, f"recalibration_{record.outcome}", self._channel, **record.as_json()
            )
            for one in map(setup.for_product, swapped):
                cause = f"{BY_REQUEST}{request.id}"
                head = calibrations.activate(
                    connection, self._channel, one.product, one.calibration.id, one.configured, cause
                )
        if swapped:
            self._swap(setup)
        self.standing, self._answered = record, request
        self.settled[record.outcome] += 1
        tell = log.warning if record.failed else log.info
        tell(
            f"recalibration {record.outcome}",
            channel=self._channel,
            id=request.id,
            why=record.reason,
            audit=head,
        )

    def _write_report(self, request: RecalibrateSettings, page: str) -> str:
        words = re.sub(r"[^A-Za-z0-9]+", "-", f"{self._channel} {request.id}")[:60].strip("-")
        name = f"{datetime.now(UTC):%Y%m%dT%H%M%S%f}-{words}.html"
        write_durably(self._store.folder / REPORTS_FOLDER / name, page.encode("utf-8", "backslashreplace"))
        return name


def _declared(request: RecalibrateSettings) -> dict[str, str]:
    return {"method": request.method, "operator": request.operator, "reason": request.reason}


def _in_use(setup: Setup) -> dict[str, InUse]:
    return {
        one.product: InUse(one.calibration.id, one.configured, one.adjustments)
        for one in map(setup.for_product, setup.products)
    }
