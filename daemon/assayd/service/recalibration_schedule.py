"""When each channel's request may start."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from assayd.service.running_channel import Channel
from assayd.service.service import Service

# Each takes a core and a few hundred megabytes from a machine that is there to measure.
_JOBS_AT_ONCE = 2
# A busy folder may never be empty, and a file may be held open for good.
_LONGEST_WAIT_SECONDS = 10.0


def draws_on_the_store(channel: Channel) -> bool:
    request = channel.setup.settings.recalibrate
    return request is not None and request.method != "rollback" and not isinstance(request.secondary, Path)


def _has_its_data(channel: Channel) -> bool:
    """Standards may still be waiting in the folder, and lab values in a table that is not yet read."""
    if not draws_on_the_store(channel) or (standing := channel.recalibrator.standing) is None:
        return True
    longest_wait = _LONGEST_WAIT_SECONDS + channel.setup.settings.source.hold_seconds
    if abs(time.time() - standing.at) > longest_wait:
        return channel.drained()
    return channel.caught_up() and channel.lab.has_read(channel.setup)


def advance_recalibrations(service: Service, ready: Callable[[Channel], bool] = _has_its_data) -> None:
    channels = service.channels.values()

    def may_start(channel: Channel) -> bool:
        return sum(each.recalibrator.busy for each in channels) < _JOBS_AT_ONCE and ready(channel)

    for channel in channels:
        channel.recalibrator.advance(channel.setup, service.config.folder, partial(may_start, channel))
