"""Running the service: the threads, what watches over them, and the way down."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import structlog

from assaycal.errors import AssayError
from assayd.config.watcher import ConfigWatcher
from assayd.errors import StoreError
from assayd.publishing.web.endpoint import Endpoint
from assayd.service.housekeeping import Housekeeper
from assayd.service.recalibration_schedule import advance_recalibrations
from assayd.service.service import Service
from assayd.support import systemd
from assayd.support.loop import Loop
from assayd.support.signals import Requests

log = structlog.get_logger()

_CONTROL_SECONDS = 0.2
_SUPERVISION_SECONDS = 0.25
_SOURCE_GRACE_SECONDS = 1.0
_RETRY_SECONDS = 2.0


class Supervisor:
    def __init__(self, config_path: Path, requests: Requests) -> None:
        self._requests = requests
        self._watcher = ConfigWatcher(config_path)
        self.service = Service(self._watcher.load())
        self.endpoint = Endpoint(self.service, self.problems, lambda: self.ready)
        self._control = Loop("config and recalibration", self._control_step, _CONTROL_SECONDS)
        self._housekeeper = Housekeeper(self.service)
        self._next_retry = time.monotonic() + _RETRY_SECONDS
        self.ready = False

    def run(self) -> None:
        """Until a stop is requested."""
        with self._shutdown():
            self.service.start()
            self.service.sync_outputs()
            self.endpoint.keep_listening()
            began = time.monotonic()
            while not self._requests.stop:
                for loop in self._loops():
                    loop.keep_running()
                if damage := self.service.verifier.damage:
                    raise damage
                if not self.ready:
                    self._become_ready(time.monotonic() - began)
                elif not self.problems():
                    systemd.notify("WATCHDOG=1")
                time.sleep(_SUPERVISION_SECONDS if self.ready else 0.01)

    def problems(self) -> list[str]:
        """What only a restart can mend. A source, an output or a disk that is down is not among them."""
        return [loop.problem() or "" for loop in self._loops() if loop.hung()]

    def _loops(self) -> list[Loop]:
        of_channels = [loop for channel in self.service.channels.values() for loop in channel.loops()]
        return [
            *of_channels,
            self.service.inputs.loop,
            *self.endpoint.loops(),
            self._control,
            *self._housekeeper.loops(),
            self.service.verifier.loop,
        ]

    def _become_ready(self, waited: float) -> None:
        sources_up = all(channel.source_health().up for channel in self.service.channels.values())
        if sources_up or waited > _SOURCE_GRACE_SECONDS:
            self.ready = True
            systemd.notify("READY=1\nWATCHDOG=1")
            log.info("ready", page=self.endpoint.address and f"http://{self.endpoint.address}/")

    def _control_step(self) -> None:
        if self._watcher.due() or self._requests.reload:
            self._requests.reload = False
            self._reload()
        if time.monotonic() >= self._next_retry:
            self._next_retry = time.monotonic() + _RETRY_SECONDS
            self.service.retry_failed_parts()
            self.service.sync_outputs()
            self.endpoint.keep_listening()
        advance_recalibrations(self.service)

    def _reload(self) -> None:
        try:
            config = self._watcher.load()
            with self.endpoint.moving_to(config.settings.http.listen):
                self.service.reload(config)
        except AssayError as error:
            if isinstance(error, StoreError):
                self._requests.reload = True  # the disk may have room again, with no further edit
            self.service.refuse_reload(str(error), self._watcher.digest)
            if isinstance(error, StoreError):
                raise
        except Exception as error:
            self.service.refuse_reload(f"internal error ({error!r}); please report it", self._watcher.digest)
            raise
        else:
            self.service.sync_outputs()

    @contextmanager
    def _shutdown(self) -> Iterator[None]:
        try:
            yield
        finally:
            self.ready = False
            systemd.notify("STOPPING=1")
            for loop in (self._control, *self._housekeeper.loops()):
                loop.stop(timeout=2.0)
            self.endpoint.close()
            self.service.close()
