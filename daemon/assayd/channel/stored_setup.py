"""Which calibrations a channel runs: its config's files, or what recalibrations have made of them."""

import hashlib
import sqlite3
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from assaycal.calibration.calibration import Calibration
from assayd.channel.setup import Running, Setup
from assayd.config.loading import Config
from assayd.config.schema import ChannelSettings
from assayd.store import audit, calibrations, memories
from assayd.store.calibrations import Activation

CONFIGURED_TOPIC = "configured"
_FROM_FILE = "configured file"
_UNADJUSTED = {"bias": 0.0, "slope": 1.0}


class Plan(NamedTuple):
    setup: Setup
    starts: Mapping[str, str]
    """The products whose calibration is not yet recorded as running, each with the cause."""


def plan(
    connection: sqlite3.Connection,
    folder: Path,
    config: Config,
    name: str,
    stored_as: str,
    before: Setup | None = None,
) -> Plan:
    """``stored_as`` differs from the name until a renaming is recorded.

    ``before`` is what the channel runs now, whose calibrations needn't be read again.
    """
    history = calibrations.activations(connection, stored_as)
    at_hand = {each.calibration.id: each.calibration for each in (before.products.values() if before else ())}
    products, starts = {}, {}
    for product, configured in config.calibrations[name].items():
        own = [each for each in history if each.product == product]
        if own and own[0].configured == configured.id:
            running = own[0].calibration
        elif not own and (sibling := _sharing(history, configured)):
            # Its file is for the instrument as it was before that recalibration.
            running, starts[product] = sibling.calibration, sibling.cause
        else:
            running, starts[product] = configured.id, _FROM_FILE
        calibration = at_hand.get(running) or (
            configured if running == configured.id else calibrations.load(folder, running)
        )
        products[product] = Running(calibration, configured.id, len(own) - (product not in starts))
    all_swaps = len(history) + len(starts) - len({each.product for each in history} | starts.keys())
    return Plan(Setup.of(name, config.settings.channels[name], products, all_swaps), starts)


def record(connection: sqlite3.Connection, plan: Plan) -> None:
    """Store what starts now, and give the audit trail each adjustment that differs from the last config's."""
    setup = plan.setup
    for product, cause in plan.starts.items():
        running = setup.products[product]
        calibrations.activate(
            connection, setup.name, product, running.calibration.id, running.configured, cause
        )
    earlier = memories.recall(connection, setup.name).get(CONFIGURED_TOPIC, {}).get("adjust", {})
    adjust = {
        product: {
            name: {"bias": bias, "slope": slope}
            for name, bias, slope in setup.for_product(product).adjustments
        }
        for product in setup.products
    }
    for product, now in adjust.items():
        before = earlier.get(product, {})
        for name in sorted(name for name in now.keys() | before.keys() if now.get(name) != before.get(name)):
            told = {**now.get(name, _UNADJUSTED), "replaced": before.get(name, _UNADJUSTED)}
            audit.append(connection, "adjustment_changed", setup.name, product=product, property=name, **told)
    configured = {"source": source_key(setup.settings), "adjust": adjust}
    memories.remember(connection, setup.name, CONFIGURED_TOPIC, configured)


def source_key(settings: ChannelSettings) -> str:
    """A hash, for a port's URL may hold a password."""
    return hashlib.sha256(settings.source.where.encode(errors="backslashreplace")).hexdigest()[:16]


def _sharing(history: list[Activation], configured: Calibration) -> Activation | None:
    """What another product, or the channel before it had products, runs in place of this file."""
    latest = {each.product: each for each in reversed(history)}.values()
    return max((each for each in latest if each.configured == configured.id), default=None)
