"""When each channel's request may start."""

from collections.abc import Callable
from pathlib import Path

from assayd.channel.worker import Channel
from assayd.service import Service

# Each takes a core and a few hundred megabytes from a machine that is there to measure.
_JOBS_AT_ONCE = 2


def has_its_data(channel: Channel) -> bool:
    """Standards may still be waiting in the folder, and lab values in a table that is not yet read."""
    request = channel.setup.settings.recalibrate
    if request is None or request.method == "rollback" or isinstance(request.secondary, Path):
        return True
    return channel.caught_up() and channel.lab.has_read(channel.setup)


def advance_recalibrations(service: Service, ready: Callable[[Channel], bool] = has_its_data) -> None:
    channels = service.channels.values()
    for channel in channels:
        room = sum(each.recalibrator.busy for each in channels) < _JOBS_AT_ONCE
        channel.recalibrator.advance(channel.setup, service.config.folder, may_start=room and ready(channel))
