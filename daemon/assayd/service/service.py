"""The running daemon's parts, and how a config becomes them: build and record first, then swap."""

import sqlite3
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

import structlog

from assaycal.errors import AssayError
from assayd import __version__
from assayd.channel import marks, stored_memory, stored_setup, succession
from assayd.channel.setup import Setup
from assayd.channel.unstarted import UnstartedChannel, unstarted
from assayd.channel.view import ChannelView
from assayd.config.loading import Config, Part, load_missing_parts
from assayd.errors import ConfigError
from assayd.publishing.plant_outputs import LiveResults
from assayd.publishing.status import Reloads, Status, Storage
from assayd.service.running_channel import Channel
from assayd.service.running_inputs import RunningInputs
from assayd.service.verifier import Verifier
from assayd.store import audit, calibrations
from assayd.store.database import Store
from assayio.outputs import build_output
from assayio.outputs.base import Output
from assayio.settings import Settings

log = structlog.get_logger()


class _Plans(NamedTuple):
    """Each by the name of its channel."""

    plans: Mapping[str, stored_setup.Plan]
    formers: Mapping[str, succession.Predecessor]
    faults: Mapping[str, str]


class Service:
    """One thread changes it; any may read it. So its tables are replaced, never changed in place."""

    def __init__(self, config: Config) -> None:
        self.config = config
        marks.date_restoring(config.settings.state_dir, config.settings.channels)
        self.store = Store(config.settings.state_dir)
        self.results = LiveResults(self.store, self._views)
        self.inputs = RunningInputs(self.store)
        self.verifier = Verifier(self.store)
        self.reloads = Reloads(config.digest, time.time())
        self.channels: Mapping[str, Channel] = {}
        self.unstarted: Mapping[str, UnstartedChannel] = {}
        self._outputs: Mapping[str, tuple[Settings, Output]] = {}
        self._started = False

    def start(self) -> None:
        """Record the start and build the channels. Nothing is measured until their loops run."""
        self._apply(self.config, "started", version=__version__)
        self._started = True

    def reload(self, config: Config) -> None:
        """If this raises, everything runs as before."""
        if config.settings.state_dir.resolve() != self.store.folder.resolve():
            raise ConfigError(
                f"{config.path}: state_dir can't change while assayd runs; undo that, or restart"
            )
        # What has never run may stay failed, or it would hold up every edit.
        if new_faults := [fault for part, fault in config.faults.items() if not self._has_failed(part)]:
            raise ConfigError("\n".join(new_faults))
        self._refuse_missing_sources(config)
        if _fingerprint(config) != _fingerprint(self.config):
            self._apply(config, "config_changed")
        self.reloads = Reloads(config.digest, time.time())

    def retry_failed_parts(self) -> None:
        """With the config that runs, whatever has become of its file."""
        if self.config.faults or self.unstarted:
            config = load_missing_parts(self.config)
            faults = {name: each.fault for name, each in self.unstarted.items()}
            if config.faults != self.config.faults or self._plan(config).faults != faults:
                self._apply(config, "config_changed")

    def refuse_reload(self, error: str, digest: str | None) -> None:
        if error != self.reloads.error:
            log.error("the config was not reloaded; everything runs as before", error=error)
            self.reloads = replace(self.reloads, error=error)
            with self.store.writing() as connection:
                audit.append(connection, "config_refused", sha256=digest, error=error)

    def sync_outputs(self) -> None:
        enabled, faults = self.config.settings.outputs.enabled(), self.config.faults
        wanted = {name: table for name, table in enabled.items() if Part("outputs", name) not in faults}
        kept = {name: pair for name, pair in self._outputs.items() if enabled.get(name) == pair[0]}
        for name in self._outputs.keys() - kept.keys():
            self._outputs[name][1].close()
        for name in wanted.keys() - kept.keys():
            kept[name] = wanted[name], build_output(name, wanted[name], self.results)
            kept[name][1].start()
        self._outputs = kept

    def status(self) -> Status:
        # Reloads first: whoever sees a reload's success must also see what it changed.
        reloads, config = self.reloads, self.config
        failed, views = self.unstarted, {name: channel.view() for name, channel in self.channels.items()}
        outputs: dict[str, str | None] = {
            **{
                name: config.faults.get(Part("outputs", name), "it is being started")
                for name in config.settings.outputs.enabled()
            },
            **{name: output.problem() for name, (_, output) in self._outputs.items()},
        }
        failed = {name: each for name, each in failed.items() if name not in views}
        storage = Storage(self.store.problem, self.store.free_bytes(), self.verifier.damaged_spectra)
        return Status(True, reloads, views, storage, outputs, self.inputs.latest(), failed)

    def close(self) -> None:
        try:
            self.verifier.loop.stop(timeout=0.5)
            _close_channels(list(self.channels.values()))
            self.inputs.close()
            for _, output in self._outputs.values():
                output.close()
            if self._started:
                with self.store.writing() as connection:
                    head = audit.append(connection, "stopped")
                log.info("stopped", audit=head)
        finally:
            self.store.close()

    def _refuse_missing_sources(self, config: Config) -> None:
        """A slip in a path must not stop a channel that works."""
        for name in self.channels.keys() & config.settings.channels.keys():
            channel, new = self.channels[name], config.settings.channels[name].source
            if new == channel.setup.settings.source or not channel.source_health().up:
                continue
            if missing := new.missing():
                raise ConfigError(
                    f"{config.path}: channels.{name}.source.{missing}, and save the config again"
                )
        for name, history in self.inputs.latest().items():
            table = config.settings.inputs.get(name)
            moved = table and table != self.config.settings.inputs[name]
            if table and moved and not history.problem and (missing := table.missing()):
                raise ConfigError(f"{config.path}: inputs.{name}.{missing}, and save the config again")

    def _has_failed(self, part: Part) -> bool:
        return part in self.config.faults or (part.table == "channels" and part.name in self.unstarted)

    def _views(self) -> list[ChannelView | UnstartedChannel]:
        views: dict[str, ChannelView | UnstartedChannel] = dict(self.unstarted)
        views.update((name, channel.view()) for name, channel in self.channels.items())
        return list(views.values())

    def _apply(self, config: Config, event: str, **detail: object) -> None:
        plans, formers, faults = self._plan(config)
        with self.store.reading() as connection:
            failed = {name: unstarted(connection, config, name, fault) for name, fault in faults.items()}
        if errors := list(dict.fromkeys((*config.faults.values(), *faults.values()))):
            detail["failed"] = errors
        starting = (
            setup.for_product(product).calibration for setup, starts in plans.values() for product in starts
        )
        for calibration in {each.id: each for each in starting}.values():
            calibrations.keep(self.store.folder, calibration)
        setups = {name: plan.setup for name, plan in plans.items()}
        used = {name: _calibrations_of(setup) for name, setup in setups.items()}
        with self._without({former.name for former in formers.values()}), self.store.writing() as connection:
            audit.append(connection, event, sha256=config.digest, calibrations=used, **detail)
            for name, former in formers.items():
                succession.hand_over(connection, self.store.folder, former, name)
            for plan in plans.values():
                stored_setup.record(connection, plan)
        channels = {
            name: self.channels.get(name) or self._new_channel(setup) for name, setup in setups.items()
        }
        self.inputs.configure(config.settings.inputs)
        for name, channel in channels.items():
            if channel.setup != setups[name]:
                channel.switch_to(setups[name])
        removed = [channel for name, channel in self.channels.items() if name not in channels]
        self.config, self.channels, self.unstarted = config, channels, failed
        self.results.announce()
        _close_channels(removed)
        log.info(event.replace("_", " "), sha256=config.digest, calibrations=used, **detail)
        for error in errors:
            log.error("this part can't start, and is tried again; the rest runs", error=error)

    def _plan(self, config: Config) -> _Plans:
        faults = {part.name: fault for part, fault in config.faults.items() if part.table == "channels"}
        with self.store.reading() as connection:
            formers, plans = succession.predecessors(connection, config), {}
        for name in config.calibrations:
            try:
                with self.store.reading() as connection:
                    plans[name] = self._plan_channel(connection, config, name, formers.get(name))
            except AssayError as error:
                if self._started and name not in self.unstarted:
                    raise
                faults[name] = str(error)
        return _Plans(plans, {name: formers[name] for name in formers.keys() & plans.keys()}, faults)

    def _plan_channel(
        self, connection: sqlite3.Connection, config: Config, name: str, former: succession.Predecessor | None
    ) -> stored_setup.Plan:
        stored_as = former.name if former and former.renamed else name
        if (running := self.channels.get(stored_as)) is None:
            stored_memory.load(connection, stored_as)  # so that damage to it shows before anything is changed
        return stored_setup.plan(
            connection, self.store.folder, config, name, stored_as, running.setup if running else None
        )

    def _new_channel(self, setup: Setup) -> Channel:
        return Channel(setup, self.store, self.inputs, self.results.announce)

    @contextmanager
    def _without(self, names: set[str]) -> Iterator[None]:
        """End these channels before others take over from them. A failure brings them back."""
        ended = {name: channel for name, channel in self.channels.items() if name in names}
        self.channels = {name: channel for name, channel in self.channels.items() if name not in names}
        _close_channels(list(ended.values()))
        try:
            yield
        except BaseException:
            self.channels = {
                **self.channels,
                **{name: self._new_channel(each.setup) for name, each in ended.items()},
            }
            raise


def _fingerprint(config: Config) -> object:
    files = [each.id for by_product in config.calibrations.values() for each in by_product.values()]
    return config.digest, files, config.token, config.faults


def _calibrations_of(setup: Setup) -> str | dict[str, str]:
    """For the audit trail and the log."""
    return {
        name: each.calibration.id for name, each in setup.products.items() if name
    } or setup.calibration.id


def _close_channels(channels: list[Channel]) -> None:
    # All are told first, so that fifty channels take no longer to stop than one.
    for channel in channels:
        channel.loop.stopping.set()
    for channel in channels:
        channel.close()
