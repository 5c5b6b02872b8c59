"""The whole daemon at one moment."""

import math
import time
from collections.abc import Mapping
from contextlib import closing
from dataclasses import asdict, dataclass, field

from assayd import __version__
from assayd.channel import stored_memory, stored_setup, succession
from assayd.channel.marks import Inbox
from assayd.channel.recorder import Recorded
from assayd.channel.unstarted import UnstartedChannel, unstarted
from assayd.channel.view import ChannelView
from assayd.config.loading import Config
from assayd.lab.summary import stored_summary
from assayd.publishing.description import describe, describe_unstarted
from assayd.recalibration import request as requests
from assayd.store import inputs, recalibrations, verification
from assayd.store.database import Database
from assayd.store.inputs import InputHistory
from assayd.support.clock import iso, iso_or_none


@dataclass(frozen=True)
class Reloads:
    digest: str
    """Of the config that runs."""
    succeeded_at: float | None = None
    error: str | None = None


@dataclass(frozen=True)
class Storage:
    problem: str | None = None
    free_bytes: int | None = None
    damaged_spectra: int = 0


@dataclass(frozen=True)
class Status:
    running: bool
    reloads: Reloads
    channels: Mapping[str, ChannelView]
    storage: Storage = field(default_factory=Storage)
    outputs: Mapping[str, str | None] = field(default_factory=dict)
    """Each output's problem; None while it is up."""
    inputs: Mapping[str, InputHistory] = field(default_factory=dict)
    unstarted: Mapping[str, UnstartedChannel] = field(default_factory=dict)

    def as_json(self) -> dict[str, object]:
        return {
            "version": __version__,
            "running": self.running,
            "time": iso(time.time()),
            "config": {
                "sha256": self.reloads.digest,
                "loaded_at": iso_or_none(self.reloads.succeeded_at),
                "last_reload_successful": self.reloads.error is None,
                "error": self.reloads.error,
            },
            "storage": {"up": self.storage.problem is None, **asdict(self.storage)},
            "inputs": {
                name: {
                    "up": not history.problem,
                    "problem": history.problem,
                    "value": history.value,
                    "since": iso_or_none(history.since if history.problem else history.changed_at(math.inf)),
                }
                for name, history in self.inputs.items()
            },
            "outputs": {
                name: {"up": not problem, "problem": problem} for name, problem in self.outputs.items()
            },
            "channels": {
                **{name: describe_unstarted(each) for name, each in self.unstarted.items()},
                **{name: describe(view) for name, view in self.channels.items()},
            },
        }


def stored_status(config: Config) -> Status:
    """The channels as the daemon left them, and as time has aged them since."""
    with closing(Database(config.settings.state_dir)) as database:
        with database.reading() as connection:
            histories = {name: inputs.load(connection, name) for name in config.settings.inputs}
            storage = Storage(None, database.free_bytes(), verification.damaged_count(connection))
            failed = {
                part.name: unstarted(connection, config, part.name, fault)
                for part, fault in config.faults.items()
                if part.table == "channels"
            }
        views = {name: _stored_view(database, config, name, histories) for name in config.calibrations}
    return Status(False, Reloads(config.digest), views, storage, inputs=histories, unstarted=failed)


def _stored_view(
    database: Database, config: Config, name: str, histories: Mapping[str, InputHistory]
) -> ChannelView:
    now = time.time()
    with database.reading() as connection:
        # A channel that was renamed since the daemon stopped is still stored under its earlier name.
        former = succession.predecessors(connection, config).get(name)
        stored_as = former.name if former and former.renamed else name
        memory, lab = stored_memory.load(connection, stored_as), stored_summary(connection, stored_as)
        setup = stored_setup.plan(connection, database.folder, config, name, stored_as).setup
        history = recalibrations.history(connection, stored_as)
    standing = None
    if request := setup.settings.recalibrate:
        standing = requests.answer(request, requests.fingerprint(request, config.folder), history)
    return ChannelView(
        channel=setup,
        recorded=Recorded(memory),
        posted=Inbox(database.folder, stored_as).waiting(),
        inputs={each: history.as_last_read() for each, history in histories.items()},
        now=now,
        uptime=now - memory.since,
        source=None,
        fault=None,
        lab=lab,
        recalibration=standing,
    )
