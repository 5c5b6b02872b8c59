"""A new channel may be an old one under another name. It must not forget what that one knew."""

import sqlite3
from pathlib import Path
from typing import NamedTuple

from assayd.channel import stored_memory
from assayd.channel.marks import Inbox
from assayd.channel.stored_setup import CONFIGURED_TOPIC, source_key
from assayd.config.loading import Config
from assayd.store import audit, calibrations, memories, renames


class Predecessor(NamedTuple):
    name: str
    renamed: bool
    """It had the same source and calibration file. With only one of the two, only its failures pass on."""


def predecessors(connection: sqlite3.Connection, config: Config) -> dict[str, Predecessor]:
    """For each new channel, the one that has left the config and is most like it."""
    histories = {
        name: calibrations.activations(connection, name) for name in calibrations.channels(connection)
    }
    named = config.settings.channels
    departed = {name: found for name, found in histories.items() if found and name not in named}
    new = [name for name in config.calibrations if not histories.get(name)]
    pairs = []
    for former, history in departed.items() if new else ():
        source = memories.recall(connection, former).get(CONFIGURED_TOPIC, {}).get("source")
        files = {each.product: each.configured for each in reversed(history)}.values()
        for name in new:
            same_file = any(each.id in files for each in config.calibrations[name].values())
            same_source = source == source_key(config.settings.channels[name])
            # Schema 1 kept no source, so there a single channel with the same file is taken to be the same.
            renamed = same_file and (same_source or (source is None and len(new) == len(departed) == 1))
            if same_file or same_source:
                pairs.append((renamed, same_source, history[0].at, name, former))
    found: dict[str, Predecessor] = {}
    for renamed, _, _, name, former in sorted(pairs, reverse=True):
        if name not in found and Predecessor(former, True) not in found.values():
            found[name] = Predecessor(former, renamed)
    return found


def hand_over(connection: sqlite3.Connection, state_dir: Path, former: Predecessor, name: str) -> None:
    if not former.renamed:
        stored_memory.hand_over_failures(connection, former.name, name)
        return
    old, new = Inbox(state_dir, former.name), Inbox(state_dir, name)
    waiting = old.waiting()
    for mark in waiting:
        new.put(mark)
    old.discard(waiting)
    renames.rename(connection, former.name, name)
    audit.append(connection, "channel_renamed", name, former=former.name)
