"""A channel that can't start. It shows as failed wherever it would show its values."""

import sqlite3
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

from assaycal.errors import AssayError
from assayd.channel import stored_memory
from assayd.channel.state import Condition
from assayd.config.loading import Config
from assayd.config.schema import ChannelSettings
from assayd.store import calibrations


@dataclass(frozen=True)
class UnstartedChannel:
    name: str
    settings: ChannelSettings
    fault: str
    units: Mapping[str, str]
    """Of the properties that it last had, so that a subscriber finds them bad and not missing."""
    process_count: int

    @property
    def condition(self) -> Condition:
        advice = "It starts by itself once this is mended."
        return Condition("failure", "not_started", f"The channel can't start: {self.fault}.", advice)


def unstarted(connection: sqlite3.Connection, config: Config, name: str, fault: str) -> UnstartedChannel:
    settings, folder = config.settings.channels[name], config.settings.state_dir
    latest = {each.product: each.calibration for each in reversed(calibrations.activations(connection, name))}
    units: dict[str, str] = {}
    for calibration_id in filter(None, map(latest.get, settings.calibration_files)):
        with suppress(AssayError):
            last = calibrations.load(folder, calibration_id)
            units |= {each: last.units.get(each, "") for each in settings.with_derived(last.properties)}
    count = 0
    with suppress(AssayError, sqlite3.DatabaseError):
        count = stored_memory.load(connection, name).process_count
    return UnstartedChannel(name, settings, fault, units, count)
