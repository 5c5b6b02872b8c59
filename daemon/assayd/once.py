"""``assayd run --once``: settle pending recalibrations, work off what waits, and end."""

import time
from collections.abc import Callable, Iterator
from contextlib import closing

from assaycal.errors import AssayError
from assaycal.progress import Progress
from assayd.channel.worker import Channel
from assayd.config.loading import Config
from assayd.config.recalibrate import StoredStandards
from assayd.housekeeping import Housekeeper
from assayd.recalibration.schedule import advance_recalibrations
from assayd.recalibration.standards import stored_ids
from assayd.service import Service
from assayd.signals import Requests


def run_once(config: Config, requests: Requests, progress: Progress) -> None:
    """Raises AssayError at the end if a gate failed or a source was down. A rejected spectrum is a result."""

    def wait_until(done: Callable[[], bool]) -> None:
        while not requests.stop and not done():
            time.sleep(0.01)

    with closing(Service(config)) as service:
        service.start()
        wait_until(lambda: _recalibrated(service))
        wait_until(lambda: _worked_off(service, progress))
        for channel in service.channels.values():
            channel.lab.refresh()
        housekeeper = Housekeeper(service)
        housekeeper.apply_retention()
        housekeeper.forget_deleted_files()
        failures = [] if requests.stop else list(_failures(service))
    if failures:
        raise AssayError("\n".join(failures))


def _recalibrated(service: Service) -> bool:
    advance_recalibrations(service, lambda channel: _brought_in_its_data(service, channel))
    standings = (channel.recalibrator.standing for channel in service.channels.values())
    return not any(standing and standing.outcome == "running" for standing in standings)


def _brought_in_its_data(service: Service, channel: Channel) -> bool:
    """What waits is left for the new calibration, unless the request's own standards must be among it."""
    request = channel.setup.settings.recalibrate
    if request is None or channel.recalibrator.busy:
        return True
    if isinstance(request.secondary, StoredStandards) and not channel.loop.running():
        with service.store.reading() as connection:
            if not stored_ids(connection, request.secondary, channel.setup.name):
                channel.loop.keep_running()
    if channel.loop.running() and not (channel.drained() or channel.loop.problem()):
        return False
    channel.lab.refresh()
    return True


def _worked_off(service: Service, progress: Progress) -> bool:
    channels = service.channels.values()
    for channel in channels:
        channel.loop.keep_running()
    done = sum(sum(channel.recorder.recorded.statuses.values()) for channel in channels)
    progress("measurements", done, done + sum(channel.source_health().backlog for channel in channels))
    return all(channel.drained() or channel.loop.problem() for channel in channels)


def _failures(service: Service) -> Iterator[str]:
    for name, channel in service.channels.items():
        health, standing = channel.source_health(), channel.recalibrator.standing
        if problem := channel.loop.problem():
            yield f"channel {name}: {problem}"
        elif not health.up and channel.setup.settings.source.type == "folder":
            yield f"channel {name}: {health.reason}"
        if standing and channel.recalibrator.settled and not standing.detail.get("passed"):
            yield f"channel {name}: recalibration {standing.request!r} did not pass: {standing.reason}"
