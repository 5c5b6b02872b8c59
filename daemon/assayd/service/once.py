"""``assayd run --once``: settle pending recalibrations, work off what waits, and end."""

import time
from collections.abc import Callable, Iterator
from contextlib import closing

from assaycal.errors import AssayError
from assaycal.support.progress import Progress
from assayd.config.loading import Config
from assayd.config.recalibrate import StoredStandards
from assayd.config.values import matches
from assayd.service.housekeeping import Housekeeper
from assayd.service.recalibration_schedule import advance_recalibrations, draws_on_the_store
from assayd.service.running_channel import Channel
from assayd.service.service import Service
from assayd.support.signals import Requests

_VERIFYING_SECONDS = 1.0


def run_once(config: Config, requests: Requests, progress: Progress) -> None:
    """Raises AssayError at the end if a gate failed or a source was down. A rejected spectrum is a result."""

    def wait_until(done: Callable[[], bool]) -> None:
        while not requests.stop and not done():
            time.sleep(0.01)

    with closing(Service(config)) as service:
        service.start()
        damaged = service.verifier.verify_for(_VERIFYING_SECONDS)
        wait_until(lambda: _recalibrated(service))
        for channel in service.channels.values():
            channel.lab.refresh()  # What the lab has sent since the last run counts for what waits.
        wait_until(lambda: _worked_off(service, progress))
        for channel in service.channels.values():
            channel.lab.refresh()
        housekeeper = Housekeeper(service)
        housekeeper.apply_retention()
        housekeeper.forget_deleted_files()
        failures = [] if requests.stop else list(_failures(service))
    if damaged:
        failures.append(f"the stored spectrum of measurement {damaged[0]} is damaged; check the disk")
    if failures:
        raise AssayError("\n".join(failures))


def _recalibrated(service: Service) -> bool:
    advance_recalibrations(service, _brought_in_its_data)
    standings = (channel.recalibrator.standing for channel in service.channels.values())
    return not any(standing and standing.outcome == "running" for standing in standings)


def _brought_in_its_data(channel: Channel) -> bool:
    """What waits is left for the new calibration, unless the request's own data is among it."""
    if not draws_on_the_store(channel):
        return True
    if not channel.loop.running() and _data_waits(channel):
        channel.loop.keep_running()
    if channel.loop.running() and not (channel.drained() or channel.loop.problem()):
        return False
    channel.lab.refresh()
    return True


def _data_waits(channel: Channel) -> bool:
    settings = channel.setup.settings
    wanted = settings.recalibrate.secondary if settings.recalibrate else None
    if not isinstance(wanted, StoredStandards):
        channel.lab.refresh()
        return channel.lab.summary.unmatched_count > 0
    if not settings.source.redelivers:
        return False
    if not wanted.match and any(
        mark.kind == "standard" and mark.remaining for mark in channel.view().memory.marks
    ):
        return True
    patterns = wanted.match or settings.recognise.standard
    # A source of its own, whose deliveries are not recorded and so will come again.
    with closing(channel.new_source(channel.setup)) as source:
        while source.alive() and not source.drained():
            deliveries = source.poll(0.05)
            readings = (reading for delivery in deliveries for reading in delivery.readings)
            if any(matches(patterns, reading.sample, reading.origin) for reading in readings):
                return True
            source.acknowledge(deliveries)
    return False


def _worked_off(service: Service, progress: Progress) -> bool:
    channels = service.channels.values()
    for channel in channels:
        channel.loop.keep_running()
    done = sum(sum(channel.recorder.recorded.statuses.values()) for channel in channels)
    progress("measurements", done, done + sum(channel.source_health().backlog for channel in channels))
    return all(channel.drained() or channel.loop.problem() for channel in channels)


def _failures(service: Service) -> Iterator[str]:
    yield from (fault for part, fault in service.config.faults.items() if part.table != "channels")
    yield from (f"channel {name}: {each.fault}" for name, each in service.unstarted.items())
    for name, channel in service.channels.items():
        health, standing = channel.source_health(), channel.recalibrator.standing
        if problem := channel.loop.problem():
            yield f"channel {name}: {problem}"
        elif not health.up and channel.setup.settings.source.redelivers:
            yield f"channel {name}: {health.reason}"
        if standing and channel.recalibrator.settled and not standing.detail.get("passed"):
            yield f"channel {name}: recalibration {standing.request!r} did not pass: {standing.reason}"
