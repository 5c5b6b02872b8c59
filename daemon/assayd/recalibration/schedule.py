"""When each channel's request may start."""

from typing import TYPE_CHECKING

from assayd.config.recalibrate import StoredStandards

if TYPE_CHECKING:
    from assayd.service import Service

# Each takes a core and a few hundred megabytes from a machine that is there to measure.
_JOBS_AT_ONCE = 2


def advance_recalibrations(service: "Service", *, await_backlog: bool = True) -> None:
    channels = service.channels.values()
    for channel in channels:
        request = channel.setup.settings.recalibrate
        # Standards that are picked from the store may still be waiting in the folder.
        from_store = request is not None and isinstance(request.secondary, StoredStandards)
        waits = await_backlog and from_store and not channel.caught_up()
        room = sum(each.recalibrator.busy for each in channels) < _JOBS_AT_ONCE
        channel.recalibrator.advance(channel.setup, service.config.folder, may_start=room and not waits)
